"""One step from today's bids: which bids are on offer, how their changes rank, and where to stop."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.forecast import forecast_of
from safebid_advice.forecasting.grids import grids_for
from safebid_advice.forecasting.learner import Learner
from safebid_advice.stepping.caps import stopped_by_a_cap, with_room_for_today
from safebid_advice.stepping.offers import worth_offering
from safebid_advice.stepping.path import Path, path_of
from safebid_advice.stepping.ranges import Ranges
from safebid_advice.stepping.stopping import Limit, choose_step
from safebid_advice.stepping.what_if import WhatIf
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints


class Step(NamedTuple):
    action: Ints
    today: Ints  # today's action, whether it is allowed or not
    path: Path
    what_if: WhatIf
    risk: float
    is_capped: bool  # whether the platform's cap has been stopping some ads each day


def step_of(learner: Learner, ranges: Ranges, limits: dict[str | None, Limit], risk: float) -> Step:
    """`limits` has the account's under None, and then the campaigns'."""
    account, capped = learner.account, stopped_by_a_cap(learner.account)
    ranges = ranges._replace(high=np.where(capped, account.today.clip(ranges.low, ranges.high), ranges.high))
    grids = grids_for(account, ranges.step, ranges.low, ranges.high)
    forecast = forecast_of(learner, grids, np.array([ranges.low, account.today, ranges.high]), risk)
    today = forecast.campaign.nearest_action(account.today)
    forecast = replace(forecast, allowed=forecast.allowed & ranges.offered(forecast.campaign, account.today))
    forecast = replace(forecast, allowed=worth_offering(forecast, today, account))
    path = path_of(forecast, today, learner.values.own_sd, _proven_roi(learner))
    limits = {name: with_room_for_today(limit, path) for name, limit in limits.items()}
    return Step(choose_step(path, list(limits.values())), today, path, WhatIf(path, limits), risk, bool(capped.any()))


def _proven_roi(learner: Learner) -> Floats:
    """Each subcampaign's ROI in the report, by which its owner will judge a cut. 0 where the values are given."""
    account = learner.account
    if account.conversions is None or account.revenue is None or learner.given_values is not None:
        return np.zeros(len(account.names))
    return ratio(account.revenue.sum(axis=0), account.spend.sum(axis=0))
