"""Checking an observation before an agent uses it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import OBSERVATION_BOUND

KEYS = ("bids", "clicks", "spend")
EXTRAS = ("conversions", "revenue", "impressions")


class Day(dict[str, Floats]):
    """An observation that has been checked and copied. Each attribute has shape (subcampaigns,)."""

    @property
    def bids(self) -> Floats:
        return self["bids"]

    @property
    def clicks(self) -> Floats:
        return self["clicks"]

    @property
    def spend(self) -> Floats:
        return self["spend"]


def read_day(campaign: Campaign, observation: Any) -> Day | None:
    """The day that an observation reports; None for the empty one that `reset` returns."""
    if isinstance(observation, Day):
        return observation
    if not isinstance(observation, Mapping) or any(key not in observation for key in KEYS):
        raise SafeBidError("an observation must be a dict with 'bids', 'clicks' and 'spend', as SafeBid-v0 returns")
    keys = KEYS + tuple(key for key in EXTRAS if key in observation)
    if not campaign.values_known and "revenue" not in keys:
        raise SafeBidError("this campaign's values must be learned, so an observation needs 'revenue' too")
    values = np.empty((len(keys), campaign.n_subcampaigns))
    for row, key in enumerate(keys):
        given = checks.floats(f"the observation's {key}", observation[key])
        if given.shape != values.shape[1:]:
            raise SafeBidError(f"the observation's {key} must have shape {values.shape[1:]}, got {given.shape}")
        values[row] = given
    if not np.abs(values).max() <= OBSERVATION_BOUND:
        row, column = np.argwhere(~(np.abs(values) <= OBSERVATION_BOUND))[0]
        raise SafeBidError(f"the observation's {keys[row]} of subcampaign {column} is NaN or out of bounds")
    if values[0].min() < 0:
        raise SafeBidError(f"the observation's bid of subcampaign {values[0].argmin()} is negative")
    number = checks.floats("the observation's day", observation.get("day", [1]))
    if not np.isfinite(number).all():
        raise SafeBidError("the observation's day is NaN or infinite")
    return Day(zip(keys, values, strict=True), day=number.copy()) if number.any() or values.any() else None
