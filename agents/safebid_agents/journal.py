"""All that an agent has been told, in order. Telling a new agent the same gives the same agent."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from safebid_agents.models.paper.prior import CurvePrior, Prior
from safebid_agents.new_limits import LIMITS
from safebid_agents.observations import EXTRAS, KEYS
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import PERIOD_KEYS, Observation

# An observation's keys with the bytes of their float64 numbers. It is small, cannot change, and compares quickly.
Record: TypeAlias = tuple[tuple[str, bytes], ...]


class Recipe(NamedTuple):
    """How `make_agent` built an agent."""

    name: str
    seed: Any
    options: dict[str, Any]  # those that are plain data
    left_out: list[str]  # the names of the others


class Journal:
    """Each of the `entries` is ("update", record), ("act", record, action) or ("limits", the limits by name)."""

    def __init__(self, campaign: Campaign) -> None:
        self.first_campaign = campaign
        self.recipe: Recipe | None = None
        self.entries: list[tuple[Any, ...]] = []
        self._days: dict[float, Record] = {}
        self._last: Record = ()

    def has_day(self, record: Record) -> bool:
        """Whether this day was fed before. A day without a number is always new."""
        number = _number_of(record)
        if number not in self._days:
            return False
        if differences := set(self._days[number]) ^ set(record):
            raise SafeBidError(
                f"day {number:.15g} was already fed to this agent, with other {min(differences)[0]!r}. Give each day "
                "its own number in 'day'; for a new episode or a corrected history, build a new agent"
            )
        return True

    def add_day(self, record: Record) -> None:
        if (number := _number_of(record)) is not None:
            self._days[number] = record
        self._last = record
        self.entries.append(("update", record))

    def add_act(self, record: Record, action: Ints) -> None:
        # It is nearly always the last day, which need not be held twice.
        self.entries.append(("act", self._last if record == self._last else record, action.copy()))

    def add_limits(self, campaign: Campaign) -> None:
        limits = {key: getattr(campaign, key) for key in LIMITS if campaign.period or key != "daily_cap"}
        self.entries.append(("limits", limits))


def record_of(observation: Observation) -> Record:
    keys = [key for key in ("day", *KEYS, *EXTRAS, "period_days", *PERIOD_KEYS) if key in observation]
    # Adding 0 turns −0 into 0, which is the same number in other bytes.
    return tuple((key, (checks.floats(f"the observation's {key}", observation[key]) + 0.0).tobytes()) for key in keys)


def recipe_of(name: str, seed: Any, options: Mapping[str, Any]) -> Recipe:
    recipe = Recipe(name, seed, {}, [])
    for key, value in options.items():
        try:
            recipe.options[key] = _plain(value, is_path=key == "weights")
        except TypeError:
            recipe.left_out.append(key)
    return recipe


def _plain(value: Any, is_path: bool = False) -> Any:
    """A copy in the types of JSON. Text with a colon may name a module to import, so it is not plain."""
    if is_path and value is not None:
        return os.fspath(value)
    if isinstance(value, Prior | CurvePrior):  # the agents take nested dicts in its place
        return _plain(vars(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _plain(item) for key, item in value.items()}
    if value is None or isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        return value
    raise TypeError


def _number_of(record: Record) -> float | None:
    key, numbers = record[0]
    return float(np.frombuffer(numbers).max()) if key == "day" else None
