"""The dynamics, written once for a single env and for a batch of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from safebid_gym import limits
from safebid_gym.campaign import Campaign, checked_action
from safebid_gym.checks import Floats
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.markets.base import Market, SampledMarket
from safebid_gym.markets.table import TableMarket
from safebid_gym.scenarios.scenario import Scenario, optimum_of
from safebid_gym.solver import Allocation

# A limit is broken only by more than this share: far above the solver's rounding, far below any sum of money.
TOLERANCE = 1e-12
OBSERVATION_BOUND = 1e30  # finite for Gymnasium's checker, and the same for every market
NOISE_BLOCK = 300  # subcampaign-days of noise drawn at once, per env
RENDER_MODES = ("rgb_array", "ansi")

Observation = dict[str, Floats]


def observation_space(campaign: Campaign) -> spaces.Space[Any]:
    def box(low: Any, high: Any, size: int = campaign.n_subcampaigns) -> spaces.Box:
        return spaces.Box(low, high, (size,), np.float64)

    top = campaign.bid_table[:, -1]
    return spaces.Dict(
        day=box(0, campaign.days, 1),
        bids=box(0, np.where(top > 0, top, 1.0)),
        clicks=box(-OBSERVATION_BOUND, OBSERVATION_BOUND),
        spend=box(-OBSERVATION_BOUND, OBSERVATION_BOUND),
    )


def detached(rng: np.random.Generator) -> np.random.Generator:
    """Move a freshly seeded generator far along, so that an agent's `default_rng(seed)` does not replay the market."""
    rng.bit_generator.advance(1 << 100)  # type: ignore[attr-defined]
    return rng


class Core:
    """Episodes in lockstep. `batch` is () for one env and (num_envs,) for many; it leads every array's shape."""

    def __init__(self, scenario: Scenario, batch: tuple[int, ...] = (), render_mode: str | None = None) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown_name("render_mode", render_mode, RENDER_MODES)
        self._render_mode = render_mode
        self._played: list[Floats] = []  # kept only for rendering
        self.scenario, self.campaign, self.batch = scenario, scenario.campaign, batch
        count, width = self.campaign.bid_table.shape
        self._envs = int(np.prod(batch))
        self._fixed = isinstance(scenario.market, Market)
        worlds = 1 if self._fixed else self._envs  # envs in one market share its tables
        limits.check_limit("subcampaigns over all envs", self._envs * count, limits.MAX_CELLS)
        limits.check_limit("table cells over all envs", worlds * count * width, limits.MAX_CELLS)
        self._tables = np.zeros((5, worlds * count * width))  # bids; the noise's sd, then the mean, of clicks and spend
        self._tables[0] = np.tile(self.campaign.bid_table.ravel(), worlds)
        # Spelt out for every env, since NumPy is slow to broadcast along a short last axis.
        self._offsets = np.resize(np.arange(worlds * count) * width, (*batch, count))
        self._value = np.resize(self.campaign.value_per_click, (2, *batch, count))
        self._block = max(1, min(self.campaign.days, NOISE_BLOCK // count))
        self._draws = np.empty((self._envs * self._block * 2, count))  # by env, then day, then curve
        self._draw_rows = np.moveaxis(
            np.arange(len(self._draws)).reshape(*batch, self._block, 2), (-2, -1), (0, 1)
        ).copy()
        self._day_shape = (*batch, 1)
        self.day = -1
        self._markets: list[Market] = []
        self._optima: list[Allocation] = []
        if isinstance(scenario.market, Market):
            self._load([scenario.market], 0)

    def reset(self, rngs: Sequence[np.random.Generator]) -> Observation:
        if not self._fixed:
            self._load([self.scenario.draw_market(rng) for rng in rngs], 0)
        elif self._drifts:
            self._load(self._markets, 0)
        self._rngs, self.day, self._played = rngs, 0, []
        self._regret = self._values(np.zeros(self.batch))
        return self._observation(np.zeros((3, *self.batch, self.campaign.n_subcampaigns)))

    def step(self, action: Any) -> tuple[Observation, dict[str, Any]]:
        campaign = self.campaign
        if not 0 <= self.day < campaign.days:
            when = "before reset()" if self.day < 0 else f"after the last day ({campaign.days})"
            raise ResetNeeded(f"step() was called {when}; call reset() first")
        played = self._tables.take(checked_action(campaign, action, self.batch) + self._offsets, axis=1)
        # The copy is worked on in place: its noise rows become what was seen, and then its clicks become revenue.
        seen = played[1:3]
        if self._gaussian:
            seen *= self._draw_noise()
            seen += played[3:]
        else:
            seen[:] = self._sample(played[0])
        if self._render_mode:
            self._played.append(played[[0, 3, 4]].reshape(3, self._envs, -1))
        observed, money = played[:3].copy(), played[1:]  # a view would carry the truth along in its `base`
        clicks = money[::2]
        clicks *= self._value
        # Both sums run left to right below eight terms; NumPy's is slow on many short rows.
        totals = np.transpose(sum(money.T)) if self.batch and money.shape[-1] < 8 else np.add.reduce(money, -1)
        info = self._score(*self._values(totals))
        self.day += 1
        if self._drifts and self.day < campaign.days:
            self._load(self._markets, self.day)
        return self._observation(observed), info

    def optimum(self, env: int) -> Allocation:
        if not self._optima:
            raise ResetNeeded("this scenario draws its market at reset(); call that before asking for the optimum")
        return self._optima[0 if self._fixed else env]

    def render(self, env: int) -> Any:
        from safebid_gym import rendering

        if self._render_mode is None:
            return None
        if self.day < 0:
            raise ResetNeeded("render() was called before reset()")
        played = np.array([day[:, env] for day in self._played]).reshape(-1, 3, self.campaign.n_subcampaigns)
        scene = rendering.Scene(self.campaign, self.expected(0 if self._fixed else env), self.optimum(env), played)
        return rendering.as_text(scene) if self._render_mode == "ansi" else rendering.as_image(scene)

    def expected(self, world: int = 0) -> Floats:
        """Today's true clicks and spend, shape (2, subcampaigns, bids)."""
        return self._tables[3:].reshape(2, -1, *self.campaign.bid_table.shape)[:, world]

    def _load(self, markets: list[Market], day: int) -> None:
        gaussian = [market for market in markets if isinstance(market, TableMarket)]
        if gaussian and len(gaussian) < len(markets):
            raise SafeBidError("a scenario's market function must always return the same kind of market")
        tables = [market.expected(self.campaign, day) for market in markets]
        self._optima = [optimum_of(self.campaign, table) for table in tables]
        for world, table in enumerate(tables):
            self.expected(world)[:] = table
        self._markets, self._gaussian = markets, bool(gaussian)
        self._drifts = any(market.drifts for market in markets)
        noise_sd = self._tables[1:3].reshape(2, -1, *self.campaign.bid_table.shape)
        for world, market in enumerate(gaussian):
            noise_sd[:, world] = np.array([market.click_noise, market.spend_noise])[..., None] * (
                self.campaign.bid_table > 0
            )
        best = np.array([optimum.revenue for optimum in self._optima])
        self._best = self._values(np.broadcast_to(best, self._envs).reshape(self.batch))

    def _draw_noise(self) -> Floats:
        row = self.day % self._block
        if row == 0:
            for rng, out in zip(self._rngs, self._draws.reshape(self._envs, -1), strict=True):
                rng.standard_normal(out=out)
        return self._draws.take(self._draw_rows[row], axis=0)

    def _sample(self, bids: Floats) -> Floats:
        seen = np.empty((2, self._envs, self.campaign.n_subcampaigns))
        for env, (rng, own) in enumerate(zip(self._rngs, bids.reshape(self._envs, -1), strict=True)):
            market = self._markets[0 if self._fixed else env]
            assert isinstance(market, SampledMarket)
            seen[:, env] = market.sample(rng, own, self.day)
        return seen.reshape(2, *bids.shape)

    def _values(self, array: Floats) -> Any:
        """Python floats for a single env: the scoring below works on both, and is far quicker on them."""
        return array if self.batch else array.tolist()

    def _score(self, revenue: Any, spend: Any, expected_revenue: Any, expected_spend: Any) -> dict[str, Any]:
        shortfall = self.campaign.min_roi * expected_spend - expected_revenue
        excess = expected_spend - self.campaign.budget
        roi_violation = shortfall > TOLERANCE * expected_revenue
        budget_violation = excess > TOLERANCE * self.campaign.budget
        regret = self._best - expected_revenue
        self._regret = self._regret + regret
        return {
            "revenue": revenue,
            "spend": spend,
            "expected_revenue": expected_revenue,
            "expected_spend": expected_spend,
            "expected_roi": (expected_spend > 0) * expected_revenue / (expected_spend + (expected_spend == 0)),
            "roi_violation": roi_violation,
            "budget_violation": budget_violation,
            "roi_shortfall": abs(shortfall) * roi_violation,
            "budget_excess": abs(excess) * budget_violation,
            "regret": regret,
            "cumulative_regret": self._regret + 0.0,  # a copy, where it is an array
            "cost": (roi_violation | budget_violation) * 1.0,
        }

    def _observation(self, observed: Floats) -> Observation:
        day = np.empty(self._day_shape)
        day.fill(self.day)
        return {"day": day, "bids": observed[0], "clicks": observed[1], "spend": observed[2]}
