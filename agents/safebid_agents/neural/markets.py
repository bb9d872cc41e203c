"""A batch of markets as tables in torch."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from safebid_gym import Scenario, TableMarket, load_scenario
from safebid_gym.budgets import budget_or_scale
from safebid_gym.env import SafeBidEnv
from safebid_gym.features import Terms, terms_of
from safebid_gym.internal import limits
from safebid_gym.internal.seeding import env_generator
from safebid_gym.markets.keywords import KeywordMarket
from safebid_gym.scenarios.registry import ScenarioLike


class Noise(NamedTuple):
    """How days stray from the tables. Each is (markets, 1), unless it says otherwise."""

    counts: Tensor  # 1 where clicks are Poisson counts, and 0 where they are the table's
    blur: Tensor  # (2, markets, subcampaigns): the sd of normal noise on clicks and on spend
    bursts: Tensor  # the sd of the log of a factor per subcampaign and day,
    shock: Tensor  # and of one that all share, which lasts a few days
    drift: Tensor  # how far the log of the rivals' prices swings


class Sales(NamedTuple):
    """Where values are not known. Each is (markets, 1)."""

    size: Tensor
    prompt: Tensor  # the share that is known on the day of the click
    mean_lag: Tensor  # of the others, in days


class Markets(NamedTuple):
    """A batch of markets for a `Simulator`, as `markets_of` and `draw_markets` return it.

    All have the same number of subcampaigns, the same days and the same kind of limits.

    Attributes:
        bids: the allowed bids, (markets, subcampaigns, bids).
        best_bids: the optimum's, (markets, subcampaigns).
        best_revenue: what the optimum earns on a day, (markets,).
        days: the length of a campaign.
    """

    terms: Terms  # what the advertiser knows
    bids: Tensor  # (markets, subcampaigns, bids), rising
    tables: Tensor  # (2, markets, subcampaigns, bids): the expected clicks and spend
    values: Tensor  # (markets, subcampaigns): the true value of a click
    best_bids: Tensor  # (markets, subcampaigns)
    best_revenue: Tensor  # (markets,): a day's, at those
    noise: Noise
    sales: Sales
    past_bids: Tensor  # (past days, markets, subcampaigns)
    days: int
    period: int | None = None
    daily_cap: float = 2.0

    def chosen(self, which: Tensor) -> "Markets":
        """The markets with these indices."""
        per_market = {name: getattr(self, name)[which] for name in ("bids", "values", "best_bids", "best_revenue")}
        counts, blur, *others = self.noise
        return self._replace(
            terms=Terms(*(term[which] for term in self.terms)),
            tables=self.tables[:, which],
            noise=Noise(counts[which], blur[:, which], *(own[which] for own in others)),
            sales=Sales(*(own[which] for own in self.sales)),
            past_bids=self.past_bids[:, which],
            **per_market,
        )


def markets_of(scenario: ScenarioLike, seeds: Iterable[int]) -> Markets:
    """The markets that the env draws under these seeds, as they stand on the first day.

    Their expected values are the env's. Their noise is only like it, and seasons are left out.

    Args:
        scenario: a name, a TOML file or a `Scenario`.
        seeds: one for each market.
    """
    loaded = load_scenario(scenario)
    campaign = loaded.campaign
    seeds = list(seeds)
    limits.check_limit("markets × subcampaigns × bids", len(seeds) * campaign.bid_table.size, limits.MAX_CELLS)
    each = [_of_seed(loaded, seed) for seed in seeds]

    def stacked(key: str, axis: int = 0) -> Tensor:
        return as_tensor(np.stack([own[key] for own in each], axis))

    def repeated(shared: np.ndarray) -> Tensor:
        return as_tensor(np.stack([shared] * len(seeds)))

    budget = budget_or_scale(campaign, max(float(own["best_spend"]) for own in each))
    return Markets(
        Terms(*map(repeated, terms_of(campaign)._replace(budget=np.array([budget])))),
        repeated(campaign.bid_table),
        stacked("tables", 1),
        stacked("values"),
        stacked("best_bids"),
        stacked("best"),
        Noise(stacked("counts"), stacked("blur", 1), stacked("bursts"), stacked("shock"), stacked("drift")),
        Sales(stacked("size"), stacked("prompt"), stacked("mean_lag")),
        stacked("past", 1),
        campaign.days,
        campaign.period,
        campaign.daily_cap,
    )


def as_tensor(table: np.ndarray) -> Tensor:
    return torch.tensor(table, dtype=torch.float32)


def _of_seed(scenario: Scenario, seed: int) -> dict[str, np.ndarray]:
    campaign = scenario.campaign
    env = SafeBidEnv(Scenario(campaign.replace(period=None), scenario.market))
    env.reset(seed=seed)
    market = scenario.draw_market(env_generator(seed)[0])
    facts = {"counts": 1.0, "bursts": 0.0, "shock": 0.0, "size": 1.0, "prompt": 1.0, "mean_lag": 1.0}
    facts["drift"] = float(np.mean(market.drift)) if hasattr(market, "drift_days") else 0.0  # type: ignore[attr-defined]
    blur = np.zeros((2, campaign.n_subcampaigns))
    if isinstance(market, TableMarket):
        facts["counts"] = 0.0
        blur = np.array([market.click_noise, market.spend_noise])
    elif isinstance(market, KeywordMarket):
        facts |= {"bursts": np.sqrt(np.log1p(1 / market.traffic.dispersion)), "shock": market.traffic.shock_sd}
        if market.sales is not None:
            lag = market.sales.lag
            facts |= {"size": market.sales.size, "prompt": lag[0]}
            facts["mean_lag"] = max(float(lag @ np.arange(len(lag)) / max(1 - lag[0], 1e-9)), 1.0)
    return {key: np.array([fact]) for key, fact in facts.items()} | {
        "tables": env.curves,
        "values": market.values_on(campaign, 0),
        "best_bids": campaign.bids_of(env.optimum.choice),
        "best": np.array(env.optimum.revenue),
        "best_spend": np.array(env.optimum.spend),
        "blur": blur,
        "past": np.array([day["bids"] for day in env.history]).reshape(-1, campaign.n_subcampaigns),
    }
