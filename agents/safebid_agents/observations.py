"""Checking an observation before an agent uses it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.limits import MAX_DAYS
from safebid_gym.spaces import OBSERVATION_BOUND, first_standing

KEYS = ("bids", "clicks", "spend")
EXTRAS = ("conversions", "revenue", "impressions")
BY_THE_HOUR = {"clicks", "spend", "impressions"}  # sales may come from earlier days
LEAST_SERVED = 0.02


class Day(dict[str, Floats]):
    """An observation that has been checked and copied. Its bids, clicks and spend have shape (subcampaigns,).

    Where ads stopped early, clicks and spend are scaled up to the whole day: that is what curves are learned from.
    """

    served = 1.0
    length = 1.0  # the number of days that the amounts are the average of
    days_left = np.nan  # in the period, after this day

    @property
    def bids(self) -> Floats:
        return self["bids"]

    @property
    def clicks(self) -> Floats:
        return self["clicks"]

    @property
    def spend(self) -> Floats:
        return self["spend"]


class Standing(NamedTuple):
    """The money and the days that a period has left before the next day, and its margin so far."""

    budget_left: float
    days_left: int
    margin: float
    days_played: int = 0

    def after(self, earlier: "Standing") -> "Standing":
        """With the days counted on from the day before. A period is new if its days left did not fall."""
        return self._replace(days_played=earlier.days_played + 1 if self.days_left < earlier.days_left else 0)


def read_standing(campaign: Campaign, observation: Any) -> Standing:
    """The period's state, from an observation. Before the first day, the observation may leave it out."""
    if np.max(observation.get("day", 1)) <= 0:
        observation = first_standing(campaign) | dict(observation)
    budget_left, days_left, margin = (_one_number(observation, key) for key in ("budget_left", "days_left", "margin"))
    if not 0 <= days_left <= MAX_DAYS:
        raise SafeBidError(f"the observation's days_left must be from 0 to {MAX_DAYS:,}, got {days_left:g}")
    return Standing(max(budget_left, 0.0), max(round(days_left), 1), margin)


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
    is_bad = ~(np.abs(values) <= OBSERVATION_BOUND)
    if "impressions" in keys:  # the last row, in which NaN means that they are unknown
        is_bad[-1] &= ~np.isnan(values[-1])
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        raise SafeBidError(f"the observation's {keys[row]} of subcampaign {column} is NaN or out of bounds")
    if values[0].min() < 0:
        raise SafeBidError(f"the observation's bid of subcampaign {values[0].argmin()} is negative")
    number = checks.floats("the observation's day", observation.get("day", [1]))
    if not (number.size and np.isfinite(number).all()):
        raise SafeBidError("the observation's day is NaN or infinite, or is empty")
    if not (number.any() or values.any()):
        return None
    day = Day(zip(keys, values, strict=True), day=number.copy())
    if "period_days" in observation:
        day.length = _one_number(observation, "period_days")
        if day.length % 1 or not 1 <= day.length <= MAX_DAYS:
            raise SafeBidError(f"the observation's period_days must be a whole number of days, got {day.length:g}")
        for key in keys[1:]:
            day[key] /= day.length
    if "served" in observation or (campaign.period and number.max() > 0):
        _make_whole(day, _one_number(observation, "served"))
    if "days_left" in observation:
        day.days_left = _one_number(observation, "days_left")
    return day


def _make_whole(day: Day, served: float) -> None:
    if not 0 <= served <= 1:
        raise SafeBidError(f"the observation's served is a share of the day, from 0 to 1; got {served:g}")
    day.served = served
    if served < LEAST_SERVED:
        for key in day.keys() & {"bids", *BY_THE_HOUR}:
            day[key][:] = 0  # it tells as little as a pause
    else:
        for key in day.keys() & BY_THE_HOUR:
            day[key] /= served


def _one_number(observation: Any, key: str) -> float:
    if key not in observation:
        raise SafeBidError(f"this campaign has a period, so an observation needs {key!r} too")
    given = checks.floats(f"the observation's {key}", observation[key])
    if given.size != 1 or not abs(given.item()) <= OBSERVATION_BOUND:
        raise SafeBidError(f"the observation's {key} must be one finite number, got {given}")
    return float(given.item())
