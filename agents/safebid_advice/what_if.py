"""What other limits would earn, with bids as sure to keep them as the advised ones are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safebid_advice import grids
from safebid_advice.decision import as_sure, budget_buys_nothing
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.outlook import Outlook
from safebid_gym.internal.checks import Ints

LOOSER = {"budget": 1.05, "min_roi": 0.95}  # "a little" more budget, or lower floor
WORTH_NAMING = 0.001  # of the revenue
FACTORS = (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)


def what_binds(outlook: Outlook, action: Ints) -> tuple[tuple[str, ...], dict[str, dict[str, float]], float]:
    """The limits that bind, what the best bids would gain with each a little looser, and what `action` gives up."""
    base = outlook.revenue(_best_with(outlook, action, "budget", 1.0))
    gains = {
        key: {
            "limit": grids.tidy(factor * getattr(outlook.campaign, key)),
            "extra_revenue": max(outlook.revenue(_best_with(outlook, action, key, factor)) - base, 0.0),
        }
        for key, factor in LOOSER.items()
    }
    # A limit that is only near gains a little too; it binds if it gains a good part of what the other does.
    least = max(WORTH_NAMING * base, max(gain["extra_revenue"] for gain in gains.values()) / 3)
    binding = tuple(key for key, gain in gains.items() if gain["extra_revenue"] > least)
    if not binding and (base == 0 or outlook.revenue(action) == 0):
        binding = ("budget" if budget_buys_nothing(outlook, action) else "min_roi",)
    return binding, gains, max(base - outlook.revenue(action), 0.0)


def revenue_by_limit(outlook: Outlook, action: Ints) -> dict[str, pd.Series]:
    """The best bids' revenue as each limit moves and the other stays. NaN where no bids allowed keep both."""

    def revenue(key: str, factor: float) -> float:
        best = _best_with(outlook, action, key, factor)
        return np.nan if best is None else outlook.revenue(best)

    limits = {key: getattr(outlook.campaign, key) for key in LOOSER}
    return {
        key: pd.Series({factor * limit: revenue(key, factor) for factor in FACTORS})
        for key, limit in limits.items()
        if limit
    }


def _best_with(outlook: Outlook, action: Ints, limit: str, factor: float) -> Ints | None:
    """The best bids, with one limit multiplied by `factor`."""
    distances = as_sure(outlook, action)
    if limit == "budget":
        other = replace(outlook, campaign=outlook.campaign.replace(budget=factor * outlook.campaign.budget))
    else:
        mean = outlook.mean.copy()
        mean[MARGIN] += (1 - factor) * outlook.campaign.min_roi * mean[SPEND]
        other = replace(outlook, mean=mean)
    # Far from `action` the solver's bound is loose, so it starts again from its first answer.
    first = other.best(other.mean[REVENUE], action, *distances)
    return other.best(other.mean[REVENUE], outlook.allowed.argmax(axis=1) if first is None else first, *distances)
