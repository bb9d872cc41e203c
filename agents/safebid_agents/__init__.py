"""The zoo of agents for `SafeBid-v0`. Each is imported when first built, so this package loads without torch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from safebid_agents.confidence import theorem_tolerances
from safebid_agents.gp.prior import CurvePrior, Prior
from safebid_agents.joint.forecast import Forecast, Interval
from safebid_agents.registry import agent_factory, agent_names, make_agent
from safebid_agents.shield import SafetyShield

if TYPE_CHECKING:
    from safebid_agents.advice.advise import advise
    from safebid_agents.advice.result import Advice

_LAZY = {"advise": "advise", "Advice": "result"}

__all__ = [
    "Advice",
    "CurvePrior",
    "Forecast",
    "Interval",
    "Prior",
    "SafetyShield",
    "advise",
    "agent_factory",
    "agent_names",
    "make_agent",
    "theorem_tolerances",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"safebid_agents.advice.{_LAZY[name]}"), name)
