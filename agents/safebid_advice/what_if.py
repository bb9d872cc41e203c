"""What other limits would earn."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safebid_advice import grids
from safebid_advice.decision import budget_buys_nothing
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_gym.internal.checks import Ints

LOOSENING = 0.05  # "a little" more budget, or lower floor
WORTH_NAMING = 0.001  # of the revenue
FACTORS = (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)


def what_binds(bounds: Bounds, action: Ints) -> tuple[tuple[str, ...], dict[str, dict[str, float]], float]:
    """The limits that bind, what the best bids would gain with each a little looser, and what `action` gives up."""
    campaign, bounds = bounds.campaign, _as_sure_as(bounds, action)
    looser = {
        key: (factor * limit, _scaled(bounds, key, factor))
        for key, limit, factor in (
            ("budget", campaign.budget, 1 + LOOSENING),
            ("min_roi", campaign.min_roi, 1 - LOOSENING),
        )
    }
    best = bounds.best(bounds.mean[REVENUE], action)
    start, base = action if best is None else best, bounds.revenue(best)
    gains = {
        key: {
            "limit": grids.tidy(limit),
            "extra_revenue": max(own.revenue(own.best(own.mean[REVENUE], start)) - base, 0.0),
        }
        for key, (limit, own) in looser.items()
    }
    # A limit that is only near gains a little too; it binds if it gains a good part of what the other does.
    least = max(WORTH_NAMING * base, max(gain["extra_revenue"] for gain in gains.values()) / 3)
    binding = tuple(key for key, gain in gains.items() if gain["extra_revenue"] > least)
    if not binding and (base == 0 or bounds.revenue(action) == 0):
        binding = ("budget" if budget_buys_nothing(bounds, action) else "min_roi",)
    return binding, gains, max(base - bounds.revenue(action), 0.0)


def revenue_by_limit(bounds: Bounds, action: Ints) -> dict[str, pd.Series]:
    """The best bids' revenue as each limit moves and the other stays. NaN where no bids allowed keep both."""
    bounds = _as_sure_as(bounds, action)

    def revenue(own: Bounds) -> float:
        best = own.best(own.mean[REVENUE], action)
        return np.nan if best is None else own.revenue(best)

    floor = bounds.campaign.min_roi
    return {
        key: pd.Series({factor * limit: revenue(_scaled(bounds, key, factor)) for factor in FACTORS})
        for key, limit in (("budget", bounds.campaign.budget), ("min_roi", floor))
        if limit
    }


def _as_sure_as(bounds: Bounds, action: Ints) -> Bounds:
    """Where the advice meets the floor only on a best guess, so may the bids that it is compared with."""
    bounds = replace(bounds, audited=True)
    return replace(bounds, roi_width=0.0) if bounds.roi_width is not None and not bounds.holds(action) else bounds


def _scaled(bounds: Bounds, limit: str, factor: float) -> Bounds:
    if limit == "budget":
        return replace(bounds, budget=factor * bounds.budget)
    mean = bounds.mean.copy()
    mean[MARGIN] += (1 - factor) * bounds.campaign.min_roi * mean[SPEND]
    return replace(bounds, mean=mean)
