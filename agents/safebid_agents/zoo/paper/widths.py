"""The paper's confidence widths, in standard deviations, and its tolerances."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from safebid_gym import Campaign
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks

Width: TypeAlias = str | float | Callable[[int], float]


def theorems_width(campaign: Campaign, day: int, delta: float) -> float:
    """z² = 2 ln(π² N Q T t² / 3δ)."""
    cases = campaign.n_subcampaigns * int(campaign.grid_sizes.max()) * campaign.days
    return math.sqrt(2 * math.log(math.pi**2 * cases * day**2 / (3 * delta)))


def experiments_width(campaign: Campaign, day: int, delta: float) -> float:
    """z² = ln(N t² / δπ²), or 0 where that is negative."""
    return math.sqrt(max(math.log(campaign.n_subcampaigns * day**2 / (delta * math.pi**2)), 0.0))


WIDTHS = {"experiments": experiments_width, "theorems": theorems_width}


def chosen_width(width: Width) -> Callable[[Campaign, int, float], float]:
    """The option `width` as a function like the two above."""
    if not isinstance(width, str):
        return partial(_given_width, width if callable(width) else checks.number("width", width))
    if width not in WIDTHS:
        raise unknown_name("width", width, WIDTHS)
    return WIDTHS[width]


def _given_width(width: float | Callable[[int], float], campaign: Campaign, day: int, delta: float) -> float:
    return checks.number(f"width({day})", width(day)) if callable(width) else width


def theorem_tolerances(
    campaign: Campaign, *, spend_noise: float, optimal_spend: float, max_clicks: float, delta: float = 0.2
) -> dict[str, float]:
    """The ψ and φ at which the paper proves sublinear regret, as options for `gcb-safe`.

    They rest on facts about the market that an agent cannot know, so the caller states them.

    Args:
        campaign: the campaign to be played.
        spend_noise: the standard deviation of a day's spend.
        optimal_spend: what the optimum spends on a day.
        max_clicks: the most clicks that any subcampaign can get on a day.
        delta: the probability of error that the proof allows for.

    Examples:
        >>> campaign = Campaign([range(201)] * 5, min_roi=10.0, budget=100.0, days=60)
        >>> tolerances = theorem_tolerances(campaign, spend_noise=1.0, optimal_spend=100.0, max_clicks=570.0)
        >>> {name: round(value, 1) for name, value in tolerances.items()}
        {'roi_tolerance': 4.4, 'budget_tolerance': 66.3}
    """
    width = theorems_width(campaign, campaign.days, checks.number("delta", delta, positive=True, below=1))
    spread = 2 * checks.number("spend_noise", spend_noise) * width
    spend = checks.number("optimal_spend", optimal_spend, positive=True)
    leverage = (spend + checks.number("max_clicks", max_clicks)) / spend**2
    return {
        "roi_tolerance": spread * leverage * float(campaign.value_per_click.sum()),
        "budget_tolerance": spread * campaign.n_subcampaigns,
    }
