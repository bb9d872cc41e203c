"""Choosing bids: the most revenue, less the loss expected from breaking a limit, plus what trying them may teach.

The solver proposes the best bids at a few distances from the limits. Yesterday's bids and the lowest ones are
candidates too. The loss expected is the chance of breaking a limit times `Settings.loss` days of revenue, and bids that
are not certified lose `Settings.discount` more. So the agent keeps well away from a limit where that is cheap, and does
not give up the revenue where it is not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.outlook import Outlook, total
from safebid_agents.rules.pacing import PeriodOutlook
from safebid_agents.rules.settings import Settings
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

MARGIN_WEIGHT = 5.0  # the margin's weight against the bonus for doubt, in the proposal that maximises the margin
HOPELESS = 1e6  # bids more than this many standard deviations under the floor all count as equally bad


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

    def judged(action: Ints) -> Judged:
        risks = likely.risks(action)
        risk = min(sum(risks.values()), 1.0)
        mean, sd = likely.totals(action)
        at_stake = max(mean[REVENUE], campaign.min_roi * mean[SPEND])  # what the day earns, or ought to
        loss = settings.loss * risk + settings.discount * (not strict.certifies(action))
        tighter = SPEND if risks["budget"] > risks["min_roi"] else MARGIN
        known = float(ratio(known_sd[tighter], sd[tighter], 1.0)) ** 2
        # A day teaches by how much more doubt its bids have than the last ones, and as one more among the days seen.
        novelty = max(1 - known * len(evidence) / (len(evidence) + 1), 0.0)
        safe_to_try = (likely.room(action) >= settings.room_to_try).all()
        teaches = (1 - risk) ** 2 * novelty * safe_to_try
        return Judged(mean[REVENUE] - loss * at_stake, float(total(objective, action)), teaches)

    def best(judgements: list[Judged]) -> int:
        today, hope, teaches = np.array(judgements).T
        gain = (hope - hope[today.argmax()]).clip(0)
        return int((today + settings.learning * days_left * teaches * gain).argmax())

    proposals = _proposals(likely, objective, MARGIN_WEIGHT * likely.mean[MARGIN] + bonus, last, settings)
    judgements = [judged(action) for action in proposals]
    chosen = proposals[best(judgements)]
    if chosen is last or not strict.certifies(chosen):
        certified = strict.best(objective, chosen, settings.width, settings.width)
        if certified is not None:
            return [*proposals, certified][best([*judgements, judged(certified)])]
    return chosen


def choose_in_period(likely: PeriodOutlook, evidence: Evidence, last: Ints, settings: Settings) -> Ints:
    """The best action under a period's limits, supposing that it is kept up to the period's end.

    It maximises the period's revenue, times the chance of ending above the floor to the power `settings.loss`.
    """
    bonus = _bonus(likely, evidence, settings)
    objective = likely.mean[REVENUE] + bonus
    allowance = likely.allowance

    def log_worth(action: Ints) -> float:
        revenue = allowance.earned + float(total(objective, action)) / allowance.share
        return float(np.log(max(revenue, 1e-300)) + settings.loss * log_ndtr(max(likely.room(action)[1], -HOPELESS)))

    proposals = [likely.allowed.argmax(axis=1)]
    around = last
    for further in settings.from_periods_floor:
        found = likely.best(objective, around, 0.0, settings.width + further)
        if found is None:
            break
        proposals.append(found)
        around = found
        if likely.room(found)[1] > settings.width + settings.from_periods_floor[-1]:
            break  # the floor does not bind
    if found is None:
        mending = likely.best(MARGIN_WEIGHT * likely.mean[MARGIN] + bonus, around, 0.0, None)
        proposals += [] if mending is None else [mending]
    return max(proposals, key=log_worth)


def _days_left(evidence: Evidence) -> int:
    campaign = evidence.campaign
    return max(campaign.days - max(evidence.count - campaign.past_days, 0), 0)


def _bonus(outlook: Outlook, evidence: Evidence, settings: Settings) -> Floats:
    """What to add to each bid's revenue for its doubt, so that promising bids get tried. It fades toward the end."""
    doubt = np.sqrt(outlook.own_variance[REVENUE]) + np.sqrt(outlook.own_variance[MARGIN])
    return settings.optimism * _days_left(evidence) / evidence.campaign.days * doubt


def _proposals(outlook: Outlook, revenue: Floats, margin: Floats, last: Ints, settings: Settings) -> list[Ints]:
    """The lowest bids allowed, the last ones, and the best for each of the two objectives."""
    proposals = [outlook.allowed.argmax(axis=1)]
    if outlook.allows(last):
        proposals.append(last)
    around = last
    goals = [(revenue, *distances) for distances in settings.distances] + [(margin, settings.distances[0][0], 0.0)]
    for objective, from_budget, from_floor in goals:
        found = outlook.best(objective, around, from_budget * settings.width, from_floor * settings.width)
        if found is not None:
            proposals.append(found)
            around = found
    return proposals
