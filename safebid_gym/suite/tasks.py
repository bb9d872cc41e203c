"""What version 1 of the suite holds: skills, each a sweep of one difficulty over a few tasks."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.markets.base import Market
from safebid_gym.scenarios import Scenario, load_scenario
from safebid_gym.scenarios.auctions import MIN_ROI, ad_groups, draw_auction
from safebid_gym.suite import markets

SEEDS = range(2_000_000_000, 2_000_000_020)  # far from training's, and small enough for any library's seeding
QUICK_SEEDS = SEEDS[:2]
DEV_SEEDS = range(2_001_000_000, 2_001_000_020)
DAYS = 57
SKILLS = {
    "paper": "the paper's markets",
    "noise": "noise",
    "size": "number of subcampaigns",
    "floors": "tight floors",
    "steps": "steps and cliffs",
    "drift": "drift",
    "sparse": "sparse clicks",
    "late": "late sales",
}

Draw = Callable[..., Market]  # from a generator and a campaign


@cache
def tasks() -> dict[str, Scenario]:
    """Version 1 has 23 tasks of 20 runs, each of 57 days. Each skill turns up one difficulty of a named scenario.

    | skill | from | tasks |
    | --- | --- | --- |
    | `paper` | `random` | the budget binds; the floor binds. The markets are new, as people train on the paper's |
    | `noise` | `s-shaped` | noise 30, 20 and 10 dB below the curves |
    | `size` | `auction` | 2, 15 and 100 subcampaigns |
    | `floors` | `auction` | rivals so high that the floor allows 30%, 10% and 3% of the top bids' spend |
    | `steps` | `stepped` | 9 steps, 3, and 1: a cliff |
    | `drift` | `auction-drift` | the log of rivals' bids swings by 0.15, 0.3 and 0.6 |
    | `sparse` | `long-tail`, 60 keywords | budgets of 150, 45 and 15: about 2, 0.7 and 0.2 clicks a day each |
    | `late` | `account`, 60 keywords and past days | sales known after 0, 7 and 21 days on average |
    """
    papers, shaped = load_scenario("random").campaign, load_scenario("s-shaped").campaign
    late = _keywords(budget=300.0).replace(value_per_click=3.5, values_known=False, past_days=60)
    levels: dict[str, tuple[Campaign, Draw]] = {
        **{
            f"paper-{limit}": (papers, partial(markets.papers, budget_binds=limit == "budget"))
            for limit in ("budget", "roi")
        },
        **{f"noise-{db}dB": (shaped, partial(markets.noisy, snr_db=db)) for db in (30, 20, 10)},
        **{f"size-{count}": (_auctions(count), draw_auction) for count in (2, 15, 100)},
        **{f"floors-{pct}pct": (ad_groups(), partial(markets.tight, reach=pct / 100)) for pct in (30, 10, 3)},
        **{f"steps-{count}": (shaped, partial(markets.stepped, steps=count)) for count in (9, 3, 1)},
        **{f"drift-{pct}pct": (ad_groups(), partial(markets.drifting, drift=pct / 100)) for pct in (15, 30, 60)},
        **{f"sparse-{budget}": (_keywords(budget), markets.keywords) for budget in (150, 45, 15)},
        **{f"late-{lag}d": (late, partial(markets.selling_late, mean_lag=lag)) for lag in (0, 7, 21)},
    }
    return {
        name: Scenario(campaign, partial(apart, stream=stream, draw=draw, campaign=campaign), name)
        for stream, (name, (campaign, draw)) in enumerate(levels.items(), 1)
    }


def skill_of(task: str) -> str:
    return task.partition("-")[0]


def apart(rng: np.random.Generator, stream: int, draw: Draw, campaign: Campaign) -> Market:
    """Each task draws from a stretch of the generator that no other task or scenario reaches, under any seed."""
    rng.bit_generator.advance(stream << 110)  # type: ignore[attr-defined]
    return draw(rng, campaign)


def _auctions(count: int) -> Campaign:
    return Campaign([np.arange(201) / 50] * count, MIN_ROI, 200.0 * count, DAYS, np.geomspace(2.4, 6.0, count).round(2))


def _keywords(budget: float) -> Campaign:
    return Campaign([np.arange(101) / 25] * 60, MIN_ROI, budget, DAYS, np.geomspace(1.5, 8.0, 60).round(2))
