"""Safe bid optimisation as a Gymnasium environment. Importing this package registers `SafeBid-v0`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from safebid_gym.campaign import Campaign
from safebid_gym.errors import AgentError, SafeBidError, UndecidedError
from safebid_gym.markets import AuctionMarket, HistogramMarket, Market, SampledMarket, TableMarket
from safebid_gym.scenarios import Scenario, load_scenario, save_scenario, scenario_names
from safebid_gym.solver import Allocation, solve, solve_on_grid
from safebid_gym.version import __version__

if TYPE_CHECKING:
    from safebid_gym.evaluation.checking.checker import check_agent
    from safebid_gym.evaluation.checking.explain import Explanation, explain
    from safebid_gym.evaluation.checking.market_check import MarketWarning, check_market
    from safebid_gym.evaluation.evaluate import evaluate
    from safebid_gym.evaluation.policy import policy_agent
    from safebid_gym.evaluation.reporting.results import Results
    from safebid_gym.evaluation.running.agent import Agent
    from safebid_gym.evaluation.storing.loading import load_results
    from safebid_gym.suite.bench import bench
    from safebid_gym.suite.scores import Scores

# These bring in pandas and more, which a program that only steps the env should not wait for.
_LAZY = {
    "Agent": "evaluation.running.agent",
    "Explanation": "evaluation.checking.explain",
    "MarketWarning": "evaluation.checking.market_check",
    "Results": "evaluation.reporting.results",
    "Scores": "suite.scores",
    "bench": "suite.bench",
    "evaluate": "evaluation.evaluate",
    "load_results": "evaluation.storing.loading",
    "check_agent": "evaluation.checking.checker",
    "check_market": "evaluation.checking.market_check",
    "explain": "evaluation.checking.explain",
    "policy_agent": "evaluation.policy",
}

__all__ = [
    "Agent",
    "AgentError",
    "Allocation",
    "AuctionMarket",
    "Campaign",
    "Explanation",
    "HistogramMarket",
    "Market",
    "MarketWarning",
    "Results",
    "SafeBidError",
    "SampledMarket",
    "Scenario",
    "Scores",
    "TableMarket",
    "UndecidedError",
    "__version__",
    "bench",
    "check_agent",
    "check_market",
    "evaluate",
    "explain",
    "load_results",
    "load_scenario",
    "policy_agent",
    "save_scenario",
    "scenario_names",
    "solve",
    "solve_on_grid",
]

gymnasium.register(
    "SafeBid-v0", entry_point="safebid_gym.env:SafeBidEnv", vector_entry_point="safebid_gym.vector:SafeBidVectorEnv"
)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"safebid_gym.{_LAZY[name]}"), name)
