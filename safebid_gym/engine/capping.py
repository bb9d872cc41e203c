"""What to expect of a day on which ads stop at a cap.

The cap cuts the busy days and spares the quiet ones. So the expected totals depend on how days spread around the
average one, and are found by cutting many possible days. No draw of the episode is used for that.
"""

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Market
from safebid_gym.markets.days import MOST_DAYS, normal_quantiles


def served_share(spend: Floats, cap: Floats | float) -> Floats:
    """The share of a day that is served, if all of it would `spend` so much.

    With no money left no ad is shown, even on a day when none would have been clicked.
    """
    return cap / np.maximum(np.maximum(spend, cap), np.finfo(float).tiny)


def expected_under_cap(
    market: Market, campaign: Campaign, action: Ints, day: int, outcomes: Floats, cap: float
) -> Floats:
    """The expected revenue and spend. `outcomes` (2, subcampaigns) are those of a whole day at this action."""
    if cap <= 0:
        return np.zeros(2)
    days = market.possible_days(np.random.default_rng(day), campaign, action, day, outcomes)
    served = served_share(days[1], cap)
    return outcomes.sum(axis=1) if served.min() == 1 else (days * served).mean(axis=1)


def expected_under_caps(totals: Floats, spend_sd: Floats, caps: Floats) -> Floats:
    """As `expected_under_cap`, for many days at once whose spend is normal. `totals` (2, days) are of whole days."""
    quantiles = normal_quantiles(MOST_DAYS)
    capped = np.where(caps > 0, totals, 0.0)
    in_reach = (caps > 0) & (totals[1] + quantiles[-1] * spend_sd > caps)
    revenue, spend = totals[:, in_reach]
    possible_spends = spend[:, None] + spend_sd[in_reach, None] * quantiles
    served = served_share(possible_spends, caps[in_reach, None])
    capped[:, in_reach] = revenue * served.mean(axis=1), (possible_spends * served).mean(axis=1)
    return capped
