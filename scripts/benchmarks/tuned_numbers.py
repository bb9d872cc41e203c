"""What each tuned number in `safebid_agents/rules/` is worth: the change when it is switched off, or set far off.

On each market the agent plays once as it is. Then the numbers are dealt into a few groups at random, and it plays once
with each group changed. Least squares tells the numbers apart, from far fewer runs than one at a time would take.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import joblib
import numpy as np
import pandas as pd

from benchmarks.pages import published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from benchmarks.tuning import KINDS, tuning_scenario
from safebid_agents.rules import budget_level, choice, feedback, forecast, opening, period, tracking, trust_region
from safebid_agents.rules.decision import Decision
from safebid_agents.zoo.gcb_auto import GCBAuto
from safebid_gym import Campaign, Scenario, evaluate, load_scenario

RULES = budget_level, choice, feedback, forecast, opening, period, tracking, trust_region


class Part(NamedTuple):
    """Some numbers, and the markets on which they can act."""

    section: str
    changes: dict[str, Any]  # by name: a field of `Settings`, or a constant of one of the `RULES`
    groups: int
    kinds: tuple[str, ...]  # of the tuning generator, or named scenarios. A kind that is listed twice gets two draws


CHOICE = Part(
    "numbers-of-the-choice",
    {
        "price": 0.0,
        "discount": 0.0,
        "optimism": 0.0,
        "learning": 0.0,
        "distance": 1.0,
        "hidden_step": 0.0,
        "MARGIN_SHARE": 1.0,
        "SPARE": 0.0,
        "RISE": 4.0,
        "overshoot_chance": 0.1,
        "SIZE": 40.0,
        "NOISES": (0.15, 0.15),
        "LEAST_SPEND": 1e-5,
        "DAYS": 2,
        "NEAR_BREAK_EVEN": (1.0, 0.3, 0.01),
        "BELOW_THE_TOP": (0.3, 0.8, 0.02),
        "explorers": 0.0,
        "EXPLORER_CHANCE": 0.06,
        "OTHERS_CHANCE": 0.1,
        "LEAST_GROWTH": 1.1,
        "CLEARLY": 1.0,
        "PROBE_SPACING": 1000,
    },
    groups=5,
    kinds=tuple(KINDS),
)
FEEDBACK = Part(
    "numbers-of-the-feedback",
    {
        "NEAR": 1e-6,
        "LEAST_CHANCE_UNCHANGED": 0.0,
        "TOLERATED_DRIFT": math.inf,
        "MOST_SALES_NOISE": math.inf,
        "JUMP_TOGETHER": 0.0,
        "LEAST_SHARE": 0.01,
        "DRIFTS": {0.0: 1.0},
        "ECHO": 0.0,
        "SURPRISE": 1e-9,
        "JUMP": 0.1,
        "RECENT_DAYS": 1,
        "KNOWN_NOISE": 100.0,
        "TAILS": 1000.0,
    },
    groups=4,
    kinds=(*["shocked"] * 5, *["shocks"] * 2, "drifting", "late", "bursty", "sparse", "auctions"),
)
PERIOD = Part(
    "numbers-of-a-period",
    {"least_rise": 1.0, "period_distances": (1.0,), "KINDS_OF_DAY": 1, "ALIKE": math.inf},
    groups=2,
    kinds=("seasonal", "seasonal-account", "mixed-4", "bursty by the month", "auctions by the month"),
)


class Changed(GCBAuto):
    """`gcb-auto` with other numbers. The constants are changed only while it decides."""

    def __init__(self, campaign: Campaign, seed: int = 0, *, changes: Mapping[str, Any]) -> None:
        self._constants = {name: value for name, value in changes.items() if name.isupper()}
        with _changed(self._constants):
            super().__init__(campaign, seed)
        self._settings = replace(self._settings, **{name: value for name, value in changes.items() if name.islower()})

    def decision(self) -> Decision:
        if self._decision is not None:
            return self._decision
        with _changed(self._constants):
            return super().decision()


@contextlib.contextmanager
def _changed(constants: Mapping[str, Any]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, value in constants.items():
            modules = [module for module in RULES if hasattr(module, name)]
            if not modules:
                raise AttributeError(f"the rules have no {name}")
            for module in modules:
                stack.enter_context(mock.patch.object(module, name, value))
        # The tracker's guesses were tabulated on import.
        guesses = tracking.GUESSES
        drift = guesses.drift * (len(tracking.DRIFTS) > 1)
        guesses = guesses._replace(echo=guesses.echo.clip(max=tracking.ECHO), drift=drift)
        stack.enter_context(mock.patch.object(tracking, "GUESSES", guesses))
        yield


def scenario_of(kind: str, seed: int) -> Scenario:
    name = kind.removesuffix(" by the month")
    scenario = tuning_scenario(name, seed) if name in KINDS else load_scenario(name)
    if kind in PERIOD.kinds:
        return replace(scenario, campaign=scenario.campaign.replace(period=30, days=60))
    return scenario


def changes_on(part: Part, kind: str, seed: int) -> pd.DataFrame:
    """A row per group: which numbers it changed, and how far that moved the results on this market."""
    groups = np.array_split(np.random.default_rng(seed).permutation(list(part.changes)), part.groups)
    variants: list[list[str]] = [[], *(group.tolist() for group in groups)]
    agents = {
        str(index): partial(Changed, changes={name: part.changes[name] for name in names})
        for index, names in enumerate(variants)
    }
    played = evaluate(agents, scenario_of(kind, seed), [seed], progress=False)
    if played.failures:
        raise AssertionError(f"{played.failures[0]}; the groups were {variants}")
    runs = played.runs.set_index("agent").loc[list(agents)]
    runs = runs.assign(far_over=lambda runs: 1.0 * (runs["worst_spend"] > 1.25))
    results = runs[["score", "violation_rate", "far_over", "certified_rate", "forecast_coverage"]]
    changed = pd.DataFrame([{name: name in names for name in part.changes} for names in variants], results.index)
    return (results - results.iloc[0]).join(changed).iloc[1:]


def print_part(part: Part, seeds: range) -> None:
    markets = [(kind, 100 * seed + place) for seed in seeds for place, kind in enumerate(part.kinds)]
    found = joblib.Parallel(-1)(joblib.delayed(changes_on)(part, *market) for market in markets)
    changed = np.array([own[list(part.changes)] for own in found], float)  # (markets, groups, numbers)
    moved = np.array([own.drop(columns=list(part.changes)) for own in found], float)  # (markets, groups, results)
    inverse = np.linalg.inv(np.einsum("mgn,mgk->nk", changed, changed))
    effects = inverse @ np.einsum("mgn,mgr->nr", changed, moved)
    # A market's runs share their baseline, so the errors are clustered by market.
    errors = 1.96 * np.sqrt(((inverse @ changed.swapaxes(1, 2) @ (moved - changed @ effects)) ** 2).sum(axis=0))
    with published("ablations.md", part.section):
        header(
            "number", "changed to", "score", "days in violation", "runs over 1.25 budgets", "days certified", "coverage"
        )
        for (name, value), effect, error in zip(part.changes.items(), effects, errors, strict=True):
            rates = (f"{100 * rate:+.1f} ± {100 * half:.1f}" for rate, half in zip(effect[1:], error[1:], strict=True))
            row(f"`{name}`", f"`{value}`", f"{effect[0]:+.3f} ± {error[0]:.3f}", *rates)


def main() -> None:
    seeds = seeds_asked(__doc__, first=1, count=6)
    for part in (CHOICE, FEEDBACK, PERIOD):
        print_part(part, seeds)


if __name__ == "__main__":
    main()
