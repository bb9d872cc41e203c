"""The safe action nearest to one that is wanted, by squared distance in shares of the top bids."""

from safebid_agents.rules.bounds import Bounds, total
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

# A certified action is preferred unless it is so much further away, or earns so much less.
NEARLY_AS_NEAR, NEARLY_AS_MUCH = 1.2, 0.9


def nearest(bounds: Bounds, wanted: Ints, last: Ints) -> Ints | None:
    return wanted.copy() if bounds.holds(wanted) else bounds.best(-_squared_distances(bounds, wanted), last)


def nearest_safe(bounds: Bounds, wanted: Ints, last: Ints) -> Ints | None:
    """The nearest that the model finds safe, or a certified one that is nearly as good."""
    safe = nearest(bounds.without_surprise(), wanted, last)
    if safe is None or (safe == wanted).all() or (certified := nearest(bounds, wanted, last)) is None:
        return safe
    distances = _squared_distances(bounds, wanted)
    near = total(distances, certified) <= NEARLY_AS_NEAR**2 * total(distances, safe)
    return certified if near and bounds.revenue(certified) >= NEARLY_AS_MUCH * bounds.revenue(safe) else safe


def _squared_distances(bounds: Bounds, action: Ints) -> Floats:
    grid = bounds.campaign.bid_table
    return ratio(grid - bounds.campaign.bids_of(action)[:, None], grid[:, -1:]) ** 2
