"""Many `SafeBid-v0` episodes in one array operation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from safebid_gym import checks, limits
from safebid_gym.campaign import Campaign
from safebid_gym.core import Core, detached
from safebid_gym.env import SafeBidEnv
from safebid_gym.errors import SafeBidError
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation, observation_space


class SafeBidVectorEnv(VectorEnv):
    """What `gym.make_vec("SafeBid-v0", num_envs=...)` builds. It gives exactly what a `SyncVectorEnv` would.

    All episodes end together. The step after their last day ignores its actions and resets them.
    """

    metadata = SafeBidEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "budget-bound",
        budget: float | None = None,
        min_roi: float | None = None,
        days: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.num_envs = checks.whole_number("num_envs", num_envs, most=limits.MAX_ENVS)
        self.render_mode = render_mode
        self._core = Core(
            load_scenario(scenario, budget=budget, min_roi=min_roi, days=days), (self.num_envs,), render_mode
        )
        self.single_action_space = spaces.MultiDiscrete(self.campaign.grid_sizes)
        self.single_observation_space = observation_space(self.campaign)
        # Gymnasium batches a MultiDiscrete as this Box, but builds it far more slowly.
        highest = np.tile(self.campaign.grid_sizes - 1, (self.num_envs, 1))
        self.action_space = spaces.Box(np.zeros_like(highest), highest, dtype=np.int64)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._rngs: list[np.random.Generator] = []

    @property
    def campaign(self) -> Campaign:
        return self._core.campaign

    @property
    def optima(self) -> tuple[Allocation, ...]:
        """Each env's `optimum`."""
        return tuple(self._core.optimum(env) for env in range(self.num_envs))

    @property
    def histories(self) -> tuple[tuple[Observation, ...], ...]:
        """Each env's `history`."""
        return tuple(self._core.history(env) for env in range(self.num_envs))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Env i is seeded with `seed` + i, or with `seed[i]`."""
        if options and not np.all(options.get("reset_mask", True)):
            raise SafeBidError('these envs reset together; for reset_mask, pass vectorization_mode="sync" to make_vec')
        seeds: Sequence[int | None] = [None] * self.num_envs
        if seed is not None:
            seeds = seed if isinstance(seed, Sequence) else range(seed, seed + self.num_envs)
        if len(seeds) != self.num_envs:
            raise SafeBidError(f"seed must be one number, or one per env ({self.num_envs}); got {len(seeds)}")
        self._rngs = [
            self._rngs[env] if own is None and self._rngs else detached(seeding.np_random(own)[0])
            for env, own in enumerate(seeds)
        ]
        return self._core.reset(self._rngs), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        core, count = self._core, self.num_envs
        if core.day == core.campaign.days:
            return core.reset(self._rngs), np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), {}
        observations, infos = core.step(actions)
        infos.update(zip([f"_{key}" for key in infos], np.ones((len(infos), count), bool), strict=True))
        ended = np.full(count, core.day == core.campaign.days)
        return observations, infos["revenue"].copy(), ended, np.zeros(count, bool), infos

    def render(self) -> tuple[Any, ...]:
        return tuple(self._core.render(env) for env in range(self.num_envs))
