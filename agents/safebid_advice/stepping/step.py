"""One step from today's bids: which bids are on offer, how their changes rank, and where to stop."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.engine.forecast import GridForecast
from safebid_advice.forecasting.learner import Learner
from safebid_advice.stepping.offers import worth_offering
from safebid_advice.stepping.path import Path, path_of
from safebid_advice.stepping.ranges import Ranges
from safebid_advice.stepping.stopping import Limit, choose_step
from safebid_advice.stepping.what_if import WhatIf
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints


class Step(NamedTuple):
    action: Ints
    path: Path
    what_if: WhatIf
    judged: GridForecast  # the learner's forecast, with the account's limits


def _proven_roi(learner: Learner) -> Floats:
    """Each subcampaign's ROI in the report, without one of its sales, which may be luck. 0 if sales are not counted."""
    account = learner.account
    if account.conversions is None or account.revenue is None or learner.campaign.values_known:
        return np.zeros(len(account.names))
    sales = account.conversions.sum(axis=0)
    return ratio(account.revenue.sum(axis=0), account.spend.sum(axis=0)) * ratio((sales - 1).clip(0), sales)


def step_of(learner: Learner, ranges: Ranges, limits: dict[str | None, Limit]) -> Step:
    """`limits` has the account's under None, and then the campaigns'."""
    in_range = replace(learner.forecast, allowed=ranges.offered(learner.campaign, learner.account.today))
    offered = replace(in_range, allowed=worth_offering(in_range, learner.today, learner.account))
    path = path_of(offered, learner.today, learner.values.own_sd, _proven_roi(learner))
    judged = learner.forecast.with_limits(limits[None].budget, limits[None].min_roi)
    return Step(choose_step(path, list(limits.values())), path, WhatIf(path, limits), judged)
