"""The paper's twelve markets, and the random family they come from."""

import tomllib
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.table import TableMarket, noise_at
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.solver import solve

BIDS = np.arange(201) / 100
MIN_ROI, BUDGET, DAYS = 13.0, 100.0, 57  # of the random markets: each limit binds in about half of them
MIXED = tuple(f"mixed-{number}" for number in range(1, 11))
PAPER = ("budget-bound", "roi-bound", *MIXED)


@cache
def _figures() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _saturating(top: ArrayLike, scale: ArrayLike) -> Floats:
    return np.asarray(top)[:, None] * (1 - np.exp(-BIDS / np.asarray(scale)[:, None]))


def paper_scenario(name: str, *, noise: float = 1.0) -> Scenario:
    """The paper's own markets. Clicks and spend each follow top × (1 − exp(−bid / scale)), and a click is worth 1.

    `budget-bound` is that of its Experiments 1 and 3, and `roi-bound` that of Experiment 2. Their noise has a standard
    deviation of 1. The ten `mixed` ones are Experiment 4's, with noise 30 to 35 dB below each curve's root mean square.
    `noise` multiplies those.
    """
    figures = _figures()[name]
    clicks = _saturating(figures["max_clicks"], figures["click_scale"])
    spend = _saturating(figures["max_cost"], figures["cost_scale"])
    usual = (
        noise_at(one, figures["snr_db"]) if "snr_db" in figures else figures["noise_sd"] for one in (clicks, spend)
    )
    campaign = Campaign([BIDS] * 5, figures["min_roi"], figures["budget"], figures["days"])
    return Scenario(campaign, TableMarket(clicks, spend, *(noise * np.asarray(sd) for sd in usual)), name)


def with_paper_noise(rng: np.random.Generator, clicks: Floats, spend: Floats, noise: float = 1.0) -> TableMarket:
    snr_db = rng.integers(30, 36, len(clicks))
    return TableMarket(clicks, spend, noise * noise_at(clicks, snr_db), noise * noise_at(spend, snr_db))


def draw_market(rng: np.random.Generator, count: int = 5, noise: float = 1.0) -> TableMarket:
    """Redraw until the optimum spends at least half the budget, as it does in all of the paper's markets."""
    budget = BUDGET * count / 5
    while True:
        cost_scale = rng.uniform(0.2, 1.1, count)
        clicks = _saturating(rng.integers(400, 701, count), rng.uniform(0.2, cost_scale))
        spend = _saturating(rng.integers(50, 101, count), cost_scale)
        best = solve(clicks, spend, budget, MIN_ROI)
        if best is not None and best.spend >= budget / 2:
            return with_paper_noise(rng, clicks, spend, noise)


def random_scenario(name: str, *, subcampaigns: int = 5, noise: float = 1.0) -> Scenario:
    """A new market of the paper's family at each reset, with `noise` times the noise of `mixed`.

    Top clicks are 400 to 700, and top spend 50 to 100. The spend's scale is 0.2 to 1.1, and the clicks' from 0.2 to the
    spend's. It is drawn again until the optimum spends at least half the budget, as in all of the paper's markets.
    """
    campaign = Campaign([BIDS] * subcampaigns, MIN_ROI, BUDGET * subcampaigns / 5, DAYS)
    return Scenario(campaign, partial(draw_market, count=subcampaigns, noise=noise), name)
