"""One episode of an arena, with an agent in every seat."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from safebid_gym.arena.game import Game
from safebid_gym.campaign import checked_action
from safebid_gym.evaluation.running.agent import Factory, agent_seed
from safebid_gym.evaluation.running.episode import Failure, failure_of
from safebid_gym.evaluation.running.newcomers import Newcomers
from safebid_gym.evaluation.running.run_log import RunLog
from safebid_gym.internal.seeding import env_generator
from safebid_gym.scenarios.arenas import Arena


class Match(NamedTuple):
    """An arena and its line-up. The two dicts are by seat."""

    name: str
    arena: Arena
    labels: dict[str, str]
    factories: dict[str, Factory]

    def play(self, seed: int) -> list[dict[str, Any] | Failure | None]:
        """Each seat's run. Where an agent fails, the other seats have none, since they would meet too few rivals."""
        with Newcomers() as newcomers:
            return self._played(seed, newcomers)

    def _played(self, seed: int, newcomers: Newcomers) -> list[dict[str, Any] | Failure | None]:
        game = Game(self.arena, env_generator(seed)[0])
        logs = {name: RunLog(seat) for name, seat in game.seats.items()}
        failures: dict[str, Failure] = {}
        agents: dict[str, Any] = {}
        observations: dict[str, Any] = {}

        @contextmanager
        def blaming(seat: str, day: int) -> Iterator[None]:
            try:
                yield
            except (Exception, SystemExit) as error:
                failures[seat] = failure_of(error, self.name, self.labels[seat], seed, day)

        while game.bidding:
            for seat, (observation, _) in game.joining().items():
                observations[seat] = observation
                with blaming(seat, 0):
                    agent = self.factories[seat](game.seats[seat].campaign, seed=agent_seed(f"{seed} {seat}"))
                    agents[seat] = newcomers.admit(agent)
            actions = {}
            for seat in game.bidding:
                own = game.seats[seat]
                actions[seat] = np.zeros(own.campaign.n_subcampaigns, np.int64)
                if seat not in failures:
                    with blaming(seat, own.days_played + 1):
                        actions[seat] = checked_action(own.campaign, agents[seat].act(observations[seat])).copy()
            for seat, (observation, info) in game.step(actions).items():
                observations[seat] = observation
                if seat not in failures:
                    with blaming(seat, game.seats[seat].days_played):
                        logs[seat].add_choice(agents[seat], actions[seat])
                        logs[seat].add_outcome(observation, info)
                        agents[seat].update(observation)
        return [failures.get(seat) if failures else logs[seat].columns() for seat in game.seats]
