"""The forecast: what any bids would bring, and how likely they are to break a limit.

A total is taken to be normal. Its variance is the model's, as the feedback has corrected it, plus that of the steps
which may hide at bids never played. Errors of different subcampaigns mostly cancel, so their variances add, where the
paper adds standard deviations. Errors that they share count in full. The day's bids depend only on the past, so their
posterior holds as it stands, with no union bound over the other bids.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.intervals import make_forecast
from safebid_advice.forecasting.engine.posterior import MARGIN, REVENUE, SPEND, MoneyPosterior
from safebid_advice.forecasting.engine.settings import Settings
from safebid_agents.beliefs import Forecast
from safebid_agents.tables import tried_neighbours
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

MARGIN_SHARE = 0.5  # a step in spend brings revenue too, so it costs the margin only this share of min_roi × its size


@dataclass(frozen=True)
class GridForecast:
    """A forecast of the average day at every bid, with the limits by which to judge it.

    The first four tables end in the axes (revenue, spend and margin; subcampaigns; bids), as in a `MoneyPosterior`.
    """

    campaign: Campaign
    mean: Floats
    shared: Floats  # the errors that all subcampaigns share, one table for each source
    own_variance: Floats  # the variance of each subcampaign's own errors
    hidden_variance: Floats  # the variance added for steps that may hide at bids never played
    allowed: NDArray[np.bool_]  # (subcampaigns, bids): whether a bid may be chosen
    # Whether a bid is near enough to the data to be certified. It differs from `allowed` only in the advice.
    in_reach: NDArray[np.bool_]
    width: float  # how many standard deviations certified bids keep from each limit
    checked: bool  # whether enough of the model's forecasts have been compared with their days

    @cached_property
    def variance(self) -> Floats:
        return self.own_variance + self.hidden_variance

    @property
    def lowest_action(self) -> Ints:
        return self.allowed.argmax(axis=1)

    def with_limits(self, budget: float, min_roi: float) -> "GridForecast":
        """The same forecasts, judged by other limits. The floor that is replaced must be above 0."""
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
        """The expected total revenue, spend and margin of these bids, and the standard deviation of each."""
        variance = total(self.variance, action) + (total(self.shared, action) ** 2).sum(axis=0)
        return total(self.mean, action), np.sqrt(variance)

    def cell_sd(self) -> Floats:
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))

    def revenue(self, action: Ints | None) -> float:
        return 0.0 if action is None else float(total(self.mean[REVENUE], action))

    def distances(self, action: Ints) -> Floats:
        """How many standard deviations the totals lie within the budget, and within the ROI floor."""
        mean, sd = self.totals(action)
        slack = np.array([self.campaign.budget - mean[SPEND], mean[MARGIN] if self.campaign.min_roi else np.inf])
        slack += 1e-12 * (mean[SPEND] + mean[REVENUE])  # rounding breaks no limit
        return ratio(slack, sd[[SPEND, MARGIN]], np.where(slack < 0, -np.inf, np.inf))

    def risks(self, action: Ints) -> dict[str, float]:
        """The chance of breaking each limit."""
        budget, floor = (NormalDist().cdf(-distance) for distance in self.distances(action))
        return {"budget": budget, "min_roi": floor}

    def allows(self, action: Ints) -> bool:
        return bool(total(self.allowed, action) == len(action))

    def reaches(self, action: Ints) -> bool:
        return bool(total(self.in_reach, action) == len(action))

    def is_sure(self, action: Ints) -> bool:
        """Whether the chances of breaking the two limits add up to no more than a certificate allows."""
        return sum(self.risks(action).values()) <= NormalDist().cdf(-self.width)

    def certifies(self, action: Ints) -> bool:
        """Whether the model is checked, and the bids are in reach and sure to keep the limits.

        Pausing everything needs no check of the model.
        """
        checked = self.checked or not self.campaign.bids_of(action).any()
        return checked and self.reaches(action) and self.is_sure(action)

    def intervals(self, action: Ints) -> Forecast:
        """The totals of these bids, as users see them."""
        return make_forecast(*self.totals(action), self.campaign.min_roi, self.certifies(action))


def forecast_of(
    posterior: MoneyPosterior, evidence: Evidence, settings: Settings, allowed: NDArray[np.bool_], checked: bool
) -> GridForecast:
    """The posterior with the campaign's limits, and with all the variance that hidden steps may add."""
    return GridForecast(
        campaign=evidence.campaign,
        mean=posterior.mean,
        shared=posterior.shared,
        own_variance=posterior.variance,
        hidden_variance=(settings.hidden_step * largest_hidden_steps(posterior.mean, evidence)) ** 2,
        allowed=allowed,
        in_reach=allowed,
        width=settings.width,
        checked=checked,
    )


def largest_hidden_steps(mean: Floats, evidence: Evidence) -> Floats:
    """The largest step in spend, and in margin, that could hide at each bid. Shaped like `mean`; 0 at bids played.

    Spend never falls as the bid rises, so between two tried bids a step is at most the difference of theirs. An error
    within a range R has tails no heavier than a normal one with the sd R / 2, whatever its law (Hoeffding's lemma).
    """
    campaign = evidence.campaign
    spend = mean[SPEND]
    tried = evidence.tried()
    below, above, beyond = tried_neighbours(tried)

    # Above the highest bid tried, an even share of the budget may hide. A budget far above any day's spend says nothing
    # of a step's size, so twice the largest day's spend then takes its place.
    at_stake = min(campaign.budget, 2 * evidence["spend"].sum(axis=1).max(initial=0.0))
    step = at_stake / campaign.n_subcampaigns
    rise = np.where(beyond, spend + step, spend.take(above)) - spend.take(below)
    return np.array([0.0, 1.0, MARGIN_SHARE * campaign.min_roi])[:, None, None] * rise * ~tried


def total(tables: NDArray, action: Ints) -> Floats:
    """The tables' entries at `action`, summed over the subcampaigns. `action` may have a row for each of many days."""
    return tables[..., np.arange(action.shape[-1]), action].sum(axis=-1)
