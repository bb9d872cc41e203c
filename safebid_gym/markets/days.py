"""Many possible days at the same bids, as totals of revenue and spend: (2, days)."""

from functools import cache

import numpy as np

from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

MOST_DAYS = 256
FEWEST_DAYS = 64
CELLS = 4000  # days × subcampaigns. Many subcampaigns average out, and need fewer days


@cache
def normal_quantiles(count: int) -> Floats:
    """Evenly spread values of a standard normal, which stand for it better than random ones."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return np.asarray(quantiles / quantiles.std())


def counted_days(
    rng: np.random.Generator,
    clicks: Floats,
    outcomes: Floats,
    price_variance: Floats,
    shock_sd: float = 0.0,
    dispersion: float | None = None,
) -> Floats:
    """Days on which clicks are counts, and each has a price of its own.

    Args:
        clicks: the expected clicks of each subcampaign.
        outcomes: their expected revenue and spend, (2, subcampaigns).
        price_variance: the variance of a click's price, over its squared mean.
        shock_sd: the sd of the log of a factor that all subcampaigns share.
        dispersion: the shape of a gamma factor for each subcampaign.
    """
    days = int(np.clip(CELLS // len(clicks), FEWEST_DAYS, MOST_DAYS))
    due = np.exp(shock_sd * normal_quantiles(days) - shock_sd**2 / 2)[:, None] * clicks
    if dispersion is not None:
        due = due * rng.gamma(dispersion, 1 / dispersion, due.shape)
    counts = rng.poisson(due)
    price_variance = price_variance.clip(1e-9)
    paid = rng.gamma(counts / price_variance) * price_variance  # in clicks at the mean price
    value, price = ratio(outcomes, clicks)
    return with_means(np.array([counts @ value, paid @ price]), outcomes.sum(axis=1))


def with_means(days: Floats, means: Floats) -> Floats:
    """The days, scaled to these exact means. That takes most of the luck out of a small sample."""
    drawn = days.mean(axis=1, keepdims=True)
    return np.where(drawn > 0, days * ratio(means[:, None], drawn), means[:, None])
