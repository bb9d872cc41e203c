"""What an agent is."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol, TypeAlias, runtime_checkable

from numpy.typing import ArrayLike

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.running.newcomers import Newcomers
from safebid_gym.spaces import Observation


@runtime_checkable
class Agent(Protocol):
    """What `evaluate` plays. An agent is built as `factory(campaign, seed=...)`, and then sees only observations.

    It may also have a method `certifies(action)`, which says whether it promises that the action keeps both limits. It
    is then scored on those promises too. Likewise with a method `forecast()`, which is called after `act` and returns
    a `safebid_agents.Forecast` of those bids, or any object whose `revenue` and `spend` have `low`, `mean` and `high`.
    A method `diagnostics()` is also called after `act`. It returns a dict of numbers by name, which go to
    `Results.diagnostics`, and to TensorBoard under `agent/`.
    """

    def act(self, observation: Observation) -> ArrayLike:
        """Today's action, given yesterday's observation: one index per subcampaign into its bid grid."""

    def update(self, observation: Observation) -> None:
        """Learn from a day: the observation that `step` returned, or any past one."""


Factory: TypeAlias = Callable[..., Any]


def layers_of(factory: Factory) -> Iterator[Any]:
    """The factory, and then what each `partial` or `agent_factory` holds, down to the class or function."""
    yield factory
    inner = factory.func if isinstance(factory, partial) else getattr(factory, "__wrapped__", None)
    if inner is not None:
        yield from layers_of(inner)


def needs_optimum(factory: Factory) -> bool:
    """Whether the factory asks to be handed the optimum. Its results are labelled so wherever they appear."""
    return any(getattr(layer, "needs_optimum", False) is True for layer in layers_of(factory))


def needs_curves(factory: Factory) -> bool:
    """Whether the factory asks to be handed the true clicks and spend. Its results are labelled too."""
    return any(getattr(layer, "needs_curves", False) is True for layer in layers_of(factory))


def handed_truth(factory: Factory, env: SafeBidEnv) -> dict[str, Any]:
    """The extra arguments of an agent that may see the truth: functions that return today's."""
    handed: dict[str, Any] = {"optimum": lambda: env.optimum} if needs_optimum(factory) else {}
    return handed | ({"curves": lambda: env.curves} if needs_curves(factory) else {})


def agent_seed(seed: int | str) -> int:
    """The agent's, in the market of this `seed`. A market drawn with it is another, and none of the suite's."""
    digest = hashlib.sha256(f"agent {seed}".encode()).digest()
    return 2**30 + int.from_bytes(digest[:4]) % 2**29


def ready_agent(factory: Factory, env: SafeBidEnv, seed: int, newcomers: Newcomers) -> Any:
    """Build an agent for the episode that `env` has just begun with `seed`, and show it the past days."""
    agent = newcomers.admit(factory(env.campaign, seed=agent_seed(seed), **handed_truth(factory, env)))
    for past in env.history:
        agent.update(past)
    return agent
