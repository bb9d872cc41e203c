"""`SafeBid-v0`."""

from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from safebid_gym.campaign import Campaign
from safebid_gym.engine.core import RENDER_MODES, Core
from safebid_gym.engine.plans import Plan
from safebid_gym.engine.settings import Settings, follow, time_limit_around
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.seeding import detached
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation, observation_space


class SafeBidEnv(Settings, gymnasium.Env[Observation, Any]):
    """What `gym.make("SafeBid-v0")` builds: set one bid per subcampaign each day, to earn the most within two limits.

    - Action: `MultiDiscrete`, an index into each subcampaign's bid grid. A bid of 0 pauses the subcampaign.
    - Observation: `day` (days played), and the last day's `bids`, `clicks` and `spend` per subcampaign, as observed.
      Where `campaign.values_known` is false, also the `conversions` and `revenue` that became known that day. With a
      `period`, also `budget_left`, `days_left` and `margin` for the next day, and the last day's `served`. Each is a
      float64 `Box` with bounds of ±1e30, the same in every market.
    - Reward: the day's observed revenue. The campaign's last day is `terminated`; none is `truncated`.
    - Info: the truth, for scoring and not for agents: violations, regret and more, listed in docs/environment.md.

    For one seed, the market and its noise are the same whatever the actions. `reset(seed=env.np_random_seed)` replays
    an unseeded first episode. A new `np_random` takes effect on the next day, so give one to each copy that a planner
    makes; a copy still holds the true market.

    To change a limit, set `budget` or `min_roi` on the env, or give them in the options of `reset`. They then hold
    until they are changed again. The other arguments cannot change.

    Bad input raises `SafeBidError`, and a step before `reset` or after the last day raises Gymnasium's `ResetNeeded`.
    Either leaves the env as it was.

    Args:
        scenario: what `load_scenario` takes, such as "auction,subcampaigns=20".
        budget: replaces the scenario's daily budget.
        min_roi: replaces its ROI floor.
        days: replaces its number of days.
        render_mode: "rgb_array" or "ansi". Both show the true curves, so they are for people and not for policies.
        markets: seeds. Each reset then picks the market of one of them, and the env's own seed sets only the pick and
            the noise. A market is solved when first picked, and then kept. Envs of one process share that pool if they
            have the same `Scenario`, or the same name and no limit replaced.
        period: hold the limits over so many days, and not each day. Ads stop when the period's money is spent.
        daily_cap: what one day of a period may spend before ads stop, in budgets.

    Examples:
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
        self.core = Core(loaded, (), render_mode, markets)
        self._detached: np.random.Generator | None = None
        self.action_space = spaces.MultiDiscrete(self.campaign.grid_sizes)
        self.observation_space = observation_space(self.campaign)

    @property
    def campaign(self) -> Campaign:
        """All that an agent may know beforehand."""
        return self.core.campaign

    @property
    def optimum(self) -> Allocation:
        """The best bids for the day to be played next. It is for scoring, and not for agents.

        Where the market is drawn at `reset`, it exists only after that. It changes only with drift, or with a period.
        It is solved with ten times the default effort, which is exact for five subcampaigns; for many, see its `gap`.
        """
        return self.core.optimum(0)

    @property
    def plan(self) -> Plan | None:
        """The best bids for all days of the period under way, or None under daily limits. It is not for agents.

        It has `choices`, `revenue` and `spend` by day. No agent's expected revenue beats the plan's, by more than about
        1e-4. That allows for ads that stop in the middle of a day, so the `choices` may earn less, and `upper_bound` is
        then true. They take no notice of what was spent, so `clairvoyant` sometimes runs out of money before the end.
        """
        return self.core.plan(0)

    @property
    def curves(self) -> Floats:
        """The true clicks and spend on the day to be played next: (2, subcampaigns, bids). Not for agents."""
        return self.core.curves(0)

    @property
    def targets(self) -> tuple[float, float, float, int]:
        return self.core.targets()

    @property
    def day(self) -> int:
        """The days played in this episode."""
        return max(self.core.day, 0)

    @property
    def history(self) -> tuple[Observation, ...]:
        """The observations of the days before this episode, oldest first, for agents to learn from. Most have none."""
        return self.core.history(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self.core.scenario.check_seed(seed)
        follow(self.core, options, resets=True)
        if self.campaign.period:
            self.core.cut_after = time_limit_around(self)
        super().reset(seed=seed)
        # Also a generator that Gymnasium seeded by itself, so that its seed replays it. A user's own has the seed −1.
        if self.np_random is not self._detached and self.np_random_seed != -1:
            self._detached = detached(self.np_random)
        return self.core.reset([self.np_random])

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        core = self.core
        if core.rngs and core.rngs[0] is not self.np_random:
            core.draw_from([self.np_random])
        observation, info = core.step(action)
        return observation, info["revenue"], core.day == core.campaign.days, False, info

    def render(self) -> Any:
        return self.core.render(0)
