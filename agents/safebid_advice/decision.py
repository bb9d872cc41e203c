"""From `gcb-auto`'s decision to bids that a person will set. Today's stand unless others are known to be better."""

from dataclasses import replace

import numpy as np

from safebid_agents.posterior import MARGIN, REVENUE
from safebid_agents.rules.decision import CERTIFIED, Decision, why_uncertified
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.region import PAUSED
from safebid_gym.internal.checks import Ints

NO_GAIN = 0.005  # of the revenue
SMALL_CHANGES = 0.02  # of the account's money: the smallest changes, which together move less, are left out
KEEPS_LIMITS = 0.2  # today's bids are taken to keep a limit if they are less likely than this to break it
KEPT = "today's bids seem to keep both limits, though not as surely as the risk asks, and no better ones are known"


def bids_to_set(decision: Decision, today: Ints) -> tuple[Ints, str | None]:
    """The bids, and why they are not certified."""
    outlook = decision.strict
    action = decision.action
    if outlook.allows(today) and outlook.revenue(today) > 0 and max(outlook.risks(today).values()) < KEEPS_LIMITS:
        wins_certificate = decision.status == CERTIFIED and not outlook.certifies(today)
        if outlook.revenue(action) < (1 - NO_GAIN if wins_certificate else 1 + NO_GAIN) * outlook.revenue(today):
            return today, None if outlook.certifies(today) else KEPT
    if decision.status == PAUSED or decision.likely.room(action).min() < 0:
        action, reason = _least_risky(outlook)
        if reason is not None:
            return action, reason
    action = _without_small_changes(outlook, action, today)
    return action, None if outlook.certifies(action) else why_uncertified(action, decision.likely, outlook)


def as_sure(outlook: Outlook, action: Ints) -> tuple[float, float]:
    """How far `action` keeps from the budget and from the floor, in standard deviations, up to a certificate's."""
    from_budget, from_floor = outlook.room(action).clip(0, outlook.width)
    return from_budget, from_floor


def budget_buys_nothing(outlook: Outlook, start: Ints) -> bool:
    return outlook.revenue(outlook.best(outlook.mean[REVENUE], start, outlook.width, None)) == 0


def _without_small_changes(outlook: Outlook, action: Ints, today: Ints) -> Ints:
    """The other bids are chosen again, to be as safe as before and to earn about as much."""
    each = np.arange(len(action))
    new, old = (outlook.mean[:MARGIN, each, bids] for bids in (action, today))
    moved = (np.abs(new - old) / np.maximum(new, old).sum(axis=1, keepdims=True).clip(1e-300)).max(axis=0)
    moved = np.where(outlook.allowed[each, today], moved, np.inf)
    order = moved.argsort()
    small = order[moved[order].cumsum() <= SMALL_CHANGES]
    if (action[small] == today[small]).all():
        return action
    simpler = action.copy()
    simpler[small] = today[small]
    allowed = outlook.allowed.copy()
    allowed[small] = np.arange(allowed.shape[1]) == today[small, None]
    distances = as_sure(outlook, action)

    def will_do(other: Ints | None) -> bool:
        if other is None or outlook.revenue(other) < (1 - NO_GAIN) * outlook.revenue(action):
            return False
        return outlook.certifies(other) if outlook.certifies(action) else all(outlook.room(other) >= distances)

    if will_do(simpler):
        return simpler
    found = replace(outlook, allowed=allowed).best(outlook.mean[REVENUE], simpler, *distances)
    return found if found is not None and will_do(found) else action


def _least_risky(outlook: Outlook) -> tuple[Ints, str]:
    """Where no bids allowed are expected to earn within both limits."""
    lowest = outlook.allowed.argmax(axis=1)
    nearest = outlook.best(outlook.mean[MARGIN], lowest, outlook.width, None)
    if nearest is None:
        return lowest, "even the lowest bids allowed may overspend the budget. The least risky step is to bid those"
    if budget_buys_nothing(outlook, lowest):
        why = "the budget is so far below the history's spend that no bids are sure to keep within it and earn"
    else:
        why = f"no bids allowed are expected to earn more than a trifle at an ROI of {outlook.campaign.min_roi:g}"
    if outlook.campaign.bids_of(lowest).any():
        return nearest, f"{why}. These come nearest, within the budget"
    return lowest, f"{why}. The least risky step is to pause"
