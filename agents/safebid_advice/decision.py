"""Choosing among the allowed bids. Today's stand unless others are known to be better."""

from dataclasses import replace

import numpy as np

from safebid_advice.learner import Learner
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds, total
from safebid_agents.rules.certified import CertifiedRule
from safebid_gym.internal.checks import Floats, Ints

TRIFLE = 0.01  # of the history's daily revenue
NO_GAIN = 0.005  # of the revenue
SMALL_CHANGES = 0.02  # of the account's money: the smallest changes, which together move less, are left out
KEEPS_LIMITS = 0.2  # today's bids are taken to keep a limit if they are less likely than this to break it
KEPT = "today's bids seem to keep both limits, though not as surely as the risk asks, and no better ones are known"


def decide(learner: Learner, rule: CertifiedRule, bounds: Bounds) -> tuple[Ints, str | None]:
    """The bids, and why they are not certified."""
    today = learner.campaign.nearest_action(learner.account.today)
    objective = bounds.mean[REVENUE] + rule.parts.optimism(rule.progress) * rule.doubt(bounds.without_surprise())
    action, reason = _best(learner, rule, bounds)
    if is_allowed(bounds, today) and bounds.revenue(today) > 0 and max(bounds.risks(today).values()) < KEEPS_LIMITS:
        wins_certificate = reason is None and not bounds.holds(today)
        if total(objective, action) < (1 - NO_GAIN if wins_certificate else 1 + NO_GAIN) * total(objective, today):
            return today, None if bounds.holds(today) else KEPT
    return _without_small_changes(bounds, objective, action, today), reason


def is_allowed(bounds: Bounds, action: Ints) -> bool:
    return bool(bounds.allowed[np.arange(len(action)), action].all())


def _without_small_changes(bounds: Bounds, objective: Floats, action: Ints, today: Ints) -> Ints:
    """The other bids are chosen again, to be as safe as before and to earn about as much."""
    each = np.arange(len(action))
    new, old = (bounds.mean[:MARGIN, each, bids] for bids in (action, today))
    moved = (np.abs(new - old) / np.maximum(new, old).sum(axis=1, keepdims=True).clip(1e-300)).max(axis=0)
    moved = np.where(bounds.allowed[each, today], moved, np.inf)
    order = moved.argsort()
    small = order[moved[order].cumsum() <= SMALL_CHANGES]
    if (action[small] == today[small]).all():
        return action
    simpler, allowed = action.copy(), bounds.allowed.copy()
    simpler[small] = today[small]
    allowed[small] = np.arange(allowed.shape[1]) == today[small, None]
    fewer = replace(bounds if bounds.holds(action) else _as_risky_as(bounds, action), allowed=allowed)
    found = simpler if fewer.holds(simpler) else fewer.best(objective, simpler)
    return action if found is None or total(objective, found) < (1 - NO_GAIN) * total(objective, action) else found


def _as_risky_as(bounds: Bounds, action: Ints) -> Bounds:
    mean, sd = bounds.totals(action)

    def width(room: float, sd: float, most: float) -> float:
        return float(np.clip(room / sd, 0, most)) if sd > 0 else most

    spend_width = width(bounds.budget - mean[SPEND], sd[SPEND], bounds.spend_width)
    roi_width = None if bounds.roi_width is None else width(mean[MARGIN], sd[MARGIN], bounds.roi_width)
    return replace(bounds, spend_width=spend_width, roi_width=roi_width, audited=True)


def _best(learner: Learner, rule: CertifiedRule, bounds: Bounds) -> tuple[Ints, str | None]:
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
    if budget_buys_nothing(bounds, lowest):
        why = "the budget is so far below the history's spend that no bids are sure to keep within it and earn"
    else:
        why = f"no bids allowed are expected to earn more than a trifle at an ROI of {floor:g}"
    if learner.campaign.bids_of(lowest).any():
        return nearest, f"{why}. These come nearest, within the budget"
    return lowest, f"{why}. The least risky step is to pause"


def budget_buys_nothing(bounds: Bounds, start: Ints) -> bool:
    return bounds.revenue(replace(bounds, roi_width=None, audited=True).best(bounds.mean[REVENUE], start)) == 0
