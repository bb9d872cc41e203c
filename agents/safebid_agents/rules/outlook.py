"""What to expect of any bids, and the best bids that keep some distance from both limits."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.forecast import Forecast, make_forecast
from safebid_agents.rules.selection import Tables, best_action
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

SPARE = 0.02  # the solver's bound is only near the true one, so it is asked for this share more
ATTEMPTS = 4


@dataclass(frozen=True)
class Outlook:
    """The first tables end in (revenue, spend and margin; subcampaigns; bids), as in a `MoneyPosterior`."""

    campaign: Campaign
    mean: Floats
    shared: Floats
    own_variance: Floats
    hidden_variance: Floats  # of steps at the bids never played
    allowed: NDArray[np.bool_]  # (subcampaigns, bids): those that may be chosen,
    in_reach: NDArray[np.bool_]  # and those near enough to the data to be certified
    width: float  # the standard deviations that a certificate keeps from each limit
    checked: bool  # whether there are days enough to check the model by

    @cached_property
    def variance(self) -> Floats:
        return self.own_variance + self.hidden_variance

    def with_limits(self, budget: float, min_roi: float) -> "Outlook":
        """The same forecasts, judged by other limits. Its own floor must be above 0."""
        share = min_roi / self.campaign.min_roi

        def of_means(tables: Floats) -> Floats:
            tables = tables.copy()
            tables[..., MARGIN, :, :] = tables[..., REVENUE, :, :] - min_roi * tables[..., SPEND, :, :]
            return tables

        # The new margin is a mix of the revenue and the old margin.
        of_revenue, of_spend, of_margin = self.own_variance
        of_margin = (1 - share) * (of_revenue - share * self.campaign.min_roi**2 * of_spend) + share * of_margin
        return replace(
            self,
            campaign=self.campaign.replace(budget=budget, min_roi=min_roi),
            mean=of_means(self.mean),
            shared=of_means(self.shared),
            own_variance=np.array([of_revenue, of_spend, of_margin.clip(0)]),
            hidden_variance=self.hidden_variance * np.array([1.0, 1.0, share**2])[:, None, None],
        )

    def totals(self, action: Ints) -> tuple[Floats, Floats]:
        """Each curve's total, and its standard deviation."""
        variance = total(self.variance, action) + (total(self.shared, action) ** 2).sum(axis=0)
        return total(self.mean, action), np.sqrt(variance)

    def cell_sd(self) -> Floats:
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))

    def revenue(self, action: Ints | None) -> float:
        return 0.0 if action is None else float(total(self.mean[REVENUE], action))

    def room(self, action: Ints) -> Floats:
        """How many standard deviations the totals lie within the budget, and within the ROI floor."""
        mean, sd = self.totals(action)
        room = np.array([self.campaign.budget - mean[SPEND], mean[MARGIN] if self.campaign.min_roi else np.inf])
        room += 1e-12 * (mean[SPEND] + mean[REVENUE])  # rounding breaks no limit
        return ratio(room, sd[[SPEND, MARGIN]], np.where(room < 0, -np.inf, np.inf))

    def risks(self, action: Ints) -> dict[str, float]:
        """The chance of breaking each limit."""
        budget, floor = (NormalDist().cdf(-room) for room in self.room(action))
        return {"budget": budget, "min_roi": floor}

    def allows(self, action: Ints) -> bool:
        return bool(total(self.allowed, action) == len(action))

    def reaches(self, action: Ints) -> bool:
        return bool(total(self.in_reach, action) == len(action))

    def is_sure(self, action: Ints) -> bool:
        """Whether the chances of breaking the two limits add up to no more than a certificate allows."""
        return sum(self.risks(action).values()) <= NormalDist().cdf(-self.width)

    def certifies(self, action: Ints) -> bool:
        """A pause needs no check."""
        checked = self.checked or not self.campaign.bids_of(action).any()
        return checked and self.reaches(action) and self.is_sure(action)

    def forecast(self, action: Ints) -> Forecast:
        return make_forecast(*self.totals(action), self.campaign.min_roi, self.certifies(action))

    def best(self, objective: Floats, around: Ints, from_budget: float, from_floor: float | None) -> Ints | None:
        """The bids with the highest objective that keep about so many standard deviations from each limit.

        A `from_floor` of None leaves the ROI floor out.

        The distances are exact at the action `around`. So what it finds is a proposal, to be judged exactly.
        """
        budget, spend, margin = self.limit_tables(around, from_budget, from_floor or 0.0)
        spend = np.where(self.allowed, spend, 2 * max(budget, self.campaign.budget))
        if from_floor is None or not self.campaign.min_roi:
            margin = np.zeros_like(spend)
        # The solver's ROI limit, at a floor of 0, is Σ margin ≥ 0.
        return best_action(self.campaign, Tables(objective, margin, spend), budget, 0.0)

    def limit_tables(self, around: Ints, from_budget: float, from_floor: float) -> tuple[float, Floats, Floats]:
        """A budget, the spend that must keep within it, and the margin that must not be negative."""
        doubt = self.doubt(around)
        spend = self.mean[SPEND] + from_budget * doubt[SPEND]
        return self.campaign.budget, spend, self.mean[MARGIN] - from_floor * doubt[MARGIN]

    def best_certified(self, objective: Floats, around: Ints) -> Ints | None:
        """Each answer gives the next tangent, until no better one is found. None if no bids can be certified."""
        found = [self.allowed.argmax(axis=1), around]
        for attempt in range(ATTEMPTS * self.checked):
            width = self.width * (1 + attempt * SPARE)  # where both limits bind, each must leave room for the other
            answer = self.best(objective, found[-1], width, width)
            if answer is not None and (answer == found[-1]).all() and self.certifies(answer):
                break
            found.append(found[0] if answer is None else answer)
        certified = [action for action in found if self.allows(action) and self.certifies(action)]
        return max(certified, key=lambda action: float(total(objective, action)), default=None)

    def doubt(self, around: Ints) -> Floats:
        """A total's standard deviation as a sum over the subcampaigns, which the solver needs: its tangent at `around`.

        The tangent is far too high for a bid with much more doubt than those, which adds its own at most.
        """
        sd = self.totals(around)[1][:, None, None]
        base = total(self.variance, around)[:, None, None] / len(around) / 2
        shared = np.einsum("sc,scjq->cjq", total(self.shared, around), self.shared)
        tangent = ratio(base + shared, sd) + np.minimum(ratio(self.variance / 2, sd), np.sqrt(self.variance))
        if not sd[SPEND:].all():
            tangent = np.where(sd > 0, tangent, self.cell_sd())  # a pause has no tangent
        return (1 + SPARE) * tangent


def total(tables: NDArray, action: Ints) -> Floats:
    """Summed over the subcampaigns. `action` may have a row for each of several days."""
    return tables[..., np.arange(action.shape[-1]), action].sum(axis=-1)
