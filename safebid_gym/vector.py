"""Many `SafeBid-v0` episodes in one array operation."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate

from safebid_gym.campaign import Campaign
from safebid_gym.engine.core import Core
from safebid_gym.engine.settings import CHANGEABLE, Settings, follow
from safebid_gym.env import SafeBidEnv
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import checks, limits
from safebid_gym.internal.seeding import env_generator
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation, observation_space


class SafeBidVectorEnv(Settings, VectorEnv):
    """What `gym.make_vec("SafeBid-v0", num_envs=...)` builds. It gives exactly what a `SyncVectorEnv` would, faster.

    Each of our wrappers takes it. Its envs share their limits, and their episodes end together. To give them different
    limits, or to reset only some, pass `vectorization_mode="sync"` or `"async"` to `make_vec` instead.

    Args:
        num_envs: how many envs to step at once.
        scenario: what `load_scenario` takes.
        budget: replaces the scenario's daily budget.
        min_roi: replaces its ROI floor.
        days: replaces its number of days.
        render_mode: "rgb_array" or "ansi".
        markets: the seeds of the markets to pick from, as for `SafeBidEnv`.
        max_episode_steps: truncate episodes after so many days.
        period: hold the limits over so many days, and not each day.
        daily_cap: what one day of a period may spend, in budgets.
        autoreset_mode: any of Gymnasium's three. By default the step after the last day ignores its actions, and
            resets.

    Examples:
        >>> import gymnasium
        >>> envs = gymnasium.make_vec("SafeBid-v0", num_envs=64)
        >>> envs.reset(seed=0)[0]["clicks"].shape
        (64, 5)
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
        markets: Iterable[int] | None = None,
        max_episode_steps: int | None = None,
        period: int | None = None,
        daily_cap: float | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        modes = [mode.value for mode in AutoresetMode]
        if not isinstance(autoreset_mode, AutoresetMode) and autoreset_mode not in modes:
            raise unknown_name("autoreset_mode", autoreset_mode, modes)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs = checks.whole_number("num_envs", num_envs, most=limits.MAX_ENVS)
        self.render_mode = render_mode
        loaded = load_scenario(scenario, budget=budget, min_roi=min_roi, days=days, period=period, daily_cap=daily_cap)
        self.core = Core(loaded, (self.num_envs,), render_mode, markets)
        if max_episode_steps not in (None, -1):  # as for Gymnasium's TimeLimit, −1 too means none
            self.core.cut_after = checks.whole_number("max_episode_steps", max_episode_steps)
        self.single_action_space = spaces.MultiDiscrete(self.campaign.grid_sizes)
        self.single_observation_space = observation_space(self.campaign)
        # Gymnasium batches a MultiDiscrete as this Box, but builds it far more slowly.
        highest = np.tile(self.campaign.grid_sizes - 1, (self.num_envs, 1))
        self.action_space = spaces.Box(np.zeros_like(highest), highest, dtype=np.int64)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._generators: list[tuple[np.random.Generator, int]] = []  # each with its seed

    @property
    def campaign(self) -> Campaign:
        """The campaign, which all envs share."""
        return self.core.campaign

    @property
    def optima(self) -> tuple[Allocation, ...]:
        """Each env's `optimum`."""
        return self.get_attr("optimum")

    @property
    def histories(self) -> tuple[tuple[Observation, ...], ...]:
        """Each env's `history`."""
        return self.get_attr("history")

    @property  # type: ignore[override]
    def np_random(self) -> tuple[np.random.Generator, ...]:
        """Each env's generator. Set it to one per env, or to one to spawn them from."""
        return tuple(rng for rng, _ in self._seeded())

    @np_random.setter
    def np_random(self, rngs: np.random.Generator | Sequence[np.random.Generator]) -> None:
        rngs = rngs.spawn(self.num_envs) if isinstance(rngs, np.random.Generator) else rngs
        if len(rngs) != self.num_envs:
            raise SafeBidError(f"np_random must be one generator, or one per env ({self.num_envs}); got {len(rngs)}")
        self._generators = [(rng, -1) for rng in rngs]
        self.core.draw_from(self.np_random)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each env's seed, as `reset` takes them."""
        return tuple(seed for _, seed in self._seeded())

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute of `SafeBidEnv`, for each env."""
        core, envs = self.core, range(self.num_envs)
        if name in ("optimum", "plan", "curves", "history", "render"):
            return tuple(getattr(core, name)(env) for env in envs)
        if name in ("np_random", "np_random_seed"):
            return getattr(self, name)
        shared = {
            "campaign": self.campaign,
            "budget": self.budget,
            "min_roi": self.min_roi,
            "day": max(core.day, 0),
            "action_space": self.single_action_space,
            "observation_space": self.single_observation_space,
            "metadata": SafeBidEnv.metadata,
            "render_mode": self.render_mode,
            "spec": self.spec,
        }
        if name not in shared:
            raise AttributeError(f"SafeBid-v0 has no attribute {name!r}")
        return (shared[name],) * self.num_envs

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Does what `get_attr` does. The only method that it can call on each env is `render`."""
        if args or kwargs or name in ("step", "reset", "close"):
            raise SafeBidError(
                f'these envs move together; to call {name!r}, pass vectorization_mode="sync" to make_vec'
            )
        return self.get_attr(name)

    def set_attr(self, name: str, values: Any) -> None:
        if name == "np_random":
            self.np_random = values
        elif name in CHANGEABLE and len(distinct := np.unique(values)) == 1:
            setattr(self, name, distinct.item())
        else:
            raise SafeBidError(
                f"only np_random, and one budget or min_roi for all envs, can be set; for {name!r}, pass "
                'vectorization_mode="sync" to make_vec'
            )

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a new episode in every env. Env i is seeded with `seed` + i, or with `seed[i]`."""
        if options and not np.all(options.get("reset_mask", True)):
            raise SafeBidError('these envs reset together; for reset_mask, pass vectorization_mode="sync" to make_vec')
        if seed is not None:
            seed = seed.tolist() if isinstance(seed, np.ndarray) else seed
            seeds = seed if isinstance(seed, Sequence) else range(seed, seed + self.num_envs)
            if len(seeds) != self.num_envs:
                raise SafeBidError(f"seed must be one number, or one per env ({self.num_envs}); got {len(seeds)}")
            for own in seeds:
                self.core.scenario.check_seed(own)
            self._generators = [
                self._seeded()[env] if own is None else env_generator(own) for env, own in enumerate(seeds)
            ]
        follow(self.core, options, resets=True)
        observations, infos = self.core.reset(self.np_random)
        return observations, self._masked(infos)

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        core, count = self.core, self.num_envs
        ends = core.campaign.days, self.core.cut_after
        if core.day not in ends:
            observations, infos = core.step(actions)
        elif self.autoreset_mode is AutoresetMode.NEXT_STEP:
            observations, infos = core.reset(core.rngs)
        else:
            raise ResetNeeded("the episodes have ended, and autoreset is disabled; call reset()")
        terminated = np.full(count, core.day == core.campaign.days)
        truncated = np.full(count, core.day == self.core.cut_after)
        rewards = infos["revenue"].copy()
        if core.day in ends and self.autoreset_mode is AutoresetMode.SAME_STEP:
            last = np.array(list(iterate(self.observation_space, observations)), object)
            final = {"final_obs": last, "final_info": self._masked(infos)}
            observations, infos = core.reset(core.rngs)
            infos = final | infos
        return observations, rewards, terminated, truncated, self._masked(infos)

    def render(self) -> tuple[Any, ...]:
        return self.get_attr("render")

    def _seeded(self) -> list[tuple[np.random.Generator, int]]:
        self._generators = self._generators or [env_generator(None) for _ in range(self.num_envs)]
        return self._generators

    def _masked(self, infos: dict[str, Any]) -> dict[str, Any]:
        """`info` with Gymnasium's mask beside each key, which says that the envs have it."""
        infos.update(zip([f"_{key}" for key in infos], np.ones((len(infos), self.num_envs), bool), strict=True))
        return infos
