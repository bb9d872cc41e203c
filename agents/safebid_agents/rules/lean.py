"""Moving the model's forecast toward the simplest one, "the same as the week before".

The weights that the week before gets are called the lean. The advice takes them from its backtest, where that simple
forecast has done better than the model.
"""

from typing import NamedTuple

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import MARGIN, REVENUE, SPEND, MoneyPosterior
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

WEEK = 7


class Lean(NamedTuple):
    """The weight of the week before in each forecast. The spend's weight moves the clicks, and so the revenue too."""

    revenue: float = 0.0
    spend: float = 0.0

    def factors(self, modelled: Floats, before: Floats, modelled_before: Floats) -> Floats:
        """The factors by which to multiply the model's revenue and spend.

        The result, the model's forecast `modelled` and the week before's average day `before` all have the shape
        (revenue and spend, subcampaigns).

        `modelled_before` is the model's spend at the week before's bids. A bid that was cut since then must not get
        that week's spend, or raising it again would promise many times as much. So only the total moves in full.
        """
        own = 1 + self.spend * (ratio(before[SPEND], np.maximum(modelled[SPEND], modelled_before), 1.0) - 1)
        spend = (1 - self.spend) * modelled[SPEND].sum() + self.spend * before[SPEND].sum()
        volume = own * ratio(spend, modelled[SPEND] @ own, 1.0)
        value = 1 + self.revenue * (ratio(before[REVENUE].sum(), modelled[REVENUE] @ volume, 1.0) - 1)
        return np.array([volume * value, volume])


NO_LEAN = Lean()


def leaned(posterior: MoneyPosterior, evidence: Evidence, today: Ints, lean: Lean) -> MoneyPosterior:
    """The posterior with its curves rescaled, so that their levels at today's bids move toward the last week's."""
    if not any(lean):
        return posterior
    week = evidence.last(int((evidence.numbers > evidence.numbers[-1] - WEEK).sum()))
    ran = (week["bids"] > 0) & (evidence.weights[-len(week) :, None] > 0)  # an outage says nothing of the market
    played = ran.sum(axis=0)
    revenue = week["clicks"] * posterior.values.mean if not posterior.values.own_sd.any() else week["revenue"]
    each = np.arange(len(today))
    modelled = posterior.mean[:MARGIN, each, today]
    then = ratio((posterior.mean[SPEND, each, week["action"]] * ran).sum(axis=0), played)
    before = ratio(np.array([revenue, week["spend"] * ran]).sum(axis=1), played, modelled)
    more_revenue, more_spend = lean.factors(modelled, np.where(modelled > 0, before, 0.0), then)[..., None]
    return posterior.scaled(more_revenue, more_spend, evidence.campaign.min_roi)
