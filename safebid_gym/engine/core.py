"""The dynamics, written once for a single env and for a batch of them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from safebid_gym.campaign import checked_action
from safebid_gym.engine import rendering
from safebid_gym.engine.capping import expected_under_cap, expected_under_caps
from safebid_gym.engine.ledger import Ledger
from safebid_gym.engine.noise import Noise
from safebid_gym.engine.plans import Plan
from safebid_gym.engine.scoring import no_day, score
from safebid_gym.engine.worlds import World, first_world, pool_of, world_of
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import limits, notices
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Episode, Market, checked_sample
from safebid_gym.markets.batches import Batch, batch_of, compiled_generators
from safebid_gym.markets.table import TableMarket
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation, first_standing, outcome_keys

RENDER_MODES = ("rgb_array", "ansi")


class Core:
    """Episodes in lockstep. `batch` is () for one env and (num_envs,) for many; it leads every array's shape.

    A world is one market's tables. Envs share a world where the scenario has just one market.
    """

    def __init__(
        self, scenario: Scenario, batch: tuple[int, ...], render_mode: str | None, markets: Iterable[int] | None
    ) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown_name("render_mode", render_mode, RENDER_MODES)
        self._render_mode = render_mode
        self._played: list[Floats] = []  # these two are kept only for rendering
        self._infos: list[dict[str, Any]] = []
        self.scenario, self.campaign, self.batch = scenario, scenario.campaign, batch
        count, width = self.campaign.bid_table.shape
        self._envs = int(np.prod(batch))
        self._fixed = isinstance(scenario.market, Market)
        self._pool = None if markets is None else pool_of(scenario, markets)
        self.markets = self._pool and self._pool.seeds
        if self._pool and self._fixed:
            notices.say_once(f"{scenario.name} has one market, so markets= keeps nothing apart; try scenario='random'")
        worlds = 1 if self._fixed else self._envs
        limits.check_limit("subcampaigns over all envs", self._envs * count, limits.MAX_CELLS)
        limits.check_limit("table cells over all envs", worlds * count * width, limits.MAX_CELLS)
        # Each table is flat over worlds × subcampaigns × bids, so that one index reads a day from all of them.
        self._bids = np.tile(self.campaign.bid_table.ravel(), worlds)
        self._expected = np.zeros((2, len(self._bids)))  # clicks and spend
        self._noise_sd = np.zeros((2, len(self._bids)))
        # Spelt out for every env, since NumPy is slow to broadcast along a short last axis.
        self._first_cells = np.resize(np.arange(worlds * count) * width, (*batch, count))
        self._value = np.resize(self.campaign.value_per_click, (*batch, count))
        self._outcomes = outcome_keys(self.campaign)
        self._noise = Noise(self.campaign, batch)
        self._ledger: Ledger | None = None
        self.day = -1
        self.cut_after: int | None = None  # the day on which a time limit truncates each episode
        self._worlds: list[World] = []
        self._episodes: list[Episode] = []
        self._together: Batch | None = None
        self.rngs: Sequence[np.random.Generator] = ()
        self._compiled_rngs: Any = None
        if isinstance(scenario.market, Market):
            self._load([first_world(scenario)])

    def reset(self, rngs: Sequence[np.random.Generator]) -> tuple[Observation, dict[str, Any]]:
        if not self._fixed:
            self._load([self._draw(rng) for rng in rngs])
        elif self.drifts:
            self._drift_to(0)
        self.draw_from(rngs)
        self.day = 0
        self._played, self._infos = [], []
        if self.campaign.period:
            self._ledger = Ledger(self.campaign, self.batch)
        self._regret = self._per_env(np.zeros(self.batch))
        if not self._gaussian:
            worlds = self._worlds * self._envs if self._fixed else self._worlds
            self._episodes = [world.market.start(rng, self.campaign) for world, rng in zip(worlds, rngs, strict=True)]
            self._together = batch_of(self._episodes) if self.batch else None
        nothing = np.zeros((1 + len(self._outcomes), *self.batch, self.campaign.n_subcampaigns))
        info: dict[str, Any] = no_day(self.campaign)
        if self.batch:
            info = {key: np.full(self.batch, value) for key, value in info.items()}
        return self._observation(nothing[0], nothing[1:]), info

    def draw_from(self, rngs: Sequence[np.random.Generator]) -> None:
        """Take the noise of the days to come from other generators."""
        if rngs is not self.rngs:
            self.rngs, self._compiled_rngs = rngs, None
        self._noise.discard()

    def change_limits(self, changes: dict[str, Any], resets: bool = False) -> None:
        """From the next day on. The markets stay as they are, and the optimum follows."""
        if self.campaign.period and 0 < self.day < self.campaign.days and not resets:
            raise SafeBidError("under a period, the limits can change only between episodes; give them to reset()")
        scenario = self.scenario.with_limits(changes)
        worlds = [world_of(world.market, scenario.campaign, self._next_day() * self.drifts) for world in self._worlds]
        self.scenario, self.campaign = scenario, scenario.campaign
        self._pool = self._pool and pool_of(scenario, self._pool.seeds)
        if worlds:
            self._load(worlds)
        if self._ledger and self.day == 0:
            self._ledger = Ledger(self.campaign, self.batch)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled_rngs": None}

    def step(self, action: Any) -> tuple[Observation, dict[str, Any]]:
        """Play a day. Bids, clicks and spend are (*batch, subcampaigns), and their totals have the shape `batch`."""
        campaign = self.campaign
        if not 0 <= self.day < campaign.days:
            when = "before reset()" if self.day < 0 else f"after the last day ({campaign.days})"
            raise ResetNeeded(f"step() was called {when}; call reset() first")
        action = checked_action(campaign, action, self.batch)
        cells = self._first_cells + action
        bids = self._bids.take(cells)
        expected = self._expected.take(cells, axis=1)  # clicks and spend
        seen = self._with_noise(expected, cells) if self._gaussian else self._sample(bids)

        revenue, spend = self._seen_totals(seen)
        verdict = None
        if not self._ledger:
            expected_revenue, expected_spend = self._totals(expected)
        else:
            expected_revenue, expected_spend = self._under_cap(action, cells, expected, self._ledger.cap)
            served, spend = map(self._per_env, self._ledger.pay(spend))
            if np.min(served) < 1:
                seen = self._cut_short(seen, np.asarray(served))
                revenue = self._seen_totals(seen)[0]
            margin = revenue - campaign.min_roi * spend
            booked = self._ledger.close_day(
                self.day + 1, margin, expected_revenue, expected_spend, self.day + 1 == self.cut_after
            )
            verdict = {key: self._per_env(amount) for key, amount in booked.items()}
            self._best = self._planned()
        truth = score(campaign, expected_revenue, expected_spend, self._best[0], self._regret, verdict)
        self._regret = self._regret + truth["regret"]
        info = {"revenue": revenue, "spend": spend, **truth}

        if self._render_mode:
            self._played.append(np.array([bids, *expected]).reshape(3, self._envs, -1))
            self._infos.append({key: np.array(amount, ndmin=1) for key, amount in info.items()})
        self.day += 1
        if self.drifts and self.day < campaign.days:
            self._drift_to(self.day)
        return self._observation(bids, seen), info

    def optimum(self, env: int = 0) -> Allocation:
        world = self._world(env)
        return world.optimum or self._plan_of(world).on(self._day_of_period())

    def targets(self) -> tuple[Any, float, float, int]:
        """What the next day is measured against: the optimum's spend, the budget, the floor and the period, or 0."""
        campaign = self.campaign
        self._world(0)
        best = self._planned() if campaign.period else self._best
        return best[1], campaign.budget, campaign.min_roi, campaign.period or 0

    def plan(self, env: int) -> Plan | None:
        return self._plan_of(self._world(env)) if self.campaign.period else None

    def curves(self, env: int) -> Floats:
        """Today's true clicks and spend, shape (2, subcampaigns, bids)."""
        return self._world(env).expected.copy()

    def money(self, env: int = 0) -> Floats:
        """Today's true revenue and spend, shape (2, subcampaigns, bids)."""
        world = self._world(env)
        return np.array([world.values[:, None] * world.expected[0], world.expected[1]])

    def whole_day(self, action: Any) -> Any:
        """Today's expected revenue and spend at these bids, if no cap stopped the ads."""
        cells = self._first_cells + checked_action(self.campaign, action, self.batch)
        return self._totals(self._expected.take(cells, axis=1))

    def _world(self, env: int) -> World:
        if not self._worlds:
            raise ResetNeeded("this scenario draws its market at reset(); call that before asking for its truth")
        return self._worlds[0 if self._fixed else env]

    def history(self, env: int) -> tuple[Observation, ...]:
        if not self.campaign.past_days:
            return ()
        if self.day < 0:
            raise ResetNeeded("this scenario draws its past at reset(); call that before asking for the history")
        return tuple(
            {"day": np.array([float(day)]), **dict(zip(("bids", *self._outcomes), rows.copy(), strict=True))}
            | first_standing(self.campaign)
            for day, rows in enumerate(self._episodes[env].past, 1 - self.campaign.past_days)
        )

    def render(self, env: int) -> Any:
        if self._render_mode is None:
            return None
        if self.day < 0:
            raise ResetNeeded("render() was called before reset()")
        played = np.array([day[:, env] for day in self._played]).reshape(-1, 3, self.campaign.n_subcampaigns)
        world = self._world(env)
        infos = [{key: amounts[env] for key, amounts in info.items()} for info in self._infos]
        scene = rendering.Scene(self.campaign, world.expected, self.optimum(env), played, infos)
        return rendering.as_text(scene) if self._render_mode == "ansi" else rendering.as_image(scene)

    def _draw(self, rng: np.random.Generator) -> World:
        return self._pool.pick(rng) if self._pool else world_of(self.scenario.draw_market(rng), self.campaign)

    def _drift_to(self, day: int) -> None:
        markets: list[Any] = [world.market for world in self._worlds]
        if markets[0].reacts:
            markets = self._episodes
        pairs = zip(markets, self._worlds, strict=True)
        self._load([world_of(market, self.campaign, day, world.plans) for market, world in pairs])

    def _load(self, worlds: list[World]) -> None:
        gaussian = [world.market for world in worlds if isinstance(world.market, TableMarket)]
        if gaussian and len(gaussian) < len(worlds):
            raise SafeBidError("a scenario's market function must always return the same kind of market")
        self._worlds, self._gaussian = worlds, bool(gaussian)
        self.drifts = any(world.market.drifts for world in worlds)
        if not self.campaign.values_known:
            self._value = np.resize([world.values for world in worlds], self._value.shape)
        shape = (2, len(worlds), *self.campaign.bid_table.shape)
        np.stack([world.expected for world in worlds], axis=1, out=self._expected.reshape(shape))
        if gaussian:
            noise_sd = np.array([[m.click_noise for m in gaussian], [m.spend_noise for m in gaussian]])
            np.multiply(noise_sd[..., None], self.campaign.bid_table > 0, out=self._noise_sd.reshape(shape))
        best = [(world.optimum.revenue, world.optimum.spend) for world in worlds if world.optimum]
        if best:
            self._best = self._for_each_env(np.transpose(best))

    def _next_day(self) -> int:
        """The day to be played next, from 0. After the last one, that stays."""
        return min(max(self.day, 0), self.campaign.days - 1)

    def _day_of_period(self) -> int:
        return self._next_day() % (self.campaign.period or 1)

    def _plan_of(self, world: World) -> Plan:
        assert world.plans is not None
        return world.plans.starting(self._next_day() - self._day_of_period())

    def _planned(self) -> Any:
        """What the optimum earns and spends today, under a period."""
        if self._day_of_period() == 0:
            self._plans = np.array([(plan.revenue, plan.spend) for plan in map(self._plan_of, self._worlds)])
        return self._for_each_env(self._plans[..., self._day_of_period()].T)

    def _under_cap(self, action: Ints, cells: Ints, expected: Floats, caps: Floats) -> Any:
        """The expected revenue and spend of a day whose ads stop at the `caps`. `expected` has its clicks and spend."""
        if self._gaussian:
            totals = np.reshape(self._totals(expected), (2, -1))
            spend_sd = np.linalg.norm(self._noise_sd[1].take(cells), axis=-1)
            capped = expected_under_caps(totals, np.ravel(spend_sd), np.ravel(caps))
            return self._per_env(capped.reshape(2, *self.batch))
        money = np.array([expected[0] * self._value, expected[1]])
        capped = np.empty((2, *self.batch))
        for env, index in enumerate(np.ndindex(self.batch)):
            market = self._world(env).market
            own = slice(None), *index
            cap = float(caps[index])
            capped[own] = expected_under_cap(market, self.campaign, action[index], self.day, money[own], cap)
        return self._per_env(capped)

    def _cut_short(self, seen: Floats, served: Floats) -> Floats:
        """The day's outcomes, where ads stopped after the share `served` of it."""
        shrunk = seen * served[..., None]
        if not self.campaign.values_known:
            # Sales from earlier days' clicks come all the same.
            for index, episode in zip(np.ndindex(self.batch), self._episodes, strict=True):
                if hasattr(episode, "cut_short"):
                    sales = slice(2, None), *index
                    shrunk[sales] = seen[sales] - (1 - served[index]) * episode.cut_short(float(served[index]))
        return shrunk

    def _with_noise(self, expected: Floats, cells: Ints) -> Floats:
        return expected + self._noise_sd.take(cells, axis=1) * self._noise.on(self.day, self.rngs)

    def _sample(self, bids: Floats) -> Floats:
        if self._together:
            self._compiled_rngs = self._compiled_rngs or compiled_generators(self.rngs)
            return self._together.sample(self._compiled_rngs, bids, self.day)
        envs = zip(self._episodes, self.rngs, bids.reshape(self._envs, -1), strict=True)
        seen = np.stack(
            [checked_sample(episode, rng, self.campaign, own, self.day) for episode, rng, own in envs], axis=1
        )
        return seen.reshape(-1, *bids.shape)

    def _seen_totals(self, seen: Floats) -> Any:
        return self._totals(seen) if self.campaign.values_known else self._sums(seen[[3, 1]])

    def _totals(self, clicks_and_spend: Floats) -> Any:
        """Revenue and spend, summed over the subcampaigns."""
        money = clicks_and_spend.copy()
        money[0] *= self._value
        return self._sums(money)

    def _sums(self, money: Floats) -> Any:
        # NumPy's sum is slow on many short rows. Below eight terms it runs left to right, as Python's does.
        short_rows = self.batch and money.shape[-1] < 8
        return self._per_env(np.transpose(sum(money.T)) if short_rows else np.add.reduce(money, -1))

    def _for_each_env(self, of_worlds: Floats) -> Any:
        return self._per_env(np.broadcast_to(of_worlds, (2, self._envs)).reshape(2, *self.batch))

    def _per_env(self, array: Floats) -> Any:
        """Python floats for a single env."""
        return array if self.batch else array.tolist()

    def _observation(self, bids: Floats, seen: Floats) -> Observation:
        day = np.empty((*self.batch, 1))
        day.fill(self.day)
        observation = {"day": day, "bids": bids, "clicks": seen[0], "spend": seen[1]}
        if self._ledger:
            observation |= self._ledger.standing()
        return observation if len(seen) == 2 else observation | {"conversions": seen[2], "revenue": seen[3]}
