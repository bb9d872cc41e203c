"""Choosing among the allowed bids, and explaining the choice."""

from dataclasses import replace
from statistics import NormalDist

from safebid_agents.advice import grids
from safebid_agents.advice.learner import Learner
from safebid_agents.joint.bounds import Bounds
from safebid_agents.joint.design import MARGIN, REVENUE, SPEND
from safebid_gym.checks import Ints

LOOSENING = 0.05  # "a little" more budget, or lower floor
WORTH_NAMING = 0.001  # of the revenue


def decide(learner: Learner, bounds: Bounds) -> tuple[Ints, str | None]:
    """The bids, and why they are not certified."""
    action, floor = learner.choose(bounds), learner.campaign.min_roi
    if action is not None and learner.campaign.bids_of(action).any() and bounds.revenue(action) > 0:
        if bounds.holds(action):
            return action, None
        return action, (
            f"the history is too short or too noisy to be sure of an ROI of {floor:g}, short of giving up much of the "
            "revenue. These bids keep within the budget, but meet the floor only on a best guess"
        )
    lowest = bounds.allowed.argmax(axis=1)
    within_budget = replace(bounds, roi_width=None).best(bounds.mean[MARGIN], lowest)
    if within_budget is None:
        return lowest, "even the lowest bids allowed may overspend the budget. The least risky step is to bid those"
    if learner.campaign.bids_of(within_budget).any():
        step = "These come nearest, within the budget"
    else:
        step = "The least risky step is to pause"
    return (
        within_budget,
        f"no bids allowed are expected to earn anything at an ROI of {floor:g} within the budget. {step}",
    )


def what_binds(bounds: Bounds, action: Ints) -> tuple[tuple[str, ...], dict[str, dict[str, float]]]:
    """What the best bids would earn more with each limit a little looser, and so which limits bind."""
    floor = bounds.campaign.min_roi
    if bounds.roi_width is not None and not bounds.holds(action):
        bounds = replace(bounds, roi_width=0.0)
    mean = bounds.mean.copy()
    mean[MARGIN] += LOOSENING * floor * mean[SPEND]
    looser = {
        "budget": ((1 + LOOSENING) * bounds.budget, replace(bounds, budget=(1 + LOOSENING) * bounds.budget)),
        "min_roi": ((1 - LOOSENING) * floor, replace(bounds, mean=mean)),
    }
    best = bounds.best(bounds.mean[REVENUE], action)
    start, base = action if best is None else best, bounds.revenue(best)
    gains = {
        key: {
            "limit": grids.tidy(limit),
            "extra_revenue": max(own.revenue(own.best(own.mean[REVENUE], start)) - base, 0.0),
        }
        for key, (limit, own) in looser.items()
    }
    # A limit that is only near gains a little too; it binds if it gains a good part of what the other does.
    least = max(WORTH_NAMING * base, max(gain["extra_revenue"] for gain in gains.values()) / 3)
    binding = tuple(key for key, gain in gains.items() if gain["extra_revenue"] > least)
    if not binding and (best is None or base == 0):
        return ("budget" if replace(bounds, roi_width=None).best(mean[REVENUE], action) is None else "min_roi",), gains
    return binding, gains


def risks(bounds: Bounds, action: Ints) -> dict[str, float]:
    mean, sd = bounds.totals(action)

    def chance(excess: float, spread: float) -> float:
        return NormalDist().cdf(excess / spread) if spread > 0 else float(excess > 0)

    below_floor = 0.0 if bounds.roi_width is None else chance(-mean[MARGIN], sd[MARGIN])
    return {"budget": chance(mean[SPEND] - bounds.budget, sd[SPEND]), "min_roi": below_floor}
