"""Each bidder's expected clicks and spend in one keyword's auction, at every bid, given the others' bids.

A bidder's score in a search is its bid times a log-normal click chance. Two steps give the curves:

1. For each own score s on a grid, find the expected visibility, and the expected visibility × the next score below.
   Both follow from J(y, s), the expected visibility counting only searches in which every rival scores under y or
   over s. J is a sum over the number of rivals above s, which a product of polynomials gives for all bidders at once.
2. Average those over the bidder's own score, which is log-normal around its bid.

The cost is linear in the bidders. The error is about a thousandth.
"""

from functools import lru_cache

import numpy as np

from safebid_gym.internal.checks import Floats
from safebid_gym.internal.jit import Kernel

# Lengths on the axis of log scores are in standard deviations of the log click chance.
STEP = 1 / 6  # of the grid of scores
FINE_STEP = 1 / 12  # of the grid of bids, between which the curves are interpolated
TAIL = 5.0  # no score is taken to lie further than this from its centre


def keyword_curves(
    centres: Floats, own_centres: Floats, spread: float, reserve: float, visibility: Floats
) -> tuple[Floats, Floats]:
    """Per search: the clicks over the bidder's mean click chance, and the spend at the second price.

    Args:
        centres: each bidder's mean log score at today's bid, or −∞ if it bids nothing.
        own_centres: the same at each bid of its grid: (bidders, bids). Both results have this shape.
        spread: the sd of the log of a click chance.
        reserve: the least score that is shown.
        visibility: the share of searchers who see each slot.
    """
    from scipy.special import ndtr

    log_reserve = np.log(reserve) if reserve else -np.inf
    # Only the rivals that fill the slots, and the one below them, can matter.
    leaders = np.sort(centres[np.isfinite(centres)])[-len(visibility) - 1 :]
    if not len(leaders):
        leaders = np.zeros(1)
    lowest = max(leaders[0] - TAIL * spread, log_reserve)
    count = max(int((leaders[-1] - lowest) / spread / STEP + TAIL / STEP), 0) + 2
    scores = lowest + spread * STEP * np.arange(count)
    prices = np.append(reserve, np.exp(scores[1:] - spread * STEP / 2))
    seen, paid = _by_own_score(ndtr((scores[:, None] - centres) / spread), prices, visibility)

    is_paused = np.isinf(own_centres)
    own_centres = np.where(is_paused, 0.0, own_centres)

    def averaged(by_score: Floats, at: Floats) -> Floats:
        from_the_reserve = by_score[:, :1] * ndtr((at - log_reserve) / spread)
        from_rivals = _interpolated(np.diff(by_score) @ _chances_above(count), (at - lowest) / spread)
        return (from_the_reserve + from_rivals).clip(0) * ~is_paused

    # Searches with a high click chance bring more clicks, which shifts the centre that counts by spread².
    return averaged(seen, own_centres + spread**2), averaged(paid, own_centres)


@Kernel
def _by_own_score(below: Floats, prices: Floats, visibility: Floats) -> tuple[Floats, Floats]:
    """For each bidder and own score: the expected visibility, and that times the score which sets the price.

    `below` (scores, bidders) is the chance that a bidder scores under each score. `prices` stand for the cell that
    ends at each score.
    """
    count, bidders = below.shape
    slots = len(visibility)
    seen = np.zeros((bidders, count))
    paid = np.zeros((bidders, count))
    # later[j, m]: the expected visibility if m of the bidders before j are above, over those from j on.
    later = np.zeros((bidders + 1, slots + 1))
    earlier = np.zeros(slots)  # the chance that m of the bidders so far are above
    for slot in range(slots):
        later[bidders, slot] = visibility[slot]
    for own in range(count):
        for cell in range(own + 1):
            for j in range(bidders - 1, 0, -1):
                for m in range(slots):
                    later[j, m] = below[cell, j] * later[j + 1, m] + (1 - below[own, j]) * later[j + 1, m + 1]
            earlier[:] = 0.0
            earlier[0] = 1.0
            for j in range(bidders):
                up_to_cell = 0.0
                for m in range(slots):
                    up_to_cell += earlier[m] * later[j + 1, m]
                paid[j, own] += prices[cell] * (up_to_cell - seen[j, own])
                seen[j, own] = up_to_cell
                for m in range(slots - 1, 0, -1):
                    earlier[m] = below[cell, j] * earlier[m] + (1 - below[own, j]) * earlier[m - 1]
                earlier[0] *= below[cell, j]
    return seen, paid


@lru_cache(maxsize=128)
def _chances_above(count: int) -> Floats:
    """The chance that an own score lies above the middle of each cell, for centres on the fine grid."""
    from scipy.special import ndtr

    middles = STEP * (np.arange(1, count) - 0.5)
    centres = np.arange(-TAIL - 1, STEP * count + TAIL + 1, FINE_STEP)
    # Putting a cell's weight at its middle adds variance, which Sheppard's correction takes back.
    chances = ndtr((centres - middles[:, None]) / np.sqrt(1 - STEP**2 / 12))
    chances[:, 0] = 0.0
    return np.asarray(chances)


def _interpolated(on_fine_grid: Floats, centres: Floats) -> Floats:
    places = ((centres + TAIL + 1) / FINE_STEP).clip(0, on_fine_grid.shape[1] - 1.000001)
    left = places.astype(np.int64)
    low, high = (np.take_along_axis(on_fine_grid, left + side, axis=1) for side in (0, 1))
    return low + (places - left) * (high - low)
