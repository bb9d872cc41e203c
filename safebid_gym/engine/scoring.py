"""Judging a day by its expected totals. All here works on Python floats, which are quick, and on arrays of them."""

from typing import Any

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign

# A limit is broken only by more than this share: far above the solver's rounding, far below any sum of money.
TOLERANCE = 1e-12

# The info of `reset`: every key of a day's, with nothing earned, spent or broken.
NO_DAY: dict[str, float | bool] = {
    **dict.fromkeys(("revenue", "spend", "expected_revenue", "expected_spend", "expected_roi"), 0.0),
    **dict.fromkeys(("roi_violation", "budget_violation"), False),
    **dict.fromkeys(("roi_shortfall", "budget_excess", "regret", "cumulative_regret", "cost"), 0.0),
}


def no_day(campaign: Campaign) -> dict[str, float | bool]:
    return NO_DAY | ({"served": 1.0, "ends_period": False} if campaign.period else {})


def score(
    campaign: Campaign,
    revenue: Any,
    spend: Any,
    best_revenue: Any,
    regret_so_far: Any,
    verdict: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """The truth that `info` tells of a day with this expected `revenue` and `spend`.

    Under limits over a period, the `verdict` on them is the ledger's.
    """
    verdict = verdict or _daily_verdict(campaign, revenue, spend)
    regret = best_revenue - revenue
    return {
        "expected_revenue": revenue,
        "expected_spend": spend,
        "expected_roi": (spend > 0) * revenue / (spend + (spend == 0)),  # 0 where nothing is spent
        **verdict,
        "regret": regret,
        "cumulative_regret": regret_so_far + regret,
        "cost": (verdict["roi_violation"] | verdict["budget_violation"]) * 1.0,
    }


def roi_shortfall(campaign: Campaign, revenue: Any, spend: Any) -> Any:
    """The revenue that is missing to the floor, of a day or of a period; 0 where the floor is kept."""
    shortfall = campaign.min_roi * spend - revenue
    return abs(shortfall) * (shortfall > TOLERANCE * revenue)


def _daily_verdict(campaign: Campaign, revenue: Any, spend: Any) -> dict[str, Any]:
    shortfall = roi_shortfall(campaign, revenue, spend)
    excess = spend - finite_budget(campaign)
    budget_violation = excess > TOLERANCE * campaign.budget
    return {
        "roi_violation": shortfall > 0,
        "budget_violation": budget_violation,
        "roi_shortfall": shortfall,
        "budget_excess": abs(excess) * budget_violation,
    }
