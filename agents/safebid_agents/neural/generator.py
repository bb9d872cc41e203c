"""A wide generator of markets to train on.

It has three kinds of curve: auctions, curves that level off, and stairs. Reserve prices, two crowds of rivals, powers,
humps and plateaus are left out, so that they can show how the network does on what it never met.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from safebid_agents.neural.markets import Markets, Noise, Sales, as_tensor
from safebid_gym.features import Terms
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats

Rng = np.random.Generator
PRICES_OF_SPEND = np.geomspace(300, 0.003, 60)[:, None, None]  # over the top bids' ROI
ROWS = 320  # markets × subcampaigns in a batch, about
MOST_MARKETS = 56


def draw_markets(rng: Rng, markets: int | None = None, subcampaigns: int | None = None) -> Markets:
    """Draw a batch from the wide generator that `neural` is trained on. Its top bid and its floor are 1.

    Args:
        rng: the source of randomness.
        markets: how many. By default that is drawn too.
        subcampaigns: how many each market has. By default that is drawn too.
    """
    count = subcampaigns or round(log_uniform(rng, 1.3, 80) if rng.random() < 0.75 else rng.uniform(3.5, 8.5))
    markets = markets or int(np.clip(ROWS // count, 8, MOST_MARKETS))
    grid = np.linspace(0, 1, int(log_uniform(rng, 8, 40) if rng.random() < 0.08 else rng.integers(50, 202)))
    learns_values = rng.random() < 0.2
    period = 30 if rng.random() < 0.15 else None
    past_days = int(rng.integers(10, 45)) if learns_values and rng.random() < 0.9 else 0
    each = [_market(rng, grid, count, learns_values, past_days) for _ in range(markets)]

    def stacked(key: str, axis: int = 0) -> Any:
        return as_tensor(np.stack([np.atleast_1d(own[key]) for own in each], axis))

    tops = as_tensor(np.ones((markets, count)))
    ones = tops[:, :1]
    return Markets(
        Terms(tops, grid[1] * tops, stacked("guess"), stacked("budget"), ones, ones * (not learns_values)),
        as_tensor(grid).expand(markets, count, -1).contiguous(),
        stacked("tables", 1),
        stacked("values"),
        stacked("best_bids"),
        stacked("best")[:, 0],
        Noise(stacked("counts"), stacked("blur", 1), stacked("bursts"), stacked("shock"), stacked("drift")),
        Sales(stacked("size"), stacked("prompt"), stacked("mean_lag")),
        stacked("past", 1),
        days=60 if period else 57,
        period=period,
        daily_cap=float(rng.choice([2.0, 4.0])),
    )


def _curves(rng: Rng, grid: Floats, values: Floats, kind: str) -> Floats:
    """Clicks and spend, at any scale. Rivals bid more for what sells."""
    each = (len(values), 1)
    least = min(3 * grid[1], 0.4)
    level = log_uniform(rng, max(0.02, least), 0.7) if rng.random() < 0.5 else rng.uniform(max(0.15, least), 0.5)
    usual = level * values[:, None] ** rng.uniform(0.3, 1) * rng.lognormal(0, rng.uniform(0.05, 0.45), each)
    if kind == "levelling":  # spend has a curve of its own
        knee = usual * rng.uniform(0.4, 1.6, each)
        clicks = -np.expm1(-grid / knee / rng.uniform(0.25, 1, each))
        return np.array(
            [clicks * rng.uniform(0.7, 1.3, each), -np.expm1(-grid / knee) * level * rng.uniform(0.7, 1.3, each)]
        )
    if kind == "stairs":
        blocks = (*each, round(log_uniform(rng, 0.8, 10)))
        prices = np.minimum(usual[..., None] * rng.uniform(0.15, 2.4, blocks), rng.uniform(0.6, 1, blocks))
        clicks = ((grid[:, None] >= prices) * rng.gamma(2.0, size=blocks)).mean(axis=-1)
    else:
        spread = log_uniform(rng, 0.08, 0.9) if rng.random() < 0.4 else rng.uniform(0.35, 0.85, each)
        clicks = ndtr(np.log(grid.clip(1e-9) / usual) / spread) * (grid > 0)
    first_price = (0.0, 0.0, rng.random(), rng.random(each) < 0.5)[rng.integers(4)]
    by_rivals = (np.diff(clicks, prepend=0) * grid).cumsum(axis=1)
    return np.array([clicks, first_price * clicks * grid + (1 - first_price) * by_rivals])


def _market(rng: Rng, grid: Floats, count: int, learns_values: bool, past_days: int) -> dict[str, Any]:
    kind = rng.choice(["auction", "levelling", "stairs"], p=[0.56, 0.22, 0.22])
    counts = learns_values or rng.random() < (0.65 if kind == "auction" else 0.2)
    values = rng.lognormal(0, rng.choice([0.0, 0.35, 0.55]), count)
    tables = _curves(rng, grid, values, kind) * rng.lognormal(0, rng.uniform(0.1, 1.8 if counts else 0.5), (count, 1))
    tables[1] *= (
        1.0 if rng.random() < (0.55 if counts else 0.1) else log_uniform(rng, 0.08, 4 if counts else 2.5)
    )  # a price need not be near its bid

    # The best bids at each price of spend. The floor is put at one of them, and the budget near it.
    revenue = values[:, None] * tables[0]
    prices = PRICES_OF_SPEND * revenue[:, -1].sum() / tables[1, :, -1].sum()
    choices = (revenue - prices * tables[1]).argmax(axis=-1)
    bought, earned, spent = np.array([tables[0], revenue, tables[1]])[:, np.arange(count), choices].sum(axis=-1)
    reach = log_uniform(rng, 0.02, 0.3) if rng.random() < 0.3 else rng.uniform(0.12, 0.85)
    reach *= 0.6 if kind == "levelling" else 1.0  # their ROI hardly falls near the top
    at = min(spent.searchsorted(reach * tables[1, :, -1].sum()), len(spent) - 1)
    worth = spent[at] / earned[at] * rng.uniform(1.01, 1.08)
    budgets = log_uniform(rng, 1.1, 7) if rng.random() < 0.5 else log_uniform(rng, 0.35, 1)
    budgets *= log_uniform(rng, 0.02, 1) if counts and budgets < 1 and rng.random() < 0.25 else 1.0
    budget = max(spent[at] / budgets, 1.3 * spent[spent > 0][0])
    best = np.interp(min(budget, spent[at]), spent, earned) * worth
    clicks = max(log_uniform(rng, 15, 3000) * min(budgets, 1.0), 0.2 * count)
    volume = clicks / np.interp(min(budget, spent[at]), spent, bought)
    tables *= volume

    decibels = rng.uniform(27, 37) if rng.random() < 0.6 else rng.uniform(8, 27)
    blur = np.sqrt((tables**2).mean(axis=-1)) * 10 ** (-decibels / 20) * (not counts)
    roughness = rng.choice([0.0, 0.3, rng.uniform(0.4, 1.3)], p=[0.4, 0.38, 0.22]) * counts
    bids = grid[choices[max(min(at, spent.searchsorted(budget) - 1), 0)]]
    analysts_bids = np.maximum(np.sqrt(bids * bids.mean()), bids.mean() / 2) * rng.lognormal(-0.1, 0.35)
    changes = rng.normal(0, 0.18, (past_days, count)) * (rng.random((past_days, count)) < 0.05)
    return {
        "tables": tables,
        "values": values * worth,
        "guess": np.full(count, values.mean() * rng.lognormal(0, 0.35)) * worth if learns_values else values * worth,
        "budget": budget * volume,
        "best_bids": bids,
        "best": best * volume,
        "counts": counts,
        "blur": blur,
        "bursts": roughness,
        "shock": roughness * rng.uniform(0.2, 0.7),
        "drift": log_uniform(rng, 0.1, 0.7) * (kind == "auction" and not learns_values and rng.random() < 0.25),
        "size": worth * values.mean() / log_uniform(rng, 0.025, 0.15),
        "prompt": rng.uniform(0, 1),
        "mean_lag": log_uniform(rng, 1.5, 25),
        "past": (analysts_bids * np.exp(rng.normal(0, 0.25, count) + changes.cumsum(axis=0))).clip(grid[1], 1),
    }
