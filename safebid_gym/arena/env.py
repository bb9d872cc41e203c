"""The arena in PettingZoo's interface."""

from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from safebid_gym.arena.game import Game
from safebid_gym.engine.settings import CHANGEABLE, FIXED
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.seeding import env_generator
from safebid_gym.scenarios.arenas import Arena
from safebid_gym.spaces import Observation, observation_space


class ArenaEnv(ParallelEnv):
    metadata = {"name": "safebid_arena_v0", "render_modes": [], "is_parallelizable": True}  # noqa: RUF012
    render_mode = None

    def __init__(self, arena: Arena) -> None:
        self.possible_agents = arena.seats
        self.agents: list[str] = []
        self.campaigns = dict(zip(arena.seats, arena.campaigns, strict=True))
        self.action_spaces = {seat: spaces.MultiDiscrete(own.grid_sizes) for seat, own in self.campaigns.items()}
        # Vector envs need all seats' spaces alike, however long each seat stays.
        days = max(stay.stop for stay in arena.stays.values())
        self.observation_spaces = {
            seat: observation_space(own.replace(days=days)) for seat, own in self.campaigns.items()
        }
        self.state_space = spaces.flatten_space(spaces.Tuple(self.observation_spaces.values()))
        self._seen: dict[str, Observation] = {}  # the last observation of each seat that is bidding
        self._arena = arena
        self._rng: np.random.Generator | None = None
        self._game: Game | None = None

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict[str, Any]]]:
        for name in options or ():
            if name in (*CHANGEABLE, *FIXED):
                raise SafeBidError(f"an arena's {name} cannot change at a reset; build an Arena with the one you want")
        if seed is not None:
            self._rng = env_generator(seed)[0]
        # An env that never had a seed keeps no generator, so that its copies play different games.
        self._game = Game(self._arena, self._rng or env_generator(None)[0])
        self.agents = self._game.bidding
        days = self._game.joining()
        self._seen = {seat: day[0] for seat, day in days.items()}
        return deepcopy(self._seen), {seat: day[1] for seat, day in days.items()}

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        if self._game is None:
            raise ResetNeeded("step() was called before reset(); call reset() first")
        days = self._game.step(actions) | self._game.joining()
        self.agents = self._game.bidding
        observations = {seat: observation for seat, (observation, _) in days.items()}
        self._seen = deepcopy(observations)
        infos = {seat: info for seat, (_, info) in days.items()}
        rewards = {seat: info["revenue"] for seat, info in infos.items()}
        terminations = {seat: seat not in self.agents for seat in days}
        return observations, rewards, terminations, dict.fromkeys(days, False), infos

    def state(self) -> np.ndarray:
        """For a central critic: every seat's last observation, flattened. A seat that is absent has zeros."""
        if self._game is None:
            raise ResetNeeded("state() was called before reset(); call reset() first")
        parts = (
            spaces.flatten(space, self._seen[seat]) if seat in self._seen else np.zeros(spaces.flatdim(space))
            for seat, space in self.observation_spaces.items()
        )
        return np.concatenate(list(parts))

    def render(self) -> None:
        """An arena has no render mode. `compete` logs its days for TensorBoard."""
