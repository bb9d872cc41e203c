"""The paper's theorems against the horizon, on the scenario whose curves come from the prior that they assume."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.pages import IMAGES, published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_agents import CurvePrior, Prior, make_agent, theorem_tolerances
from safebid_gym import Campaign, Results, evaluate, solve
from safebid_gym.evaluation.reporting.intervals import estimate
from safebid_gym.evaluation.reporting.plotting import save

HORIZONS = [50, 100, 200, 400, 800]
NOISE = 0.02
TRUE_PRIOR = Prior(*[CurvePrior(sd=1.0, length=0.5, noise=NOISE)] * 2)
OPTIONS: dict[str, Any] = {"prior": TRUE_PRIOR, "width": "theorems", "model": "compiled"}


def as_in_the_theorems(campaign: Campaign, seed: int, curves: Any, agent: str, tolerant: bool = False) -> Any:
    """The theorems assume default bids that are known to be safe, and tolerances from facts about the market.

    The true `curves` give those, and the agent sees nothing else of them.
    """
    clicks, spend = curves()
    safe = solve(clicks, spend, campaign.budget / 2, 1.5 * campaign.min_roi)
    best = solve(clicks, spend, campaign.budget, campaign.min_roi)
    assert safe and best  # a pause is always feasible
    options = OPTIONS | {"default_bids": campaign.bids_of(safe.choice)}
    if tolerant:
        options |= theorem_tolerances(campaign, spend_noise=NOISE, optimal_spend=best.spend, max_clicks=clicks.max())
    return make_agent(agent, campaign, seed, **options)


as_in_the_theorems.needs_curves = True  # type: ignore[attr-defined]


def violations(days: pd.DataFrame) -> float:
    return float(days["cost"].sum())


def revenue_lost(days: pd.DataFrame) -> float:
    """Regret without the credit that a violation earns."""
    return float(days["regret"].clip(lower=0).sum())


def exponent(totals: pd.DataFrame) -> str:
    """The slope of the log of the mean against the log of the horizon. Its interval is the jackknife's, over seeds."""
    values, seeds = totals.to_numpy(), len(totals)
    means = np.vstack([values.mean(axis=0), (values.sum(axis=0) - values) / (seeds - 1)])
    if (means <= 0).any():
        return "none, as a mean is 0 or less"
    slopes = np.polyfit(np.log(HORIZONS), np.log(means.T), 1)[0]
    _, low, high = estimate(slopes[0] + (seeds - 1) * (slopes[1:].mean() - slopes[1:]), symmetric=True)
    return f"{slopes[0]:.2f} ({low:.2f} to {high:.2f})"


@published("theorems.md", "exponents")
def print_table(results: Results) -> None:
    header("agent", "metric", f"after {HORIZONS[0]} days", f"after {HORIZONS[-1]}", "exponent, with its 95% interval")
    for agent, runs in results.runs.groupby("agent", sort=False):
        for metric in ("regret", "revenue lost", "violations"):
            totals = runs.pivot(index="seed", columns="scenario", values=metric)[runs["scenario"].unique()]
            row(str(agent), metric, *(f"{mean:.1f}" for mean in totals.mean().iloc[[0, -1]]), exponent(totals))


def main() -> None:
    agents = {
        "GCB": partial(as_in_the_theorems, agent="gcb"),
        "GCB-safe": partial(as_in_the_theorems, agent="gcb-safe"),
        "GCB-safe(ψ, φ)": partial(as_in_the_theorems, agent="gcb-safe", tolerant=True),
    }
    metrics = {"violations": violations, "revenue lost": revenue_lost}
    seeds = seeds_asked(__doc__, first=0, count=20)
    results = evaluate(agents, "gp", seeds, sweep={"days": HORIZONS}, metrics=metrics, jobs=-1, out="results/theorems")
    print_table(results)
    for metric in ("regret", "violations"):
        save(results.figure(metric), IMAGES / f"theorems-{metric}.png")


if __name__ == "__main__":
    main()
