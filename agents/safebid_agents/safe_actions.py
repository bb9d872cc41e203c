"""The safe action nearest to one that is wanted, by squared distance in shares of the top bids."""

from dataclasses import replace

from safebid_agents.rules.decision import Decision
from safebid_agents.rules.forecast import GridForecast, total
from safebid_agents.rules.opening import OPENING
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

# The shield prefers a certified action to one that is only likely to be safe, if it is at most `NEARLY_AS_NEAR` times
# as far away, and earns at least `NEARLY_AS_MUCH` of the revenue.
NEARLY_AS_NEAR, NEARLY_AS_MUCH = 1.2, 0.9
# Safe bids are passed over if they earn at most this share of both the wanted bids' revenue and the decision's.
TOO_LITTLE = 0.7


def nearest(forecast: GridForecast, wanted: Ints, start: Ints) -> Ints | None:
    """The nearest action that `forecast` certifies. The search begins at `start`."""
    return wanted.copy() if forecast.certifies(wanted) else forecast.best_certified(_nearness(forecast, wanted), start)


def shielded(decision: Decision, wanted: Ints) -> Ints:
    """The nearest action that the model finds safe, or a certified one that is nearly as good.

    If `wanted` is not safe, the decision's own action is returned in three cases: during the opening, if no safe action
    is found, and if the safe one earns too little to learn from.
    """
    likely = replace(decision.likely, checked=True)
    if likely.certifies(wanted):
        return wanted.copy()
    safe = None if decision.status == OPENING else nearest(likely, wanted, decision.action)
    hoped_for = min(likely.revenue(wanted), likely.revenue(decision.action))
    if safe is None or likely.revenue(safe) <= TOO_LITTLE * hoped_for:
        return decision.action.copy()
    certified = nearest(decision.strict, wanted, safe)
    if certified is None:
        return safe
    nearness = _nearness(likely, wanted)
    near = total(nearness, certified) >= NEARLY_AS_NEAR**2 * total(nearness, safe)
    return certified if near and likely.revenue(certified) >= NEARLY_AS_MUCH * likely.revenue(safe) else safe


def _nearness(forecast: GridForecast, action: Ints) -> Floats:
    grid = forecast.campaign.bid_table
    return -(ratio(grid - forecast.campaign.bids_of(action)[:, None], grid[:, -1:]) ** 2)
