"""Learners that bid against each other."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from safebid_gym.arena.making import parallel_env
from safebid_gym.markets.slots import SlotAuction
from safebid_gym.scenarios.arenas import Arena

if TYPE_CHECKING:
    from safebid_gym.arena.standings import Standings
    from safebid_gym.arena.tournament import compete

# These bring in pandas and more, which a program that only steps the env should not wait for.
_LAZY = {"Standings": "standings", "compete": "tournament"}

__all__ = ["Arena", "SlotAuction", "Standings", "compete", "parallel_env"]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
