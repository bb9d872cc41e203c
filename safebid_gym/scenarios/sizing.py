"""Sizing a random market, so that the budget binds in half of the draws and the ROI floor in the rest."""

import math

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.solver import solve


def volume_factor(
    rng: np.random.Generator,
    campaign: Campaign,
    expected: Floats,
    values: Floats | None = None,
    least_spend: float = 0.1,
) -> float | None:
    """What to multiply clicks and spend by; None if the ROI floor allows under `least_spend` of the top bids' spend.

    With the floor alone, the optimum then spends 1.3 to 2.5 budgets, or 0.6 to 0.95 of one.
    """
    revenue = (campaign.value_per_click if values is None else values)[:, None] * expected[0]
    best = solve(revenue, expected[1], math.inf, campaign.min_roi, gap=1e-4)
    budgets = rng.uniform(1.3, 2.5) if rng.random() < 0.5 else rng.uniform(0.6, 0.95)
    if best is None or best.spend < least_spend * expected[1, :, -1].sum():
        return None
    # Rounded, so that the market does not hang on the last digits of a solve.
    return float(f"{budgets * campaign.budget / best.spend:.2g}")
