"""`SafeBid-v0`."""

from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from safebid_gym.campaign import Campaign
from safebid_gym.engine.core import RENDER_MODES, Core
from safebid_gym.engine.plans import Plan
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.seeding import detached
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation, observation_space


class SafeBidEnv(gymnasium.Env[Observation, Any]):
    """Set one bid per subcampaign each day, to earn the most within a daily budget and an ROI floor.

    Action: `MultiDiscrete`, an index into each subcampaign's bid grid. A bid of 0 pauses the subcampaign.
    Observation: `day` (days played), and the last day's `bids`, `clicks` and `spend` per subcampaign, as observed.
        Where `campaign.values_known` is false, also the `conversions` and `revenue` that became known that day.
        With a `period`, also `budget_left`, `days_left` and `margin` for the next day, and the last day's `served`.
    Reward: the day's observed revenue. The campaign's last day is `terminated`; none is `truncated`.
    Info: the truth, for scoring and not for agents: violations, regret and more, listed in docs/environment.md.

    Args:
        scenario: a name from `safebid list`, a TOML file or a `Scenario`.
        budget, min_roi, days: replace the scenario's own.
        render_mode: "rgb_array" or "ansi". Both show the truth.
        markets: seeds. Each reset then picks the market of one of them, with noise of its own.
        period, daily_cap: the limits hold over each `period` of days, and ads stop when its money is spent, or when a
            day has spent `daily_cap` budgets. See docs/periods.md.

    >>> env = gymnasium.make("SafeBid-v0", budget=50.0)
    >>> observation, _ = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step([20, 20, 20, 20, 20])
    >>> round(info["expected_spend"]), info["budget_violation"], info["roi_violation"]
    (91, True, False)
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 6}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = "budget-bound",
        budget: float | None = None,
        min_roi: float | None = None,
        days: int | None = None,
        render_mode: str | None = None,
        markets: Iterable[int] | None = None,
        period: int | None = None,
        daily_cap: float | None = None,
    ) -> None:
        self.render_mode = render_mode
        loaded = load_scenario(scenario, budget=budget, min_roi=min_roi, days=days, period=period, daily_cap=daily_cap)
        self._core = Core(loaded, (), render_mode, markets)
        self._detached: np.random.Generator | None = None
        self.action_space = spaces.MultiDiscrete(self.campaign.grid_sizes)
        self.observation_space = observation_space(self.campaign)

    @property
    def campaign(self) -> Campaign:
        """All that an agent may know beforehand. It is the same in every episode."""
        return self._core.campaign

    @property
    def optimum(self) -> Allocation:
        """The clairvoyant's bids for the day to be played next. They change only with drift, or with a period."""
        return self._core.optimum(0)

    @property
    def plan(self) -> Plan | None:
        """The clairvoyant's bids for all days of the period under way; None under daily limits. Not for agents."""
        return self._core.plan(0)

    @property
    def curves(self) -> Floats:
        """The true clicks and spend on the day to be played next: (2, subcampaigns, bids). Not for agents."""
        return self._core.curves(0)

    @property
    def day(self) -> int:
        """The days played in this episode."""
        return max(self._core.day, 0)

    @property
    def history(self) -> tuple[Observation, ...]:
        """The observations of the days before this episode, oldest first, for agents to learn from. Most have none."""
        return self._core.history(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        # Also a generator that Gymnasium seeded by itself, so that its seed replays it. A user's own has the seed −1.
        if self.np_random is not self._detached and self.np_random_seed != -1:
            self._detached = detached(self.np_random)
        return self._core.reset([self.np_random])

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        core = self._core
        if core.rngs and core.rngs[0] is not self.np_random:
            core.draw_from([self.np_random])
        observation, info = core.step(action)
        return observation, info["revenue"], core.day == core.campaign.days, False, info

    def render(self) -> Any:
        return self._core.render(0)
