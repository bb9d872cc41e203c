"""Tune the pacers' options, on the markets and seeds that `gcb-auto` is tuned on."""

import argparse
from dataclasses import replace
from itertools import product

from benchmarks.timing import header, row
from benchmarks.tuning import KINDS, tuning_scenario
from safebid_agents import agent_factory
from safebid_gym import Scenario, evaluate, load_scenario
from safebid_gym.internal.seeding import env_generator

HEADROOM = (0.01, 0.03)
GRIDS = {
    "mirror-descent": {"step": (0.25, 0.5, 1.0), "floor_weight": (5.0, 15.0), "headroom": HEADROOM},
    "min-pacing": {"step": (0.35, 0.7, 1.4), "floor_weight": (4.0, 12.0), "headroom": HEADROOM},
    "pid": {"step": (0.2, 0.4, 0.8), "floor_weight": (2.0, 5.0), "headroom": HEADROOM},
}
FIRST_SEED = 1000


def monthly_markets(draws: int) -> list[Scenario]:
    """So many of each kind, and of each seasonal scenario, over two months."""
    seeds = range(FIRST_SEED, FIRST_SEED + draws)
    drawn = [tuning_scenario(kind, seed) for kind in KINDS for seed in seeds]
    for name, seed in product(("seasonal", "seasonal-account"), seeds):
        scenario = load_scenario(name)
        drawn.append(replace(scenario, market=scenario.draw_market(env_generator(seed)[0]), name=f"{name}-{seed}"))
    return [load_scenario(scenario, period=30, days=60) for scenario in drawn]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3, help="markets of each kind")
    markets = monthly_markets(parser.parse_args().draws)
    header("the best three of each pacer", "safe share", "periods under the floor")
    for name, grid in GRIDS.items():
        options = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
        agents = {f"{name} {one}": agent_factory(name, **one) for one in options}
        runs = evaluate(agents, markets, [FIRST_SEED], jobs=-1).all_runs
        means = runs.groupby("agent")[["safe_revenue_share", "violation_rate"]].mean()
        for label, (share, missed) in means.nlargest(3, "safe_revenue_share").iterrows():
            row(str(label), f"{share:.3f}", f"{missed:.0%}")


if __name__ == "__main__":
    main()
