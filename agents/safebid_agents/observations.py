"""Checking an observation before an agent uses it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from safebid_gym import Campaign, SafeBidError, checks
from safebid_gym.checks import Floats
from safebid_gym.core import OBSERVATION_BOUND


class Day(NamedTuple):
    bids: Floats  # each (subcampaigns,)
    clicks: Floats
    spend: Floats


def read_day(campaign: Campaign, observation: Any) -> Day | None:
    """The day that an observation reports, as a copy; None for the empty one that `reset` returns."""
    if not isinstance(observation, Mapping) or any(key not in observation for key in Day._fields):
        raise SafeBidError("an observation must be a dict with 'bids', 'clicks' and 'spend', as SafeBid-v0 returns")
    values = np.empty((3, campaign.n_subcampaigns))
    for row, key in enumerate(Day._fields):
        given = checks.floats(f"the observation's {key}", observation[key])
        if given.shape != values.shape[1:]:
            raise SafeBidError(f"the observation's {key} must have shape {values.shape[1:]}, got {given.shape}")
        values[row] = given
    if not np.abs(values).max() <= OBSERVATION_BOUND:
        row, column = np.argwhere(~(np.abs(values) <= OBSERVATION_BOUND))[0]
        raise SafeBidError(f"the observation's {Day._fields[row]} of subcampaign {column} is NaN or out of bounds")
    if values[0].min() < 0:
        raise SafeBidError(f"the observation's bid of subcampaign {values[0].argmin()} is negative")
    day = checks.floats("the observation's day", observation.get("day", 1))
    if not np.isfinite(day).all():
        raise SafeBidError("the observation's day is NaN or infinite")
    return Day(*values) if day.any() or values.any() else None
