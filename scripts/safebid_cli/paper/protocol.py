"""The experiments as options for the ordinary agents. docs/reproduction.md says where each setting comes from."""

from functools import partial
from typing import Any

import pandas as pd

from safebid_agents import agent_factory
from safebid_cli.paper.fitted_prior import fitted_prior
from safebid_gym import Scenario, load_scenario, solve_on_grid
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.scenarios.paper import MIXED

# Per experiment: its scenarios, and its agents' ψ. None stands for GCB.
EXPERIMENTS: dict[int, tuple[tuple[str, ...], tuple[float | None, ...]]] = {
    1: (("budget-bound",), (None, 0.0)),
    2: (("roi-bound",), (None, 0.0, 0.05)),
    3: (("budget-bound",), (0.0, 0.05, 0.10, 0.15)),
    4: (MIXED, (None, 0.0, 0.05, 0.10)),
}
OPENING = (0.01, 0.02, 0.03, 0.04, 0.05)
UNCOUNTED_DAYS = 4
SPEND_STEP, REVENUE_STEP = 1, 8


def trials(experiment: int, as_printed: bool) -> list[Trial]:
    names, tolerances = EXPERIMENTS[experiment]
    found = []
    for name in names:
        scenario = load_scenario(name, days=load_scenario(name).campaign.days + UNCOUNTED_DAYS)
        options = _options(scenario, as_printed)
        for psi in tolerances:
            if psi is None:
                found.append(Trial("gcb", agent_factory("gcb", **options), scenario))
            else:
                # The text subtracts ψ from the floor; the experiments take it as a share of the floor.
                tolerance = psi if as_printed else psi * scenario.campaign.min_roi
                factory = agent_factory("gcb-safe", roi_tolerance=tolerance, **options)
                found.append(Trial(f"gcb-safe-{psi:.2f}" if psi else "gcb-safe", factory, scenario))
    return found


def _options(scenario: Scenario, as_printed: bool) -> dict[str, Any]:
    campaign = scenario.campaign
    revenue_cells = int(1.2 * campaign.min_roi * campaign.budget / REVENUE_STEP)
    grid = partial(
        solve_on_grid,
        spend_points=int(campaign.budget / SPEND_STEP) + 1,
        revenue_points=revenue_cells + 1,
        max_revenue=revenue_cells * REVENUE_STEP,
    )
    options = {"model": "compiled", "solver": grid, "opening": OPENING, "when_stuck": "repeat"}
    if as_printed:
        return options | {"width": "theorems"}
    return options | {"prior": fitted_prior(scenario)}


def counted(days: pd.DataFrame) -> pd.DataFrame:
    """The days that the paper reports, numbered from 1."""
    kept = days[days["day"] > UNCOUNTED_DAYS].reset_index(drop=True)
    regret = kept.groupby(["scenario", "agent", "seed"])["regret"].cumsum()
    return kept.assign(day=kept["day"] - UNCOUNTED_DAYS, cumulative_regret=regret)
