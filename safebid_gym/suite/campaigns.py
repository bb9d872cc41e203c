"""Version 2's campaigns. They are frozen: a change needs a new version.

A run's campaign depends on its seed alone, and every skill meets the same ones. So nothing in a campaign tells an agent
what kind of market it is in.
"""

from functools import lru_cache

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import log_uniform

DAYS = 57
SIZES = ((2, 4), (5, 15), (16, 60))  # of subcampaigns; the seeds take these bands in turn
GRID_SIZES = (51, 76, 101, 151, 201)


def rounded(amount: float, digits: int = 3) -> float:
    """Rounded to a few digits, so that no market hangs on the last digits of a calculation."""
    return float(f"{amount:.{digits}g}")


@lru_cache(maxsize=64)
def campaign_of(seed: int) -> Campaign:
    rng = np.random.default_rng([2, seed])
    fewest, most = SIZES[seed % len(SIZES)]
    count = int(log_uniform(rng, fewest, most + 1))
    top_bid = rounded(log_uniform(rng, 0.05, 5000), 2)  # in any currency
    min_roi = rounded(log_uniform(rng, 1, 12), 2)
    grid = top_bid * np.linspace(0, 1, rng.choice(GRID_SIZES))
    break_even_price = top_bid * log_uniform(rng, 0.1, 0.6)
    values = [rounded(min_roi * break_even_price * factor) for factor in rng.lognormal(0, 0.35, count)]
    budget = rounded(break_even_price * log_uniform(rng, 150, 1500))  # buys so many clicks a day
    return Campaign([grid] * count, min_roi, budget, DAYS, values)


def of_size(seed: int, band: int) -> Campaign:
    """The campaign of the neighbouring seed that lies in this band of `SIZES`."""
    return campaign_of(seed - seed % len(SIZES) + band)


def with_unknown_values(seed: int, past_days: int) -> Campaign:
    campaign = campaign_of(seed)
    guess = rounded(campaign.value_per_click.mean())
    return campaign.replace(value_per_click=guess, values_known=False, past_days=past_days)


def by_the_month(seed: int, seasonal: bool) -> Campaign:
    """A campaign of two monthly periods. The largest are left out, as their optimum is slow to find."""
    seed -= seed % len(SIZES) == len(SIZES) - 1
    if not seasonal:
        return campaign_of(seed).replace(days=60, period=30)
    return with_unknown_values(seed, past_days=60).replace(days=60, period=30, daily_cap=4.0)
