"""Limits over a period: what today may spend and must earn, so that the period ends well."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import Evidence
from safebid_agents.observations import Standing
from safebid_agents.posterior import MARGIN, REVENUE, SPEND, MoneyPosterior
from safebid_agents.rules.forecast import GridForecast, forecast_of, total
from safebid_agents.rules.settings import Settings
from safebid_agents.rules.trust_region import RISE
from safebid_agents.solving import Tables, best_choice
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

KINDS_OF_DAY = 5  # the days after today are planned in so many groups of like ones
ALIKE = 0.05  # days that differ by less than this share need no plan


class Period(NamedTuple):
    """The rest of a period."""

    standing: Standing  # the budget and days left, and the margin so far
    factors: Floats  # (2, days left): each day's revenue and spend over an ordinary day's, at the same bids


class Allowance(NamedTuple):
    """Today's part of the period's limits."""

    share: float  # today's share of the revenue that the days left would bring at the same bids
    spend: float  # what today may spend
    margin: float  # what today must earn: if every day earned its part, the period would end right on the floor
    margin_sd: float  # today's share of the sd that the period's margin will still have at its end
    earned: float  # the period's revenue so far
    noise_share: float  # the share of that margin's variance that is noise, and not uncertainty about the values


@dataclass(frozen=True)
class PeriodForecast(GridForecast):
    """A forecast under a period's limits.

    Ads stop when the budget is spent, so it only sets the pace. The floor is kept if the period ends above it.
    """

    allowance: Allowance
    exposure: float  # the share of the error in today's margin that the days left do not average out

    def distances(self, action: Ints) -> Floats:
        if not self.campaign.min_roi:
            return np.full(2, np.inf)
        mean, sd = self.totals(action)
        # Bids that run ahead of the pace leave fewer days to earn on.
        lasting = min(float(ratio(self.allowance.spend, mean[SPEND], 1.0)), 1.0)
        slack = min(mean[MARGIN], lasting * mean[MARGIN]) - self.allowance.margin + 1e-12 * mean[REVENUE]
        slack_sd = np.hypot(self.allowance.margin_sd, self.exposure * sd[MARGIN])
        return np.array([np.inf, ratio(slack, slack_sd, np.inf if slack >= 0 else -np.inf)])

    def limit_tables(self, around: Ints, from_budget: float, from_floor: float) -> tuple[float, Floats, Floats]:
        sd = self.exposure * self.sd_tangent(around)[MARGIN] + self.allowance.margin_sd / len(around)
        margin = self.mean[MARGIN] - self.allowance.margin / len(around) - from_floor * sd
        return self.allowance.spend, self.mean[SPEND], margin


def period_forecast_of(
    posterior: MoneyPosterior,
    evidence: Evidence,
    settings: Settings,
    allowed: NDArray[np.bool_],
    checked: bool,
    period: Period,
) -> PeriodForecast:
    """As `forecast.forecast_of`, for today in the `period`. The `posterior` is of an ordinary day."""
    allowance = allowance_of(posterior, evidence, period)
    todays = posterior.scaled(period.factors[REVENUE, 0], period.factors[SPEND, 0], evidence.campaign.min_roi)
    daily = forecast_of(todays, evidence, settings, allowed, checked)
    return PeriodForecast(**vars(daily), allowance=allowance, exposure=np.sqrt(allowance.share))


def allowance_of(posterior: MoneyPosterior, evidence: Evidence, period: Period) -> Allowance:
    """Today's part of the period's limits. `posterior` describes an ordinary day, without the calendar's effects."""
    earned, margin, variances = _so_far(posterior, evidence, period)
    cap = evidence.campaign.daily_cap * evidence.campaign.budget
    spends, margins = _plan(posterior, evidence, period, margin)
    margins = margins * ratio(np.minimum(spends, cap), spends, 1.0)
    spends = np.minimum(spends, cap)
    # What the plan leaves of either limit is shared out by the size of the days.
    sizes = period.factors[SPEND] * (spends < cap)
    spend = spends[0] + (period.standing.budget_left - spends.sum()) * float(ratio(sizes[0], sizes.sum()))
    share = float(period.factors[REVENUE, 0] / period.factors[REVENUE].sum())
    owed = margins[0] - share * (margin + margins.sum())
    noise_share = float(ratio(variances[0], variances.sum(), 1.0))
    margin_sd = share * float(np.sqrt(variances.sum()))
    return Allowance(share, float(np.clip(spend, 0.0, cap)), owed, margin_sd, earned, noise_share)


def _so_far(posterior: MoneyPosterior, evidence: Evidence, period: Period) -> tuple[float, float, Floats]:
    """The period's revenue and margin so far, and its final margin's variances: from noise, and from the values.

    The floor is judged on expected totals. So clicks count at their value, not by the sales known so far.
    """
    campaign, values = evidence.campaign, posterior.values
    if not len(evidence):
        return 0.0, period.standing.margin, np.zeros(2)
    within = np.arange(len(evidence)) >= len(evidence) - period.standing.days_played
    revenues = evidence.selling_clicks[within].sum(axis=0) * values.mean
    margin = period.standing.margin
    if not campaign.values_known:
        margin += revenues.sum() - evidence["revenue"][within].sum()

    recent = evidence.last(2 * (campaign.period or 1))
    expected = total(posterior.mean, recent["action"])
    seen = recent["clicks"] @ values.mean - campaign.min_roi * recent["spend"].sum(axis=1)
    # Noise in the margin is taken to grow as the root of the spend, as that of counts does.
    noise = ratio((seen - expected[MARGIN]) ** 2 @ recent.weights, expected[SPEND] @ recent.weights)
    last = np.arange(campaign.n_subcampaigns), evidence.last_action
    coming = period.factors.sum(axis=1)[:, None] * posterior.mean[:MARGIN, *last]
    coming *= min(float(ratio(period.standing.budget_left, coming[SPEND].sum(), 1.0)), 1.0)
    whole_spend = ratio(revenues.sum() - margin, campaign.min_roi) + coming[SPEND].sum()
    whole_revenues = revenues + coming[REVENUE]
    by_values = ((whole_revenues * values.own_sd) ** 2).sum() + (whole_revenues @ values.shared_sd) ** 2
    return float(revenues.sum()), float(margin), np.array([noise * max(whole_spend, 0.0), by_values])


def _plan(posterior: MoneyPosterior, evidence: Evidence, period: Period, margin_so_far: float) -> Floats:
    """Each day's spend and margin under the best bids for all the days left: (2, days left). 0 if there are none."""
    campaign, factors = evidence.campaign, period.factors
    planned = np.zeros_like(factors)
    if np.ptp(np.log(factors), axis=1).max() < ALIKE:
        return planned  # the days are alike, so `allowance_of` shares the limits out without a plan
    later = 1 + np.argsort(factors[REVENUE, 1:] / factors[SPEND, 1:])
    kinds = [days for days in (np.zeros(1, int), *np.array_split(later, KINDS_OF_DAY)) if len(days)]
    tables = [factors[:, days].sum(axis=1)[:, None, None] * posterior.mean[:MARGIN] for days in kinds]
    revenue, spend = np.concatenate(tables, axis=1)
    highest = np.maximum(evidence["bids"].max(axis=0), campaign.bid_table[:, 0])
    too_high = np.tile(campaign.bid_table > RISE * highest[:, None], (len(kinds), 1))
    margin = revenue - campaign.min_roi * spend + margin_so_far / len(revenue)
    budget = period.standing.budget_left
    choice = best_choice(Tables(revenue, margin, np.where(too_high, 2 * budget + 1, spend)), budget, 0.0)
    if choice is not None:
        for days, action in zip(kinds, choice.reshape(len(kinds), -1), strict=True):
            revenues, spends = factors[:, days] * total(posterior.mean[:MARGIN], action)[:, None]
            planned[:, days] = spends, revenues - campaign.min_roi * spends
    return planned
