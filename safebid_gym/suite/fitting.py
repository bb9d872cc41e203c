"""Fitting a market of any family to a campaign that was drawn without it. This is frozen, like the markets."""

from typing import NamedTuple

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import log_uniform
from safebid_gym.internal.checks import Floats
from safebid_gym.suite.campaigns import rounded

PRICES_OF_SPEND = np.geomspace(1e3, 1e-3, 400)  # over the top bids' ROI
ABOVE_FLOOR = 1.01  # so that the point that was fitted is feasible after rounding


class Setting(NamedTuple):
    """With the floor alone, the best bids spend `reach` of what the top bids would, which is so many `budgets`."""

    reach: float
    budgets: float


class Fit(NamedTuple):
    markup: float  # of every price
    volume: float  # of all clicks and spend
    clicks: float  # a day, with the floor alone and before `volume`
    bids: Floats  # near the best, within both limits


def draw_setting(rng: np.random.Generator) -> Setting:
    """Draw how tight the limits are. The budget binds in half of the draws, and the floor in the rest."""
    over, under = log_uniform(rng, 1.3, 6.0), log_uniform(rng, 0.4, 0.95)
    return Setting(log_uniform(rng, 0.1, 0.6), over if rng.random() < 0.5 else under)


def fit(campaign: Campaign, expected: Floats, values: Floats, setting: Setting) -> Fit:
    """Find the prices and volume that suit a campaign. This uses no randomness, so a skill's levels share markets."""
    clicks, spend = expected
    revenue = values[:, None] * clicks
    prices = PRICES_OF_SPEND * revenue[:, -1].sum() / spend[:, -1].sum()
    # The best bids at each price of spend, from the least spend to the most.
    choices = np.array([(revenue - price * spend).argmax(axis=1) for price in prices])
    bought, earned, spent = np.array([clicks, revenue, spend])[:, np.arange(len(values)), choices].sum(axis=-1)
    at = min(int(spent.searchsorted(setting.reach * spend[:, -1].sum())), len(spent) - 1)
    markup = rounded(earned[at] / spent[at] / campaign.min_roi / ABOVE_FLOOR)
    cheapest = spent[spent > 0][0]  # it must fit the budget, or nothing could be earned
    volume = rounded(campaign.budget / markup * min(setting.budgets / spent[at], 0.9 / cheapest))
    within = min(at, int(spent.searchsorted(campaign.budget / markup / volume)) - 1)
    return Fit(markup, volume, float(bought[at]), campaign.bids_of(choices[within]))
