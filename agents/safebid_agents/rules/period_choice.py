"""Choosing a day's bids under a period's limits, supposing that they are kept up to the period's end.

The choice maximises revenue × P(the period ends above the floor)^k. Where the uncertainty is about the values, k is 1,
since it shrinks as sales come in, in time to act on. Where it is noise, k is 1 / `risk`: noise cannot be learned away,
and where lower bids win next to nothing a deficit cannot be made up either. A mix of the two gets a k between.
"""

import numpy as np
from scipy.special import log_ndtr

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE
from safebid_agents.rules.choice import exploration_bonus
from safebid_agents.rules.forecast import GridForecast, total
from safebid_agents.rules.period import PeriodForecast
from safebid_agents.rules.settings import Settings
from safebid_gym.internal.checks import Ints

FLOOR = 1  # the floor's place among a forecast's distances


def choose_in_period(likely: GridForecast, strict: GridForecast, evidence: Evidence, settings: Settings) -> Ints:
    """As `choice.choose`. A certificate earns nothing here, so `strict` is not used."""
    assert isinstance(likely, PeriodForecast)
    allowance = likely.allowance
    bonus = exploration_bonus(likely, evidence, settings)
    optimistic = likely.mean[REVENUE] + bonus

    proposals = [likely.lowest_action]
    around = evidence.last_action
    for share in settings.period_distances:
        found = likely.best(optimistic, around, 0.0, share * settings.width)
        if found is None:
            break
        proposals.append(found)
        around = found
        if likely.distances(found)[FLOOR] > settings.period_distances[-1] * settings.width:
            break  # the floor does not bind
    most_margin = likely.best(likely.mean[MARGIN] + allowance.share * bonus, around, 0.0, None)
    if most_margin is not None:
        proposals.append(most_margin)

    log_chances = log_ndtr([likely.distances(action)[FLOOR] for action in proposals])
    power = 1 + allowance.noise_share * (1 / settings.risk - 1)
    revenues = allowance.earned + np.array([total(optimistic, action) for action in proposals]) / allowance.share
    return proposals[(np.log(revenues.clip(1e-300)) + power * log_chances).argmax()]
