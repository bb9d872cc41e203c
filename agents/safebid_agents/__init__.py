"""The zoo of agents for `SafeBid-v0`. Each is imported when first built, so this package loads without torch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from safebid_agents.beliefs import Draws, Forecast, Interval, Totals
from safebid_agents.models.paper.prior import CurvePrior, Prior
from safebid_agents.models.settings import ModelSettings
from safebid_agents.posterior import Posterior
from safebid_agents.registry import agent_factory, agent_names, make_agent
from safebid_agents.shield import SafetyShield
from safebid_agents.zoo.paper.widths import theorem_tolerances

if TYPE_CHECKING:
    from safebid_advice.advise import advise
    from safebid_advice.writing.result import Advice
    from safebid_agents.models.adapter import GPyTorchModel
    from safebid_agents.models.curves.model import CurveModel
    from safebid_agents.rules.monte_carlo import MonteCarloRule
    from safebid_agents.saving import load_agent, save_agent

_LAZY = {
    "advise": "safebid_advice.advise",
    "Advice": "safebid_advice.writing.result",
    "CurveModel": "safebid_agents.models.curves.model",
    "MonteCarloRule": "safebid_agents.rules.monte_carlo",
    "GPyTorchModel": "safebid_agents.models.adapter",
    "load_agent": "safebid_agents.saving",
    "save_agent": "safebid_agents.saving",
}

__all__ = [
    "Advice",
    "CurveModel",
    "CurvePrior",
    "Draws",
    "Forecast",
    "GPyTorchModel",
    "Interval",
    "ModelSettings",
    "MonteCarloRule",
    "Posterior",
    "Prior",
    "SafetyShield",
    "Totals",
    "advise",
    "agent_factory",
    "agent_names",
    "load_agent",
    "make_agent",
    "save_agent",
    "theorem_tolerances",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
