"""From the ways to name agents and scenarios, to lists of them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, TypeAlias

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.evaluation.running.trial import name_of
from safebid_gym.scenarios import Scenario, load_scenario
from safebid_gym.scenarios.paper import MIXED
from safebid_gym.scenarios.registry import ScenarioLike

Agents: TypeAlias = str | Factory | Sequence[str | Factory] | Mapping[str, str | Factory]


def named_agents(agents: Agents) -> list[tuple[str, Factory]]:
    if not isinstance(agents, Mapping):
        listed = agents if isinstance(agents, list | tuple) else [agents]
        return [(name_of(factory), factory) for factory in map(_factory, listed)]
    for name in agents:
        if not isinstance(name, str):
            raise SafeBidError(f"agents' names must be text, got {name!r}")
    return [(name, _factory(agent)) for name, agent in agents.items()]


def _factory(agent: Any) -> Factory:
    if isinstance(agent, str):
        # The zoo is built on this package, so it is loaded only when one of its agents is named.
        return import_module("safebid_agents").agent_factory(agent)
    if not callable(agent):
        raise SafeBidError(
            f"agent must be a name, or a callable (campaign, seed=...) such as your agent's class; got {agent!r}"
        )
    return agent


def listed_scenarios(scenarios: ScenarioLike | Iterable[ScenarioLike], **changes: Any) -> list[Scenario]:
    """With `changes` to each one's limits. "mixed" stands for the paper's ten."""
    several = isinstance(scenarios, Iterable) and not isinstance(scenarios, str | os.PathLike)
    listed: Any = scenarios if several else [scenarios]
    return [load_scenario(one, **changes) for given in listed for one in (MIXED if given == "mixed" else [given])]
