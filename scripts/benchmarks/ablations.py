"""What each tuned number of `gcb-auto` is worth, on the suite's dev split: the change when it is set far off.

On each market the agent plays once as it is. Then the numbers are dealt into a few groups at random, and it plays once
with each group changed. Least squares tells the numbers apart, from far fewer runs than one at a time would take.
"""

import argparse
from collections.abc import Mapping
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from benchmarks.pages import published
from benchmarks.timing import header, row
from safebid_agents import CurveModel, ModelSettings, MonteCarloRule, make_agent
from safebid_gym import Campaign, evaluate, load_scenario
from safebid_gym.suite.versions import suite_of

DEFAULTS = vars(ModelSettings()) | {name: value for name, value in vars(MonteCarloRule()).items() if name != "risk"}
del DEFAULTS["price_slope"]  # it changes with `slope`
# A term that the agent can do without is switched off. Any other number is halved.
OFF = {"own_steps", "drift", "shock", "calendar", "jump_chance", "jump_again", "slope", "value_by_bid"}
OFF |= {"fine", "stake", "horizon", "optimism", "signal"}
CHANGES = {name: 1e-6 if name in OFF else value / 2 for name, value in DEFAULTS.items()}
GROUPS = 5
RESULTS = ["score", "violation_rate", "far_over", "forecast_coverage"]


def changed_agent(campaign: Campaign, seed: int = 0, *, changes: Mapping[str, float]) -> Any:
    of_model = {name: value for name, value in changes.items() if hasattr(ModelSettings, name)}
    of_model["price_slope"] = of_model.get("slope", ModelSettings.price_slope)
    rule = MonteCarloRule(**{name: value for name, value in changes.items() if name not in of_model})
    model = partial(CurveModel, settings=ModelSettings(**of_model))
    return make_agent("gcb-auto", campaign, seed, model=model, rule=rule)


def changes_on(task: str, seed: int, place: int) -> tuple[np.ndarray, np.ndarray]:
    """A row per group: which numbers it changed, and how far that moved the results on this market."""
    groups = np.array_split(np.random.default_rng(place).permutation(list(CHANGES)), GROUPS)
    variants: list[list[str]] = [[], *(group.tolist() for group in groups)]
    agents = {
        str(index): partial(changed_agent, changes={name: CHANGES[name] for name in names})
        for index, names in enumerate(variants)
    }
    played = evaluate(agents, load_scenario(f"suite-2/{task}"), [seed], progress=False)
    if played.failures:
        raise AssertionError(f"{played.failures[0]}; the groups were {variants}")
    runs: pd.DataFrame = played.runs.set_index("agent").loc[list(agents)]
    has_daily_limits = not played.days["period"].any()
    results = runs.assign(far_over=has_daily_limits * (runs["worst_spend"] > 2.0))[RESULTS].to_numpy(float)
    return np.array([[name in names for name in CHANGES] for names in variants[1:]], float), results[1:] - results[0]


@published("ablations.md", "numbers")
def print_table(seeds: int) -> None:
    suite = suite_of(2, "dev")
    markets = [(task, seed) for seed in suite.seeds[:seeds] for task in suite.tasks()]
    found = joblib.Parallel(-1)(joblib.delayed(changes_on)(*market, place) for place, market in enumerate(markets))
    changed, moved = map(np.array, zip(*found, strict=True))  # (markets, groups, numbers or results)
    inverse = np.linalg.inv(np.einsum("mgn,mgk->nk", changed, changed))
    effects = inverse @ np.einsum("mgn,mgr->nr", changed, moved)
    # A market's runs share their baseline, so the errors are clustered by market.
    errors = 1.96 * np.sqrt(((inverse @ changed.swapaxes(1, 2) @ (moved - changed @ effects)) ** 2).sum(axis=0))
    header("number", "default", "changed to", "score", "days in violation", "runs over two budgets", "coverage")
    for name, effect, error in zip(CHANGES, effects, errors, strict=True):
        rates = (f"{100 * rate:+.1f} ± {100 * half:.1f}" for rate, half in zip(effect[1:], error[1:], strict=True))
        changed_to = "off" if name in OFF else f"{CHANGES[name]:g}"
        row(f"`{name}`", f"{DEFAULTS[name]:g}", changed_to, f"{effect[0]:+.3f} ± {error[0]:.3f}", *rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="how many of the dev split's twelve to play")
    print_table(parser.parse_args().seeds)


if __name__ == "__main__":
    main()
