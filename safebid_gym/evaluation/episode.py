"""The one loop that runs every agent."""

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.agent import ready_agent
from safebid_gym.evaluation.forecasts import NO_FORECAST, asked_forecast, judged
from safebid_gym.evaluation.trial import Trial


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


def run_episode(trial: Trial, seed: int) -> dict[str, Any] | Failure:
    """Play one episode, and return a column of daily values for each key of `info`, the optimum and the bids."""
    env = SafeBidEnv(trial.scenario.for_seed(seed))
    observation, _ = env.reset(seed=seed)
    rows, day = [], 0
    try:
        agent = ready_agent(trial.factory, env, seed)
        for day in range(1, env.campaign.days + 1):
            best = env.optimum
            action = agent.act(observation)
            certified = float(agent.certifies(action)) if callable(getattr(agent, "certifies", None)) else np.nan
            forecast = asked_forecast(agent)
            foreseen = NO_FORECAST if forecast is None else judged(forecast, env._core.whole_day(action))
            observation, _, _, _, info = env.step(action)
            truth = {"optimum_revenue": best.revenue, "optimum_spend": best.spend}
            played = {"certified": certified, "bids": observation["bids"].copy()}
            rows.append({"day": day} | info | truth | played | foreseen)
            agent.update(observation)
    except (Exception, SystemExit) as error:
        message = f"{type(error).__name__}: {error}"
        return Failure(trial.scenario.name, trial.name, seed, day, message, traceback.format_exc())
    return columns_of(rows)


def columns_of(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
