"""The zoo of agents for `SafeBid-v0`. Each is imported when first built, so this package loads without torch."""

from safebid_agents.confidence import theorem_tolerances
from safebid_agents.gp.prior import CurvePrior, Prior
from safebid_agents.joint.forecast import Forecast, Interval
from safebid_agents.registry import agent_factory, agent_names, make_agent
from safebid_agents.shield import SafetyShield

__all__ = [
    "CurvePrior",
    "Forecast",
    "Interval",
    "Prior",
    "SafetyShield",
    "agent_factory",
    "agent_names",
    "make_agent",
    "theorem_tolerances",
]
