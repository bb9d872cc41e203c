"""Confidence bounds on a day's totals, and the best bids within them.

Subcampaigns are independent, so a total has the standard deviation √V, V being the sum of their variances. That is not
a sum, which the solver needs; but √V ≤ (V/r + r)/2 for every r > 0, with equality at r = √V. So any r gives a safe
answer, and a few well-chosen ones give nearly the best.

Errors that subcampaigns have in common add a variance that is quadratic in the bids' effects. It is made linear around
one choice of bids, then around the answer to that, and so on; an answer counts only if it holds exactly.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from safebid_agents.posterior import MARGIN, REVENUE, SPEND, CommonErrors
from safebid_agents.rules.forecast import Forecast, make_forecast
from safebid_agents.rules.selection import Tables, best_action
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

ATTEMPTS = 7
SLACK = 0.01  # a tangent lies under the variance, so each attempt asks for more than it needs: twice the last one's


@dataclass(frozen=True)
class Bounds:
    campaign: Campaign
    mean: Floats  # (curves, subcampaigns, bids)
    variance: Floats  # of errors that are independent between subcampaigns
    shared_sd: Floats  # of errors that add up
    allowed: NDArray[np.bool_]  # (subcampaigns, bids)
    budget: float
    spend_width: float  # in standard deviations
    roi_width: float | None  # None leaves the ROI floor out
    common: CommonErrors | None = None
    surprise: Floats | float = 0.0  # the part of `variance` that is the calibration's, for bids never played
    audited: bool = True  # without enough days to check the model by, only a pause holds

    def without_surprise(self) -> "Bounds":
        """These bounds, taking the model at its word where no day contradicts it."""
        return replace(self, variance=(self.variance - self.surprise).clip(0), surprise=0.0, audited=True)

    def totals(self, action: Ints) -> tuple[Floats, Floats]:
        """Each curve's total, and its standard deviation."""
        variance = self.variance if self.common is None else self.variance + self.common.covariance(action)
        return total(self.mean, action), np.sqrt(total(variance, action).clip(0)) + total(self.shared_sd, action)

    def revenue(self, action: Ints | None) -> float:
        return 0.0 if action is None else float(total(self.mean, action)[REVENUE])

    def risks(self, action: Ints) -> dict[str, float]:
        """The chance of breaking each limit."""
        mean, sd = self.totals(action)
        under_floor = 0.0 if self.roi_width is None else _chance(-mean[MARGIN], sd[MARGIN])
        return {"budget": _chance(mean[SPEND] - self.budget, sd[SPEND]), "min_roi": under_floor}

    def holds(self, action: Ints) -> bool:
        mean, sd = self.totals(action)
        slack = 1e-12 * (self.budget + mean[REVENUE])
        return bool(
            (self.audited or not self.campaign.bids_of(action).any())
            and self.allowed[np.arange(len(action)), action].all()
            and mean[SPEND] + self.spend_width * sd[SPEND] <= self.budget + slack
            and (self.roi_width is None or mean[MARGIN] - self.roi_width * sd[MARGIN] >= -slack)
        )

    def forecast(self, action: Ints) -> Forecast:
        return make_forecast(*self.totals(action), self.campaign.min_roi, self.holds(action))

    def best(self, objective: Floats, start: Ints) -> Ints | None:
        """The bids within the bounds with the highest objective. The search for r begins at `start`'s."""
        if not self.audited:
            return next((pause for pause in [np.zeros_like(start)] if self.holds(pause)), None)
        if self.common is not None:
            return self._best_with_common_errors(self.common, objective, start)
        near, totals = self._radii(start), total(self.mean, start)
        # As much uncertainty as the slack at `start` could carry: this lets one subcampaign explore far.
        room = np.array(
            [0.0, (self.budget - totals[SPEND]) / (self.spend_width or 1), totals[MARGIN] / (self.roi_width or 1)]
        )
        found = [self._solve(objective, radii) for radii in (near, np.maximum(1.5 * near, 0.8 * room))]
        if all(action is None for action in found):
            found = [self._solve(objective, radii) for radii in (near / 4, near / 30, np.zeros(3))]
        best = _highest(objective, found)
        return None if best is None else _highest(objective, [best, self._solve(objective, self._radii(best))])

    def best_on_average(self) -> Ints | None:
        """The best bids if the means were the truth."""
        return self._within(self.mean[REVENUE], self.mean[SPEND], self.mean[MARGIN])

    def _best_with_common_errors(self, common: CommonErrors, objective: Floats, start: Ints) -> Ints | None:
        pause = np.zeros_like(start)
        found = pause if self.holds(pause) else None
        around = start if start.any() else self.best_on_average()
        covariance, variance = np.zeros(1), np.zeros(3)
        for attempt in range(ATTEMPTS):
            if around is None or not around.any():
                break
            # Late tangents are averaged, so that the search cannot swing between two answers.
            kept, own = 0.5 * (attempt >= 2), common.covariance(around)
            covariance = kept * covariance + (1 - kept) * own
            variance = kept * variance + (1 - kept) * total(own, around)
            around = self._widened(1 + SLACK * 2**attempt)._solve_around(objective, around, covariance, variance)
            if around is not None and self.holds(around):
                found = _highest(objective, [found, around])
                if attempt:
                    break
        return found

    def _widened(self, factor: float) -> "Bounds":
        roi_width = None if self.roi_width is None else factor * self.roi_width
        return replace(self, spend_width=factor * self.spend_width, roi_width=roi_width)

    def _solve_around(self, objective: Floats, action: Ints, covariance: Floats, variance: Floats) -> Ints | None:
        """`covariance` and `variance` are the common errors', at about `action`."""
        radii = np.sqrt((total(self.variance, action) + variance).clip(0))
        tangent = self.variance + 2 * covariance - variance[:, None, None] / len(action)
        answer = replace(self, variance=tangent, common=None)._solve(objective, radii)
        if answer is not None:
            return answer
        # Far from the answer the tangent can rule out everything. This form is exact at `action` too, and 0 at a pause.
        sd = self.shared_sd + ratio(self.variance + covariance, radii[:, None, None])
        return replace(self, variance=np.zeros_like(sd), shared_sd=sd, common=None)._solve(objective, np.zeros(3))

    def _radii(self, action: Ints) -> Floats:
        return np.sqrt(total(self.variance, action))

    def _solve(self, objective: Floats, radii: Floats) -> Ints | None:
        def sd_bound(curve: int) -> Floats:
            variance, r = self.variance[curve], radii[curve]
            # With no r to go by, the sum of the standard deviations bounds √V too, and is exact for a pause.
            return self.shared_sd[curve] + (
                variance / (2 * r) + r / (2 * len(variance)) if r else np.sqrt(variance.clip(0))
            )

        spend = self.mean[SPEND] + self.spend_width * sd_bound(SPEND)
        return self._within(objective, spend, self.mean[MARGIN] - (self.roi_width or 0) * sd_bound(MARGIN))

    def _within(self, objective: Floats, spend: Floats, margin: Floats) -> Ints | None:
        # The solver's ROI limit, at a floor of 0, is Σ margin ≥ 0.
        margin = np.zeros_like(margin) if self.roi_width is None else margin
        tables = Tables(objective, margin, np.where(self.allowed, spend, 2 * self.budget))
        return best_action(self.campaign, tables, self.budget, 0.0)


def total(tables: Floats, action: Ints) -> Floats:
    return tables[..., np.arange(len(action)), action].sum(axis=-1)


def _chance(excess: float, sd: float) -> float:
    return NormalDist().cdf(excess / sd) if sd > 0 else float(excess > 0)


def _highest(objective: Floats, actions: list[Ints | None]) -> Ints | None:
    return max((a for a in actions if a is not None), key=lambda action: float(total(objective, action)), default=None)
