"""Choosing a day's bids: the most revenue, less the expected penalty for a violation, plus the value of information.

A few candidates are compared. The solver proposes the best bids at a set distance from the limits. Yesterday's
bids, the lowest ones, and the smallest step to an untried bid are candidates too. Unless new and certified bids win, so
is a safer proposal, at a certificate's distance. So the agent keeps well away from a limit where that is cheap, and
does not give up the revenue where it is not.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.forecast import GridForecast, total
from safebid_agents.rules.settings import Settings
from safebid_agents.solving import NEGLIGIBLE
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints


class Candidate(NamedTuple):
    action: Ints
    worth_today: float  # the revenue, less the expected penalty
    optimistic_revenue: float  # the revenue, if the uncertain bids turn out well
    information: float  # from 0 to 1: how far one day at these bids would show whether they do


def choose(likely: GridForecast, strict: GridForecast, evidence: Evidence, settings: Settings) -> Ints:
    """The best action under daily limits. `likely` is what to expect, and `strict` what a certificate allows for."""
    bonus = exploration_bonus(likely, evidence, settings)
    optimistic = likely.mean[REVENUE] + bonus
    candidate = partial(_candidate, likely, strict, evidence, settings, optimistic)
    # A gain that is found today is earned again on some of the days left.
    days_of_gain = settings.learning * days_left(evidence)

    candidates = list(map(candidate, _proposals(likely, bonus, evidence.last_action, settings)))
    step = _smallest_step(likely, optimistic, evidence, _best(candidates, days_of_gain=0.0))
    if step is not None:
        candidates.append(candidate(step, may_go_near_a_limit=True))
    chosen = _best(candidates, days_of_gain)
    if chosen is evidence.last_action or not strict.certifies(chosen):
        safer = strict.best(optimistic, chosen, settings.width, settings.width)
        if safer is not None:
            return _best([*candidates, candidate(safer)], days_of_gain)
    return chosen


def exploration_bonus(forecast: GridForecast, evidence: Evidence, settings: Settings) -> Floats:
    """What to add to each bid's revenue for its uncertainty, as an upper confidence bound does. It fades with the days.

    Far from its data a model's sd is boundless. So no bid is credited with more than its share of a good day.
    """
    campaign = evidence.campaign
    good_day = max(forecast.revenue(evidence.last_action), campaign.min_roi * campaign.budget) or np.inf
    sd = np.minimum(np.sqrt(forecast.own_variance[REVENUE]), good_day / campaign.n_subcampaigns)
    return settings.optimism * days_left(evidence) / campaign.days * sd


def days_left(evidence: Evidence) -> int:
    campaign = evidence.campaign
    return max(campaign.days - max(evidence.count - campaign.past_days, 0), 0)


def _best(candidates: list[Candidate], days_of_gain: float) -> Ints:
    """Each candidate's gain is the optimistic revenue that it adds to that of the best one for today alone."""
    _, worth_today, optimistic_revenue, information = map(np.array, zip(*candidates, strict=True))
    gain = (optimistic_revenue - optimistic_revenue[worth_today.argmax()]).clip(0)
    return candidates[(worth_today + days_of_gain * information * gain).argmax()].action


def _candidate(
    likely: GridForecast,
    strict: GridForecast,
    evidence: Evidence,
    settings: Settings,
    optimistic: Floats,
    action: Ints,
    may_go_near_a_limit: bool = False,
) -> Candidate:
    campaign = evidence.campaign
    risks = likely.risks(action)
    risk = min(sum(risks.values()), 1.0)
    mean, sd = likely.totals(action)
    at_stake = max(mean[REVENUE], campaign.min_roi * mean[SPEND])  # what the day earns, or ought to
    penalty = settings.penalty * risk + settings.discount * (not strict.certifies(action))

    # The value of information. Bids that are more uncertain than yesterday's, on the riskier limit, tell us more.
    # Even yesterday's tell a little, as one more day among those seen.
    riskier = SPEND if risks["budget"] > risks["min_roi"] else MARGIN
    already_known = float(ratio(likely.totals(evidence.last_action)[1][riskier], sd[riskier], 1.0)) ** 2
    novelty = max(1 - already_known * len(evidence) / (len(evidence) + 1), 0.0)
    # Apart from the smallest step, information is no reason to go near the budget. Nor near the floor, if values are
    # unknown: one day's sales cannot show whether the bids kept it.
    from_budget, from_floor = likely.distances(action)
    distance = from_budget if campaign.values_known else min(from_budget, from_floor)
    may_be_tried = may_go_near_a_limit or distance >= settings.distance * settings.width
    information = (1 - risk) ** 2 * novelty * may_be_tried
    return Candidate(action, mean[REVENUE] - penalty * at_stake, float(total(optimistic, action)), information)


def _proposals(forecast: GridForecast, bonus: Floats, last: Ints, settings: Settings) -> list[Ints]:
    """The lowest bids, the last ones, the most revenue at the set distance, and the most margin in the budget."""
    proposals = [forecast.lowest_action]
    if forecast.allows(last):
        proposals.append(last)
    distance = settings.distance * settings.width
    around = last
    for curve, from_floor in ((REVENUE, distance), (MARGIN, 0.0)):
        found = forecast.best(forecast.mean[curve] + bonus, around, distance, from_floor)
        if found is not None:
            proposals.append(found)
            around = found
    return proposals


def _smallest_step(forecast: GridForecast, optimistic: Floats, evidence: Evidence, action: Ints) -> Ints | None:
    """`action` with one bid raised to the next on its grid: the untried one that promises most for what it may cost.

    On a coarse grid no step is safe beforehand. So the smallest is judged by its worth, however near a limit it goes.
    """
    each = np.arange(len(action))
    higher = np.minimum(action + 1, evidence.campaign.grid_sizes - 1)
    gain = optimistic[each, higher] - optimistic[each, action]
    cost = forecast.mean[SPEND, each, higher] - forecast.mean[SPEND, each, action]
    promise = ratio(gain, cost.clip(0) + np.sqrt(forecast.variance[SPEND, each, higher]))
    more_revenue = forecast.mean[REVENUE, each, higher] - forecast.mean[REVENUE, each, action]
    is_coarse = more_revenue > NEGLIGIBLE * (forecast.revenue(action) or np.inf)  # from a pause, a probe tries instead
    promise *= is_coarse & forecast.allowed[each, higher] & ~evidence.tried()[each, higher]
    return np.where(each == promise.argmax(), higher, action) if promise.max() > 0 else None
