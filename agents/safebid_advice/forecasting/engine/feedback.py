"""Holding a model to its forecasts: forecast before the day, compare after it, and learn from the miss.

Three totals are compared: the spend, the ROI of the clicks that it bought, and, where values must be learned, the
sales that those clicks brought. Each has a `Tracker` (tracking.py), whose misses set three things:

- **The level.** The curves and values are moved by the bias that the model has yet to learn.
- **The width.** The model's errors are scaled to the size of its misses, up or down. Near yesterday's bids they are
  narrowed to what the daily totals alone would leave, and the uncertainty of the bias is added.
- **The memory.** Days before a jump stop counting, and the others fade as far as the market has drifted since.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.forecast import total
from safebid_advice.forecasting.engine.posterior import Curves, Values
from safebid_advice.forecasting.engine.tracking import SURPRISE, Claim, Tracker
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

LEAST_DAYS = 5  # no bids are certified until so many forecasts have been compared
NEAR = 0.25  # yesterday's totals speak for bids within about this of yesterday's, in logs
LEAST_CHANCE_UNCHANGED = 0.25  # days stop counting once the chance that the market has not jumped since is under this
TOLERATED_DRIFT = 0.1  # a day counts 1 / e once the market has drifted this far since, if noise does not hide that
# A few sales are too skewed to compare: most days fall short of their mean. So days are added up until the sd of their
# revenue is at most this share of it.
MOST_SALES_NOISE = 0.25
JUMP_TOGETHER = 0.3  # the chance that the sales per click jump when the clicks or their price do
LEAST_SHARE = 0.2  # the least factor that a level is moved by, and the least volume that a day's ROI is taken from


class Fit(NamedTuple):
    """What the models make of the days seen."""

    curves: Curves
    values: Values
    evidence: Evidence  # the days, weighted as for the curves
    sales_weights: Floats  # the days' weights for the values


class SalesSoFar(NamedTuple):
    """The revenue of the days since sales were last compared, its forecast, and the variance of its noise."""

    first_day: float
    seen: float = 0.0
    due: float = 0.0
    variance: float = 0.0

    def plus(self, seen: float, due: float, variance: float) -> "SalesSoFar":
        return SalesSoFar(self.first_day, self.seen + seen, self.due + due, self.variance + variance)


@dataclass(frozen=True)
class Feedback:
    """The record of a model's forecasts. It never changes: `after` and `refitted` give the next."""

    spend: Tracker = field(default_factory=Tracker)
    roi: Tracker = field(default_factory=Tracker)  # of clicks at the model's values, so sales do not enter it
    sales: Tracker = field(default_factory=Tracker.of_known_noise)  # sales are counts, of a learned size
    days: tuple[float, ...] = ()  # for each miss that `spend` and `roi` have seen, the number of its first day
    sales_days: tuple[float, ...] = ()  # the same, for `sales`
    uncompared_sales: SalesSoFar | None = None
    bids: Floats | None = None  # those of the last of the `days`

    def after(self, fit: Fit, evidence: Evidence) -> Self:
        """Compare the last day of the `evidence` with its forecast by `fit`, which must not have seen that day."""
        if not evidence.weights[-1] or not evidence.days_averaged:
            return self  # an outage says nothing of the market, and a report's total is compared only once
        return self._after_clicks(fit, evidence)._after_sales(fit.values, evidence)

    def refitted(self, old: Fit, new: Fit) -> Self:
        """The record once the `new` fit has learned from the days on which the `old` one was judged."""
        days = new.evidence.count - old.evidence.count
        of_curves, of_values = _share_before(new.evidence.weights, days), _share_before(new.sales_weights, days)
        left = np.array([of_curves, of_curves, of_values])
        wrong_way = np.zeros(3)
        if days > 1:
            # Over many days a model moves further than their weight says, so see how far it did at the last bids.
            moved = ratio(_levels(new, new), _levels(old, new), 1.0) - 1
            biases = np.array([self.spend.bias, self.roi.bias, self.sales.bias])
            taken_in = ratio(moved, biases)
            # What is left is a share of the new forecast, which may be many times the old.
            left = ((1 - taken_in) / (1 + moved.clip(0))).clip(0, left)
            # It may even move away from the totals, to suit its many small keywords. That adds to its bias.
            wrong_way = (taken_in.clip(-1, 0) * biases).clip(LEAST_SHARE - 1)
        spend, roi, sales = map(Tracker.relearned, (self.spend, self.roi, self.sales), left, wrong_way)
        return replace(self, spend=spend, roi=roi, sales=sales)

    def for_curves(self, evidence: Evidence) -> Evidence:
        """The days, weighted by how much they still say of the curves."""
        return evidence.faded(_relevance([self.spend, self.roi], self.days, evidence.numbers))

    def for_values(self, evidence: Evidence) -> Evidence:
        """The days, weighted by how much they still say of a click's value."""
        return evidence.faded(_relevance([self.sales], self.sales_days, evidence.numbers))

    @property
    def checked(self) -> bool:
        """Whether enough forecasts have been compared with their days to certify by."""
        return len(self.days) >= LEAST_DAYS

    def corrected(self, curves: Curves, values: Values, campaign: Campaign) -> tuple[Curves, Values]:
        """The model's curves and values, at the level and the width that its misses call for."""
        if self.bids is not None:
            curves = self._corrected_curves(curves, values, campaign)
        if self.sales_days:
            level = max(1 + self.sales.bias, LEAST_SHARE)
            shared_sd = np.maximum(values.shared_sd, np.sqrt(self.sales.bias_variance) / level)
            values = values._replace(mean=level * values.mean, shared_sd=shared_sd)
        return curves, values

    def _corrected_curves(self, curves: Curves, values: Values, campaign: Campaign) -> Curves:
        assert self.bids is not None
        claimed = _variances(curves, values, campaign.nearest_action(self.bids))
        known = self._known_from_totals(curves, campaign)
        widths = []
        for tracker, variance in zip((self.spend, self.roi), claimed, strict=True):
            at_last_bids = min(float(ratio(tracker.error, variance, np.inf)), tracker.error_factor)
            widths.append(np.sqrt(known * at_last_bids + (1 - known) * tracker.error_factor))
        of_spend, of_roi = widths
        # Clicks over spend, shrunk toward 0 where the spend is too uncertain to divide by.
        clicks_per_spend = ratio(curves.mean.prod(axis=0), curves.mean[1] ** 2 + (curves.own[:, 1] ** 2).sum(axis=0))
        level = (1 + self.spend.bias + np.array([self.roi.bias, 0.0])).clip(LEAST_SHARE)[:, None, None]

        def rescaled(sources: Floats) -> Floats:
            clicks, spend = sources.swapaxes(0, 1)
            at_one_price = spend * clicks_per_spend  # the part of an error in the clicks that leaves the ROI as it is
            return level * np.stack([of_spend * at_one_price + of_roi * (clicks - at_one_price), of_spend * spend], 1)

        of_biases = np.sqrt([[self.spend.bias_variance] * 2, [self.roi.bias_variance, 0.0]])[..., None, None]
        shared = np.concatenate([rescaled(curves.shared), of_biases * curves.mean])
        return curves._replace(mean=level * curves.mean, own=rescaled(curves.own), shared=shared)

    def _known_from_totals(self, curves: Curves, campaign: Campaign) -> Floats:
        """Per subcampaign and bid, the share of the model's variance that is also in its total at the last bids."""
        if self.bids is None:
            return np.zeros_like(campaign.bid_table)
        apart = np.log(ratio(campaign.bid_table, self.bids[:, None]).clip(np.finfo(float).eps))
        variance = (curves.own[:, 1] ** 2).sum(axis=0) + (curves.shared[:, 1] ** 2).sum(axis=0)
        relative = ratio(variance, curves.mean[1] ** 2)
        at_last_bids = np.take_along_axis(relative, campaign.nearest_action(self.bids)[:, None], axis=1)
        return np.exp(-((apart / NEAR) ** 2)) * ratio(at_last_bids, relative, 1.0).clip(max=1)

    def _after_clicks(self, fit: Fit, evidence: Evidence) -> Self:
        curves, values, action = fit.curves, fit.values, evidence.last_action
        expected = _totals(curves, values, action)
        if not expected.all():
            return self
        revenue, spend = np.array([evidence["clicks"][-1] @ values.mean, evidence["spend"][-1].sum()]) / expected
        noise = curves._replace(own=curves.noise, shared=curves.shared[:0])
        variances = (
            _variances(curves, values, action),
            _variances(curves, values, action, 1 - self._known_from_totals(curves, evidence.campaign)),
            _variances(noise, values, action) / (evidence.served[-1] * evidence.days_averaged),
        )
        days_ahead = evidence.count - fit.evidence.count
        # A model that forecasts several days repeats its error, which then acts like a bias. The second day adds the
        # whole error to that bias, and each later day only the part that comes from new bids.
        lasting = (days_ahead > 1) * variances[0 if days_ahead == 2 else 1]
        of_spend, of_roi = map(Claim._make, np.transpose([*variances, lasting]))
        volume = max((revenue + spend) / 2, LEAST_SHARE)  # a busy day shows its ROI more surely
        return replace(
            self,
            spend=self.spend.after(spend - 1, of_spend),
            roi=self.roi.after((revenue - spend) / volume, of_roi._replace(noise=of_roi.noise / volume)),
            days=(*self.days, _first_day(evidence)),
            bids=evidence.campaign.bids_of(action),
        )

    def _after_sales(self, values: Values, evidence: Evidence) -> Self:
        if values.lag is None:
            return self
        ages = (evidence.numbers[-1] - evidence.numbers).astype(int)
        arriving = np.append(values.lag, 0.0).take(ages, mode="clip")
        clicks = arriving @ evidence.selling_clicks.clip(0)  # those whose sales are due today
        due = clicks @ values.mean
        if not due:
            return self
        shares = clicks * values.mean / due
        error = float(((shares * values.own_sd) ** 2).sum() + (shares @ values.shared_sd) ** 2)
        today = np.array([evidence["revenue"][-1].sum(), due, due**2 * values.noise / clicks.sum()])
        so_far = (self.uncompared_sales or SalesSoFar(_first_day(evidence))).plus(*evidence.days_averaged * today)
        noise = so_far.variance / so_far.due**2
        if noise > MOST_SALES_NOISE**2:
            return replace(self, uncompared_sales=so_far)
        sales = self.sales.after(
            so_far.seen / so_far.due - 1, Claim(error, error, noise), self._chance_that_sales_jumped(so_far.first_day)
        )
        sales_days = (*self.sales_days, so_far.first_day)
        return replace(self, sales=sales, sales_days=sales_days, uncompared_sales=None)

    def _chance_that_sales_jumped(self, first_day: float) -> float:
        """From this day on. A market whose clicks have just jumped may well bring other buyers too."""
        since = np.searchsorted(self.days, first_day)
        unchanged = self.spend.unchanged_since()[since] * self.roi.unchanged_since()[since]
        return SURPRISE + JUMP_TOGETHER * (1 - unchanged)


def _first_day(evidence: Evidence) -> float:
    """The first of the days that the last observation stands for."""
    return float(evidence.numbers[-1] - evidence.days_averaged + 1)


def _relevance(trackers: list[Tracker], compared: tuple[float, ...], days: Floats) -> Floats:
    """The weight of each of the `days`, from the trackers of the `compared` ones.

    A jump is either taken as real or not. Half-forgotten days would mislead the model almost as much as whole ones.
    """
    unchanged = np.prod([tracker.unchanged_since() for tracker in trackers], axis=0) > LEAST_CHANCE_UNCHANGED
    drift = sum(tracker.drift_since() for tracker in trackers) / (TOLERATED_DRIFT**2 + trackers[0].noise)
    return (unchanged * np.exp(-drift))[np.searchsorted(compared, days, "right")]


def _share_before(weights: Floats, last_days: int) -> float:
    """The share of the weight that lies before the last days."""
    return float(ratio(weights[: max(len(weights) - last_days, 0)].sum(), weights.sum()))


def _levels(fit: Fit, latest: Fit) -> Floats:
    """The three totals that are tracked, as `fit` has them for the last day of `latest`."""
    action = latest.evidence.last_action
    revenue, spend = _totals(fit.curves, latest.values, action)
    return np.array([spend, ratio(revenue, spend), _totals(latest.curves, fit.values, action)[0]])


def _totals(curves: Curves, values: Values, action: Ints) -> Floats:
    """The revenue and the spend."""
    return total(curves.mean * _units(values)[..., None], action)


def _units(values: Values) -> Floats:
    """What turns clicks and spend into money: (2, subcampaigns)."""
    return np.array([values.mean, np.ones_like(values.mean)])


def _variances(curves: Curves, values: Values, action: Ints, counted: Floats | None = None) -> Floats:
    """The variance of the total spend and of the ROI, as shares. Of each bid's variance, the `counted` share enters."""
    played = ..., np.arange(len(action)), action
    scale = ratio(_units(values), _totals(curves, values, action)[:, None])
    if counted is not None:
        scale = scale * np.sqrt(counted[played])
    own = (curves.own[played] * scale).swapaxes(1, 2).reshape(-1, 2)
    shared = (curves.shared[played] * scale).sum(axis=-1)
    revenue, spend = np.concatenate([own, shared]).T
    return np.array([spend @ spend, (revenue - spend) @ (revenue - spend)])
