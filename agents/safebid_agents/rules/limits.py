"""The limits of the next day. Under a period, they are that day's part of what the period has left."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from safebid_agents.beliefs import REVENUE, SPEND, TINY, Beliefs, Totals
from safebid_agents.days import Days
from safebid_agents.observations import Standing, read_standing
from safebid_agents.rules.outlook import Outlook, best_within, within_reach
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import Observation

KINDS_OF_DAY = 4  # the days after the next one are planned in so many groups of like ones
PLAN_DRAWS = 32


class Limits(NamedTuple):
    budget: float  # what the day may spend
    min_roi: float
    share: float | None = None  # under a period, the day's share of the revenue of the days left
    owed: float = 0.0  # its margin, if every day earned its part and the period ended right on the floor
    owed_sd: float = 0.0  # its share of the sd that the period's margin will still have at the end
    earned: float = 0.0  # its share of the period's revenue so far

    def risks(self, totals: Totals) -> Floats:
        """The probabilities of breaking the budget and the floor. Ads stop at a period's budget, so that one holds."""
        if self.share is None:
            return totals.risks(self.budget, self.min_roi)
        margin = self.lasting(totals.mean[..., SPEND])[..., None] * [1.0, -self.min_roi]
        sd = np.sqrt(np.einsum("...i,...ij,...j->...", margin, totals.covariance, margin).clip(0))
        return ndtr(-self.distance((margin * totals.mean).sum(axis=-1), sd))[..., None] * [0.0, self.min_roi > 0]

    def lasting(self, spend: Floats) -> Floats:
        """The share of the time for which bids that spend so much can be kept up."""
        return np.minimum(self.budget / spend.clip(TINY), 1.0)

    def distance(self, margin: Floats, sd: Floats) -> Floats:
        """By how many standard deviations the period ends above its floor, if the day's `margin` has this `sd`.

        Later days can correct an error in the curves, so it counts as that of a mean over the days left.
        """
        assert self.share is not None
        spread = np.hypot(self.owed_sd, math.sqrt(self.share) * sd)
        return ratio(margin - self.owed, spread, np.where(margin >= self.owed, np.inf, -np.inf))

    def best(self, objective: Floats, revenue: Floats, spend: Floats, spreads: Floats | None = None) -> Ints | None:
        """The solver's choice on these tables. `spreads` are added to the spend and taken from the margin."""
        margin = revenue - self.min_roi * spend - self.owed / len(spend)
        if spreads is not None and self.share is None:
            spend, margin = spend + spreads[0], margin - spreads[1]
        elif spreads is not None:
            margin = margin - spreads[1]
        return best_within(objective, margin * (self.min_roi > 0), spend, self.budget)

    def at_distance(self, spreads: Floats, distance: float) -> Floats:
        """From `Spreads.around`, what `best` needs to keep so many standard deviations from the limits."""
        if self.share is not None:
            spreads = math.sqrt(self.share) * spreads + self.owed_sd / spreads.shape[1]
        return distance * spreads


def limits_of(model: Beliefs, campaign: Campaign, observation: Observation) -> Limits:
    if not campaign.period:
        return Limits(campaign.budget, campaign.min_roi)
    standing, floor = read_standing(campaign, observation), campaign.min_roi
    outlook = Outlook(model, campaign, within_reach(model, campaign, 1 / 3), PLAN_DRAWS, np.random.default_rng(0))
    factors = model.calendar(standing.days_left)
    revenues, margin = _so_far(model, campaign, standing)
    spends, margins = _plan(outlook, factors, standing.budget_left, floor, margin)
    # What the plan leaves of either limit is shared out by the size of the days.
    share, share_of_spend = factors[:, 0] / factors.sum(axis=1)
    budget = min(
        spends[0] + (standing.budget_left - spends.sum()) * share_of_spend, campaign.daily_cap * campaign.budget
    )
    owed = margins[0] - share * (margin + margins.sum())

    # The floor is judged on expected totals, and the days show those only through their noise.
    values, (revenue, spend) = model.values(), outlook.of(outlook.typical, outlook.here)
    earns, costs = max(revenue.sum(), TINY), max(spend.sum(), TINY)
    whole = revenues + revenue * factors[REVENUE].sum() * min(standing.budget_left / costs / factors[SPEND].sum(), 1.0)
    of_spend, of_roi, _ = model.noise(revenue, spend)
    noise = (of_roi * floor * costs + min(of_spend, 1.0) * (earns - floor * costs) ** 2 / earns) * whole.sum()
    variance = noise + ((whole * values.own_sd) ** 2).sum() + (whole @ values.period_sd) ** 2
    return Limits(max(budget, 0.0), floor, share, owed, share * math.sqrt(variance), share * revenues.sum())


def _so_far(model: Beliefs, campaign: Campaign, standing: Standing) -> tuple[Floats, float]:
    """The period's revenue by subcampaign, and its margin. Clicks count at their value, as their sales may be late."""
    days, values = model.days, model.values()
    within = _in_this_period(days, standing)
    revenues = (days.exposure * values.past * within) @ days.clicks * values.mean
    unseen = 0.0 if campaign.values_known else revenues.sum() - days.revenue[within].sum()
    return revenues, standing.margin + unseen


def _in_this_period(days: Days, standing: Standing) -> np.ndarray:
    """A new period begins whenever the days left do not fall. The campaign's first day begins one too."""
    left = days.days_left
    goes_on = (np.diff(left, prepend=np.inf) < 0) & (days.numbers > 0) & (left >= standing.days_left)
    return np.logical_and.accumulate(goes_on[::-1])[::-1]


def _plan(outlook: Outlook, factors: Floats, budget: float, floor: float, margin: float) -> Floats:
    """Each day's spend and margin under the best bids for all the days left: (2, days). 0 if there are none."""
    planned = np.zeros_like(factors)
    later = 1 + np.argsort(factors[REVENUE, 1:] / factors[SPEND, 1:])
    kinds = [days for days in (np.zeros(1, int), *np.array_split(later, KINDS_OF_DAY)) if len(days)]
    revenue, spend = np.hstack([factors[:, days].sum(axis=1)[:, None, None] * outlook.typical for days in kinds])
    choice = None
    if np.ptp(np.log(factors), axis=1).max() > 0.05:  # days that are more alike need no plan
        choice = best_within(revenue, revenue - floor * spend + margin / len(revenue), spend, budget)
    if choice is not None:
        for days, own in zip(kinds, choice.reshape(len(kinds), -1), strict=True):
            revenues, spends = factors[:, days] * outlook.of(outlook.typical, own).sum(axis=1, keepdims=True)
            planned[:, days] = spends, revenues - floor * spends
    return planned


def certificate_risk(campaign: Campaign, risk: float) -> float:
    """The probability of a violation that one certificate allows. The days, or the periods, share `risk` evenly."""
    return risk / math.ceil(campaign.days / (campaign.period or 1))
