"""The one loop that runs every agent."""

import time
import traceback
from dataclasses import dataclass
from typing import Any, NamedTuple

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.running.agent import ready_agent
from safebid_gym.evaluation.running.newcomers import Newcomers
from safebid_gym.evaluation.running.run_log import RunLog
from safebid_gym.evaluation.running.trial import Run, Trial


@dataclass(frozen=True)
class Failure:
    """A run whose agent raised, chose an invalid action or killed its process. `day` is 0 if none is known."""

    scenario: str
    agent: str
    seed: int
    day: int
    error: str
    traceback: str

    @property
    def run(self) -> Run:
        return self.scenario, self.agent, self.seed

    def __str__(self) -> str:
        return f"{self.agent} failed on {self.scenario}, seed {self.seed}, day {self.day}: {self.error}"


class Played(NamedTuple):
    """An episode. Each seat's outcome is a column of daily values for each key of `info` and more, or a `Failure`.

    It is None for a seat of an arena in which another failed, since it then bid against too few rivals.
    """

    outcomes: list[dict[str, Any] | Failure | None]
    seconds: float


def run_episode(trial: Trial, seed: int) -> Played:
    start = time.perf_counter()
    if trial.match is not None:
        outcomes = trial.match.play(seed)
    else:
        outcomes = [play(SafeBidEnv(trial.scenario.for_seed(seed)), trial, seed)]
    return Played(outcomes, time.perf_counter() - start)


def play(env: SafeBidEnv, trial: Trial, seed: int) -> dict[str, Any] | Failure:
    observation, _ = env.reset(seed=seed)
    log = RunLog(env.core, trial.explained)
    day = 0
    with Newcomers() as newcomers:
        try:
            agent = ready_agent(trial.factory, env, seed, newcomers)
            for day in range(1, env.campaign.days + 1):  # noqa: B007
                action = agent.act(observation)
                log.add_choice(agent, action)
                observation, _, _, _, info = env.step(action)
                log.add_outcome(observation, info)
                agent.update(observation)
        except (Exception, SystemExit) as error:
            return failure_of(error, trial.scenario.name, trial.name, seed, day)
    return log.columns()


def failure_of(error: BaseException, scenario: str, agent: str, seed: int, day: int) -> Failure:
    return Failure(scenario, agent, seed, day, f"{type(error).__name__}: {error}", traceback.format_exc())
