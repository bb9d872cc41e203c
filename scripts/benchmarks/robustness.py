"""Our agents under another top bid, and after a start with spend and no click."""

from dataclasses import replace

import joblib
import numpy as np

from benchmarks.pages import published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_agents import agent_factory, make_agent
from safebid_gym import Scenario, evaluate, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.tables import with_interval

CASES = (("gcb-auto", "auction"), ("gcb-auto", "steep"), ("gcb-auto", "long-tail"))


def with_top(name: str, factor: float) -> Scenario:
    """The same markets, on grids with the same step that end `factor` times as high."""
    scenario = load_scenario(name)
    grids = [np.arange(round(factor * (len(grid) - 1)) + 1) * grid[1] for grid in scenario.campaign.bids]
    return replace(scenario, campaign=scenario.campaign.replace(bids=grids), name=f"{name} × {factor:g}")


def after_a_dead_start(agent_name: str, scenario: str, seed: int) -> float:
    """The last ten days' revenue share, where the first three days show no click."""
    env = SafeBidEnv(scenario)
    (observation, _), agent, shares = env.reset(seed=seed), make_agent(agent_name, env.campaign), []
    for day in range(env.campaign.days):
        observation, *_, info = env.step(agent.act(observation))
        if day < 3:
            observation["clicks"][:] = 0
        agent.update(observation)
        shares.append(info["expected_revenue"] / env.optimum.revenue)
    return float(np.mean(shares[-10:]))


@published("families.md", "robustness")
def print_table(seeds: range) -> None:
    header("agent", "markets", "half the top", "as it is", "twice the top", "dead start: mean", "worst")
    for name, scenario in CASES:
        tops = [with_top(scenario, factor) for factor in (0.5, 1, 2)]
        summary = evaluate(agent_factory(name), tops, seeds, jobs=-1).summary.to_dict("records")
        cells = (f"{with_interval(r, 'revenue_share', '{:.3f}'.format)}, {r['violation_rate']:.1%}" for r in summary)
        late = joblib.Parallel(-1)(joblib.delayed(after_a_dead_start)(name, scenario, seed) for seed in seeds)
        row(f"`{name}`", f"`{scenario}`", *cells, f"{np.mean(late):.2f}", f"{min(late):.2f}")


def main() -> None:
    print_table(seeds_asked(__doc__, first=200, count=5))


if __name__ == "__main__":
    main()
