"""The one loop that runs every agent."""

import traceback
from dataclasses import dataclass
from typing import Any

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.running.agent import ready_agent
from safebid_gym.evaluation.running.run_log import RunLog
from safebid_gym.evaluation.running.trial import Trial


@dataclass(frozen=True)
class Failure:
    """A run whose agent raised, chose an invalid action or killed its process. `day` is 0 if none is known."""

    scenario: str
    agent: str
    seed: int
    day: int
    error: str
    traceback: str

    def __str__(self) -> str:
        return f"{self.agent} failed on {self.scenario}, seed {self.seed}, day {self.day}: {self.error}"


def run_episode(trial: Trial, seed: int) -> Any:
    """Play one episode. It gives a `Failure`, or a column of daily values for each key of `info` and more.

    The episode of an arena gives a list of those, one for each seat.
    """
    if trial.match is not None:
        return trial.match.play(seed)
    return play(SafeBidEnv(trial.scenario.for_seed(seed)), trial, seed)


def play(env: SafeBidEnv, trial: Trial, seed: int) -> dict[str, Any] | Failure:
    observation, _ = env.reset(seed=seed)
    log = RunLog(env._core, trial.explained)
    day = 0
    try:
        agent = ready_agent(trial.factory, env, seed)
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
