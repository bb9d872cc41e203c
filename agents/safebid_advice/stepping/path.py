"""Every change to today's bids, in the order of its worth.

A notch is the rise of one subcampaign's bid to the next one allowed. Start at the lowest bids allowed, and take one
notch at a time, always the one whose extra clicks earn the most for their cost. That gives one path of ever more spend.
It does not depend on the limits, which only say where on it to stop. So a tighter limit never spends more, and nearby
limits give nearby bids.

Uncertainty counts against change. A notch below today's bid is valued high, so it is given up late, and a notch above
is valued low, so it is bought late. A keyword moves only as far as its evidence carries it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from safebid_advice.forecasting.forecast import GridForecast, total
from safebid_advice.stepping import settings
from safebid_agents.beliefs import REVENUE, SPEND
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

MOST_WORTH = 1000.0  # no notch is worth more than this multiple of the account's ROI, even if it seems to be free


class Totals(NamedTuple):
    """The totals of an average day. Their sds are shares of the spend and of the ROI."""

    revenue: Floats
    spend: Floats
    spend_sd: Floats
    roi_sd: Floats


@dataclass(frozen=True, eq=False)
class Path:
    """The notches, best first. Every axis named "notches" is in that order."""

    forecast: GridForecast
    lowest: Ints  # the action at its start
    today: Ints  # today's action, or the nearest one allowed
    owners: Ints  # (notches,): the subcampaign whose bid each notch raises
    bids: Ints  # (notches,): the index in the grid to which it raises that bid
    added: Floats  # (sums, notches): what each adds to the `_sums`

    def action(self, taken: Ints) -> Ints:
        """The bids after these notches."""
        action = self.lowest.copy()
        np.maximum.at(action, self.owners[taken], self.bids[taken])
        return action

    def along(self, notches: Ints, members: Ints | None) -> Totals:
        """The totals of the `members` before their first notch, and after each. None is the whole account."""
        return _totals(np.column_stack([self._summed(self.lowest, members), self.added[:, notches]]).cumsum(axis=1))

    def totals(self, action: Ints, members: Ints | None) -> Totals:
        return _totals(self._summed(action, members))

    def _summed(self, action: Ints, members: Ints | None) -> Floats:
        rows = np.arange(len(action)) if members is None else members
        sums = _sums(self.forecast, rows, action[rows]).sum(axis=1)
        if members is None:
            sums[:2] += self.forecast.others
        return sums


def path_of(forecast: GridForecast, today: Ints, value_sd: Floats, proven_roi: Floats | float = 0.0) -> Path:
    """Rank all the notches.

    Args:
        value_sd: the sd of each value per click, as a share of it.
        proven_roi: the ROI that each subcampaign's own record shows.
    """
    each = np.arange(len(today))
    grid = forecast.campaign.bid_table
    today = np.where(forecast.allowed, np.abs(grid - grid[each, today, None]), np.inf).argmin(axis=1)
    lowest = forecast.allowed.argmax(axis=1)

    # A notch leads from one allowed bid of a subcampaign to its next.
    rows, columns = np.nonzero(forecast.allowed)
    goes_on = rows[1:] == rows[:-1]
    owners = rows[1:][goes_on]
    start = columns[:-1][goes_on]
    end = columns[1:][goes_on]
    added = _sums(forecast, owners, end) - _sums(forecast, owners, start)

    is_rise = end > today[owners]
    far_end = np.where(is_rise, end, start)
    move = np.abs(ratio(grid[owners, far_end], grid[owners, today[owners]], 1.0) - 1)
    worth = _worth(forecast, added, owners, far_end, is_rise, np.broadcast_to(proven_roi, today.shape)[owners])
    caution = settings.LEAST_GAIN + settings.CAUTION * value_sd[owners] * (1 + move / settings.SHORT_STEP)
    worth = worth * np.exp(np.where(is_rise, -caution, caution).clip(-20, 20))

    revenue, spend = total(forecast.mean, today)
    usual_roi = float(ratio(revenue, spend)) or forecast.campaign.min_roi
    worth = usual_roi * _falling(worth / usual_roi, added[SPEND], owners)
    order = np.argsort(-worth, kind="stable")
    order = order[~is_rise[order] | (worth[order] > settings.LEAST_WORTH * usual_roi)]
    return Path(forecast, lowest, today, owners[order], end[order], added[:, order])


def _worth(
    forecast: GridForecast, added: Floats, owners: Ints, far_end: Ints, is_rise: NDArray[np.bool_], proven_roi: Floats
) -> Floats:
    """The ROI of each notch's clicks.

    Where the curve is unsure, a cut may lose clicks as good as the average one: the model's, or the record's.
    """
    revenue, spend = forecast.mean[:, owners, far_end] + added[:2] * ~is_rise
    average = ratio(revenue, spend)
    marginal = ratio(added[REVENUE].clip(0), added[SPEND].clip(0), average * ~is_rise)
    curve_sd = ratio(np.sqrt(forecast.own[SPEND, owners, far_end]), spend, 1.0)
    unsure = np.minimum(curve_sd / settings.UNKNOWN_CURVE, 1.0)
    return np.where(is_rise, marginal, marginal + unsure * (np.maximum(average, proven_roi) - marginal).clip(0))


def _falling(worth: Floats, spend: Floats, owners: Ints) -> Floats:
    """The worths, made never to rise along a subcampaign's notches.

    Those must be taken in turn, so a poor notch is averaged with the better ones that come after it.
    """
    if not len(worth):
        return worth
    apart = 2 * MOST_WORTH * owners  # so that one regression serves all, and never averages two owners
    weights = spend.clip(0) + 1e-9 * (spend.max() if spend.max() > 0 else 1.0)
    return np.asarray(
        isotonic_regression(worth.clip(0, MOST_WORTH) - apart, weights=weights, increasing=False).x + apart
    )


def _sums(forecast: GridForecast, rows: Ints, columns: Ints) -> Floats:
    """What adds up over subcampaigns: revenue, spend, their variances and covariance, and their shared errors."""
    shared = forecast.shared[:, :, rows, columns].reshape(2 * len(forecast.shared), len(rows))
    return np.vstack([forecast.mean[:, rows, columns], forecast.own[:, rows, columns], shared])


def _totals(sums: Floats) -> Totals:
    revenue, spend, of_revenue, of_spend, of_both = sums[:5]
    in_revenue = ratio(sums[5::2], revenue)
    in_spend = ratio(sums[6::2], spend)
    own = ratio(of_spend, spend**2)
    spend_variance = own + (in_spend**2).sum(axis=0)
    roi_variance = own + ratio(of_revenue, revenue**2) - 2 * ratio(of_both, revenue * spend)
    roi_variance = roi_variance + ((in_revenue - in_spend) ** 2).sum(axis=0)
    return Totals(revenue, spend, np.sqrt(spend_variance.clip(0)), np.sqrt(roi_variance.clip(0)))
