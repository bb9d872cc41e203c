"""Choosing among the allowed bids, and explaining the choice."""

from dataclasses import replace

from safebid_agents.advice import grids
from safebid_agents.advice.learner import Learner
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import CertifiedRule
from safebid_gym.checks import Ints

LOOSENING = 0.05  # "a little" more budget, or lower floor
TRIFLE = 0.01  # of the history's daily revenue
WORTH_NAMING = 0.001  # of the revenue


def decide(learner: Learner, rule: CertifiedRule, bounds: Bounds) -> tuple[Ints, str | None]:
    """The bids, and why they are not certified."""
    action, floor = rule.earning_bids(bounds), learner.campaign.min_roi
    trifle = TRIFLE * (learner.account.clicks @ learner.campaign.value_per_click).mean()
    if action is not None and bounds.holds(action) and bounds.revenue(action) > 0:
        return action, None
    if action is not None and bounds.revenue(action) > trifle and bounds.without_surprise().holds(action):
        return action, (
            "the history is too short, or too far from these bids, to check the model by. The model alone finds that "
            "they keep both limits"
        )
    if action is not None and bounds.revenue(action) > trifle:
        return action, (
            f"the history is too short, too noisy or too far from these bids to be sure of an ROI of {floor:g}. They "
            "keep within the budget, but meet the floor only on a best guess"
        )
    lowest, budget_only = bounds.allowed.argmax(axis=1), replace(bounds, roi_width=None, audited=True)
    nearest = budget_only.best(bounds.mean[MARGIN], lowest)
    if nearest is None:
        return lowest, "even the lowest bids allowed may overspend the budget. The least risky step is to bid those"
    if _budget_buys_nothing(bounds, lowest):
        why = "the budget is so far below the history's spend that no bids are sure to keep within it and earn"
    else:
        why = f"no bids allowed are expected to earn more than a trifle at an ROI of {floor:g}"
    if learner.campaign.bids_of(lowest).any():
        return nearest, f"{why}. These come nearest, within the budget"
    return lowest, f"{why}. The least risky step is to pause"


def _budget_buys_nothing(bounds: Bounds, start: Ints) -> bool:
    return bounds.revenue(replace(bounds, roi_width=None, audited=True).best(bounds.mean[REVENUE], start)) == 0


def what_binds(bounds: Bounds, action: Ints) -> tuple[tuple[str, ...], dict[str, dict[str, float]], float]:
    """The limits that bind, what the best bids would gain with each a little looser, and what `action` gives up."""
    floor, bounds = bounds.campaign.min_roi, replace(bounds, audited=True)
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
    if not binding and (base == 0 or bounds.revenue(action) == 0):
        binding = ("budget" if _budget_buys_nothing(bounds, action) else "min_roi",)
    return binding, gains, max(base - bounds.revenue(action), 0.0)
