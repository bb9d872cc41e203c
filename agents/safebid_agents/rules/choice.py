"""Choosing bids: the most revenue, less the loss expected from breaking a limit, plus what trying them may teach.

The solver proposes the best bids at a few distances from the limits. Yesterday's bids, the lowest ones and the
smallest step into the unknown are candidates too. The loss expected is the chance of breaking a limit times
`Settings.loss` days of revenue, and bids that are not certified lose `Settings.discount` more. So the agent keeps well
away from a limit where that is cheap, and does not give up the revenue where it is not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.outlook import Outlook, total
from safebid_agents.rules.pacing import PeriodOutlook
from safebid_agents.rules.selection import TRIFLE
from safebid_agents.rules.settings import Settings
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints


class Judged(NamedTuple):
    today: float  # the revenue, less the expected loss
    hope: float  # the revenue, if the doubts turn out well
    teaches: float  # how likely the day is to find that out


def choose(likely: Outlook, strict: Outlook, evidence: Evidence, last: Ints, settings: Settings) -> Ints:
    """The best action under daily limits. `likely` is what to expect, and `strict` what a certificate allows for."""
    campaign = evidence.campaign
    days_left = _days_left(evidence)
    bonus = _bonus(likely, evidence, settings)
    objective = likely.mean[REVENUE] + bonus
    known_sd = likely.totals(last)[1]

    def judged(action: Ints, is_smallest_step: bool = False) -> Judged:
        risks = likely.risks(action)
        risk = min(sum(risks.values()), 1.0)
        mean, sd = likely.totals(action)
        at_stake = max(mean[REVENUE], campaign.min_roi * mean[SPEND])  # what the day earns, or ought to
        tighter = SPEND if risks["budget"] > risks["min_roi"] else MARGIN
        known = float(ratio(known_sd[tighter], sd[tighter], 1.0)) ** 2
        # A day teaches by how much more doubt its bids have than the last ones, and as one more among the days seen.
        novelty = max(1 - known * len(evidence) / (len(evidence) + 1), 0.0)
        # One day's sales cannot show whether bids kept the floor, so then nothing is learned by going near it either.
        rooms = likely.room(action)[: 1 if campaign.values_known else 2]
        safe_to_try = is_smallest_step or rooms.min() >= np.mean(settings.distances) * settings.width
        teaches = (1 - risk) ** 2 * novelty * safe_to_try
        loss = settings.loss * risk + settings.discount * (not strict.certifies(action))
        return Judged(mean[REVENUE] - loss * at_stake, float(total(objective, action)), teaches)

    def best(judgements: list[Judged]) -> int:
        today, hope, teaches = np.array(judgements).T
        gain = (hope - hope[today.argmax()]).clip(0)
        return int((today + settings.learning * days_left * teaches * gain).argmax())

    proposals = _proposals(likely, objective, likely.mean[MARGIN] + bonus, last, settings)
    judgements = [judged(action) for action in proposals]
    best_today = proposals[int(np.argmax([judgement.today for judgement in judgements]))]
    step = _smallest_step(likely, objective, evidence, best_today)
    if step is not None:
        proposals.append(step)
        judgements.append(judged(step, is_smallest_step=True))
    chosen = proposals[best(judgements)]
    if chosen is last or not strict.certifies(chosen):
        certified = strict.best(objective, chosen, settings.width, settings.width)
        if certified is not None:
            return [*proposals, certified][best([*judgements, judged(certified)])]
    return chosen


def choose_in_period(likely: PeriodOutlook, evidence: Evidence, last: Ints, settings: Settings) -> Ints:
    """The best action under a period's limits, supposing that it is kept up to the period's end.

    It maximises the period's revenue, times the chance of ending above the floor to a power. Doubt about the values
    shrinks as sales come in, in time to act on, and has the power 1. Noise cannot be learned away, and where lower bids
    win next to nothing a deficit cannot be made up either. So noise has the power 1 / `risk`.
    """
    bonus = _bonus(likely, evidence, settings)
    objective = likely.mean[REVENUE] + bonus
    allowance = likely.allowance

    proposals = [likely.allowed.argmax(axis=1)]
    around = last
    for share in settings.period_distances:
        found = likely.best(objective, around, 0.0, share * settings.width)
        if found is None:
            break
        proposals.append(found)
        around = found
        if likely.room(found)[1] > settings.period_distances[-1] * settings.width:
            break  # the floor does not bind
    most_margin = likely.best(likely.mean[MARGIN] + allowance.share * bonus, around, 0.0, None)
    proposals += [] if most_margin is None else [most_margin]
    rooms = [likely.room(action)[1] for action in proposals]
    power = 1 + allowance.noise_share * (1 / settings.risk - 1)
    revenues = allowance.earned + np.array([total(objective, action) for action in proposals]) / allowance.share
    return proposals[(np.log(revenues.clip(1e-300)) + power * log_ndtr(rooms)).argmax()]


def _smallest_step(outlook: Outlook, objective: Floats, evidence: Evidence, action: Ints) -> Ints | None:
    """`action` with one bid raised to the next on its grid: the untried one that promises most for what it may cost.

    On a coarse grid no step is safe beforehand. So the smallest is judged by its worth, however near a limit it goes.
    """
    each = np.arange(len(action))
    higher = np.minimum(action + 1, evidence.campaign.grid_sizes - 1)
    gain = objective[each, higher] - objective[each, action]
    cost = outlook.mean[SPEND, each, higher] - outlook.mean[SPEND, each, action]
    promise = ratio(gain, cost.clip(0) + np.sqrt(outlook.variance[SPEND, each, higher]))
    more_revenue = outlook.mean[REVENUE, each, higher] - outlook.mean[REVENUE, each, action]
    is_coarse = more_revenue > TRIFLE * (outlook.revenue(action) or np.inf)  # from a pause, a probe does the trying
    promise *= is_coarse & outlook.allowed[each, higher] & ~evidence.tried()[each, higher]
    return np.where(each == promise.argmax(), higher, action) if promise.max() > 0 else None


def _days_left(evidence: Evidence) -> int:
    campaign = evidence.campaign
    return max(campaign.days - max(evidence.count - campaign.past_days, 0), 0)


def _bonus(outlook: Outlook, evidence: Evidence, settings: Settings) -> Floats:
    """What to add to each bid's revenue for its doubt, so that promising bids get tried. It fades toward the end.

    Far from its data a model's doubt is boundless. No bid is credited with more than its share of a good day.
    """
    campaign = evidence.campaign
    good_day = max(outlook.revenue(evidence.last_action), campaign.min_roi * campaign.budget) or np.inf
    doubt = np.sqrt(outlook.own_variance[REVENUE]) + np.sqrt(outlook.own_variance[MARGIN])
    doubt = np.minimum(doubt, good_day / campaign.n_subcampaigns)
    return settings.optimism * _days_left(evidence) / campaign.days * doubt


def _proposals(outlook: Outlook, revenue: Floats, margin: Floats, last: Ints, settings: Settings) -> list[Ints]:
    """The lowest bids allowed, the last ones, and the best for each of the two objectives."""
    proposals = [outlook.allowed.argmax(axis=1)]
    if outlook.allows(last):
        proposals.append(last)
    around = last
    goals = [(revenue, share, share) for share in settings.distances] + [(margin, settings.distances[0], 0.0)]
    for objective, from_budget, from_floor in goals:
        found = outlook.best(objective, around, from_budget * settings.width, from_floor * settings.width)
        if found is not None:
            proposals.append(found)
            around = found
    return proposals
