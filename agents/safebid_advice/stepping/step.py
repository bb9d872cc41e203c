"""One step from today's bids: which bids are on offer, how their changes rank, and where to stop."""

from dataclasses import replace
from typing import NamedTuple

from safebid_advice.forecasting.learner import Learner
from safebid_advice.stepping.path import Path, path_of
from safebid_advice.stepping.ranges import Ranges, worth_offering
from safebid_advice.stepping.stopping import Limit, choose_step
from safebid_advice.stepping.what_if import WhatIf
from safebid_agents.rules.forecast import GridForecast
from safebid_gym.internal.checks import Ints


class Step(NamedTuple):
    action: Ints
    path: Path
    what_if: WhatIf
    judged: GridForecast  # the learner's forecast, with the account's limits


def step_of(learner: Learner, ranges: Ranges, limits: dict[str | None, Limit]) -> Step:
    """`limits` has the account's under None, and then the campaigns'."""
    in_range = replace(learner.forecast, allowed=ranges.offered(learner.campaign, learner.account.today))
    offered = replace(in_range, allowed=worth_offering(in_range, learner.today, learner.account))
    path = path_of(offered, learner.today, learner.values.own_sd)
    judged = learner.forecast.with_limits(limits[None].budget, limits[None].min_roi)
    return Step(choose_step(path, list(limits.values())), path, WhatIf(path, limits), judged)
