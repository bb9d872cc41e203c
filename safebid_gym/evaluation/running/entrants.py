"""From the ways to name agents, scenarios and sweeps, to a list of trials."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, partial, reduce
from importlib.metadata import entry_points
from itertools import product
from typing import Any, TypeAlias

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.evaluation.running.trial import Trial, name_of, parameters_of, plain, takes
from safebid_gym.internal import limits
from safebid_gym.internal.specs import parsed, spec_of, without
from safebid_gym.scenarios import Scenario, load_scenario
from safebid_gym.scenarios.paper import MIXED
from safebid_gym.scenarios.registry import ScenarioLike, parameters_of_scenario, renamed, with_parameters

Agents: TypeAlias = str | Factory | Sequence[str | Factory] | Mapping[str, str | Factory]
Scenarios: TypeAlias = ScenarioLike | Iterable[ScenarioLike] | Mapping[str, ScenarioLike]
Sweep: TypeAlias = Mapping[str, Collection[Any]]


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
        return _zoo()(agent)
    if not callable(agent):
        raise SafeBidError(
            f"agent must be a name, or a callable (campaign, seed=...) such as your agent's class; got {agent!r}"
        )
    return agent


@cache
def _zoo() -> Callable[[str], Factory]:
    """What finds an agent by its name. The zoo is built on this package, so it declares itself as an entry point."""
    for point in entry_points(group="safebid.zoo", name="agents"):
        return point.load()
    raise SafeBidError("an agent can be named only where SafeBid is installed; run `pip install --editable .` again")


def listed_scenarios(scenarios: Scenarios, **changes: Any) -> list[Scenario]:
    """With `changes` to each one's limits."""
    return [renamed(load_scenario(one, **changes), name) for name, one in _labelled(scenarios)]


def _labelled(scenarios: Scenarios) -> list[tuple[str | None, ScenarioLike]]:
    """Each with its label, if it has one. "mixed" stands for the paper's ten."""
    if isinstance(scenarios, Mapping):
        return list(scenarios.items())
    several = isinstance(scenarios, Iterable) and not isinstance(scenarios, str | os.PathLike)
    listed: Any = scenarios if several else [scenarios]
    found: list[tuple[str | None, ScenarioLike]] = []
    for given in listed:
        is_mixed = isinstance(given, str) and parsed(given)[0] == "mixed"
        found += [(None, given.replace("mixed", one, 1)) for one in MIXED] if is_mixed else [(None, given)]
    return found


def trials_of(agents: Agents, scenarios: Scenarios, changes: dict[str, Any], sweep: Sweep) -> list[Trial]:
    """Every agent on every scenario, for every combination of the swept values."""
    named, labelled = named_agents(agents), _labelled(scenarios)
    if not isinstance(sweep, Mapping):
        raise SafeBidError('sweep must be a dict from names to lists of values, such as {"budget": [50, 100]}')
    for key, values in sweep.items():
        if isinstance(values, str) or not isinstance(values, Collection) or not len(values):
            raise SafeBidError(f"the sweep of {key} needs a list of values, got {values!r}")
        if changes.get(key) is not None:
            raise SafeBidError(f"{key} is both swept and given; leave one of them out")
    sweep = {key: values.tolist() if hasattr(values, "tolist") else values for key, values in sweep.items()}
    parameters = dict.fromkeys(key for _, one in labelled for key in parameters_of_scenario(one))
    of_agents = {key: values for key, values in sweep.items() if key not in parameters}
    for key in of_agents:
        if not any(takes(factory, key) for _, factory in named):
            known = parameters | {option: None for _, factory in named for option in parameters_of(factory)}
            raise SafeBidError(f"cannot sweep {key!r}: the scenarios and agents have only {', '.join(known)}")

    # An agent that lacks a swept option is played once, as a reference.
    swept_agents = [
        (_with_values(name, point), partial(factory, **point) if point else factory)
        for name, factory in named
        for point in _grid({key: values for key, values in of_agents.items() if takes(factory, key)})
    ]
    trials = []
    for (name, given), point in product(labelled, _grid({key: sweep[key] for key in sweep if key in parameters})):
        scenario = with_parameters(given, point, changes)
        scenario = renamed(scenario, None if name is None else _with_values(name, point))
        trials += [Trial(label, factory, scenario) for label, factory in swept_agents]
    return trials


def _grid(sweep: Sweep) -> list[dict[str, Any]]:
    limits.check_limit("points in the sweep", math.prod(map(len, sweep.values())), limits.MAX_SWEEP_POINTS)
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def _with_values(label: str, point: dict[str, Any]) -> str:
    return spec_of(reduce(without, point, label), plain(point))
