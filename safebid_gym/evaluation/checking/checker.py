"""`check_agent`: the mistakes that authors of agents make, each named."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.env import SafeBidEnv
from safebid_gym.errors import AgentError
from safebid_gym.evaluation.running.agent import Factory, handed_truth
from safebid_gym.evaluation.running.entrants import named_agents
from safebid_gym.internal import notices
from safebid_gym.markets import TableMarket
from safebid_gym.scenarios import Scenario, load_scenario

DAYS = 12


def check_agent(factory: Factory | str) -> None:
    """Try an agent on every kind of campaign that it may meet.

    These are the paper's market, a single subcampaign, grids of different lengths, limits over a period, values to
    learn, and a past. An `update` that cannot take a past day gets only a note, since few scenarios have a past.

    Args:
        factory: the agent's class, or any callable `(campaign, seed=...)`.

    Raises:
        AgentError: listing all that is wrong: a constructor or method that fails, an invalid action, an observation
            changed in place, or runs that do not repeat under a seed.
    """
    if isinstance(factory, str):
        ((_, factory),) = named_agents(factory)
    problems: dict[str, str] = {}
    past_error = None
    for where, scenario in _scenarios().items():
        try:
            past_error = _check(factory, scenario) or past_error
        except AgentError as error:
            problems.setdefault(str(error), where)
    if problems:
        raise AgentError("\n".join(f"on {where}: {problem}" for problem, where in problems.items()))
    if past_error:
        notices.say(
            f"the agent passes, but cannot run on scenarios with a past: update() before any act() raised {past_error}"
        )


def _scenarios() -> dict[str, Scenario]:
    def small(*grids: list[float]) -> Scenario:
        clicks, spend = ([scale * np.array(grid) ** power for grid in grids] for scale, power in ((90, 0.5), (12, 1)))
        return Scenario(Campaign(grids, 5.0, 20.0, DAYS, 1.5), TableMarket(clicks, spend, 3.0, 2.0))

    return {
        "the paper's market": load_scenario("budget-bound", days=DAYS),
        "one subcampaign": small([0, 0.1, 0.5, 1, 2]),
        "grids of different lengths": small([0, 0.3], [0, 0.1, 0.2, 0.4, 0.8, 1.6], [0.1, 0.2, 0.9]),
        "limits over a period": load_scenario(small([0, 0.1, 0.5, 1, 2], [0, 0.2, 1, 3]), period=5),
        "values to learn": load_scenario("shocks", days=DAYS),
        "a past, a period and values to learn": load_scenario(_with_a_past(), days=DAYS, period=5),
    }


def _with_a_past() -> Scenario:
    seasonal = load_scenario("seasonal")
    return Scenario(seasonal.campaign.replace(past_days=DAYS), seasonal.market)


def _check(factory: Factory, scenario: Scenario) -> str | None:
    """Raises for a fault. Returns what `update` raised on a past day, which only some scenarios have."""
    env = SafeBidEnv(scenario)
    handed = handed_truth(factory, env)

    def build() -> Any:
        with _blaming("it must be built as factory(campaign, seed=...), which raised"):
            agent = factory(env.campaign, seed=1, **handed)
        for method in ("act", "update"):
            if not callable(getattr(agent, method, None)):
                raise AgentError(f"it has no method {method}(observation)")
        return agent

    env.reset(seed=1)
    agents = build(), build()
    for agent in agents:
        if past_error := _shown(agent, env.history):
            return past_error
    first, second = (_play(env, agent) for agent in agents)
    if any((a["bids"] != b["bids"]).any() for a, b in zip(first, second, strict=True)):
        raise AgentError(
            "one seed gave two different runs; draw from numpy.random.default_rng(seed), "
            "and share no state between instances"
        )
    return _shown(build(), first[:3])


def _shown(agent: Any, past: Sequence[dict[str, Any]]) -> str | None:
    """Show a new agent some past days. Returns what it raised, if anything."""
    try:
        for observation in past:
            agent.update(copy.deepcopy(observation))
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def _play(env: SafeBidEnv, agent: Any) -> list[dict[str, Any]]:
    observation, _ = env.reset(seed=1)
    seen = []
    for day in range(1, DAYS + 1):
        action = _call(agent.act, "act", observation, day)
        with _blaming(f"on day {day}, the env refused what act() returned, with"):
            observation = env.step(action)[0]
        _call(agent.update, "update", observation, day)
        seen.append(observation)
    return seen


def _call(method: Callable[..., Any], name: str, observation: dict[str, Any], day: int) -> Any:
    given = copy.deepcopy(observation)
    with _blaming(f"on day {day}, {name}() raised"):
        result = method(given)
    if given.keys() != observation.keys() or not all(np.array_equal(given[key], observation[key]) for key in given):
        raise AgentError(f"{name}() changed the observation, which others may still need; copy it first")
    return result


@contextmanager
def _blaming(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise AgentError(f"{problem} {type(error).__name__}: {error}") from error
