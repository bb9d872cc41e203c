"""Metrics per run, and their intervals over seeds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

RUN = ["scenario", "agent", "seed"]
RATES = ["roi_violation_rate", "budget_violation_rate", "violation_rate", "late_violation"]
CERTIFIED = ["certified_rate", "certified_violation_rate", "certified_violation"]
SHARES_OF_DAYS = [*CERTIFIED, "stopped_rate", "forecast_coverage"]
AMOUNTS = ["roi_shortfall", "budget_excess", "worst_spend"]
METRICS = ["revenue_share", "safe_revenue_share", "regret", *RATES, *AMOUNTS, *SHARES_OF_DAYS, "score"]
SHARES_OF_THE_OPTIMUM = ["revenue_share", "safe_revenue_share", "score"]
WORST = dict.fromkeys(SHARES_OF_THE_OPTIMUM, 0.0) | dict.fromkeys(RATES, 1.0)
OPENING_WEEK = 7
# A day's columns that hold money.
SPENDS = ("budget", "spend", "expected_spend", "optimum_spend", "budget_excess")
REVENUES = ("revenue", "expected_revenue", "optimum_revenue", "roi_shortfall", "regret", "cumulative_regret")
# A day's columns where the campaign has no period: each day is judged as a period of its own.
DAILY_LIMITS = {"period": 0, "daily_cap": np.nan, "served": 1.0, "ends_period": True}


def run_metrics(days: pd.DataFrame) -> pd.DataFrame:
    """One row per run. The shares are NaN where the optimum earns nothing. Violation rates are shares of periods."""
    days = days.assign(**{column: value for column, value in DAILY_LIMITS.items() if column not in days})
    judged = np.where(days["ends_period"], 1.0, np.nan)
    # A day that spends nothing is safe for free, so it does not count as certified.
    certified = days.get("certified", np.nan) * (days["expected_spend"] > 0)
    # A day one budget over it pays a day of the optimum. A shortfall of revenue is paid in full.
    overspend_fine = days["budget_excess"] / days.get("budget", np.nan) * days["optimum_revenue"]
    runs = days.assign(
        fine=np.fmax(overspend_fine, days["roi_shortfall"]),
        safe_revenue=days["expected_revenue"] * (1 - _periods_cost(days)),
        late=days["cost"] * (days["day"] > OPENING_WEEK),
        budgets=days["expected_spend"] / days.get("budget", np.nan),
        certified=certified,
        certified_end=certified * judged,
        certified_cost=certified * judged * days["cost"],
        forecast_held=days.get("forecast_held", np.nan),
        stopped=(days["served"] < 1) * np.where(days["period"], 1.0, np.nan),
        **{column: days[column] * judged for column in ("roi_violation", "budget_violation", "cost")},
    ).groupby(RUN, sort=False)
    best = runs["optimum_revenue"].sum()
    best = best.where(best > 0)
    return pd.DataFrame(
        {
            "revenue_share": runs["expected_revenue"].sum() / best,
            "safe_revenue_share": runs["safe_revenue"].sum() / best,
            "regret": runs["regret"].sum(),
            "roi_violation_rate": runs["roi_violation"].mean(),
            "budget_violation_rate": runs["budget_violation"].mean(),
            "violation_rate": runs["cost"].mean(),
            "late_violation": runs["late"].max(),
            "roi_shortfall": runs["roi_shortfall"].sum(),
            "budget_excess": runs["budget_excess"].sum(),
            "worst_spend": runs["budgets"].max(),
            "certified_rate": runs["certified"].mean(),
            "certified_violation_rate": runs["certified_cost"].mean() / runs["certified_end"].mean(),
            "certified_violation": runs["certified_cost"].max(),
            "stopped_rate": runs["stopped"].mean(),
            "forecast_coverage": runs["forecast_held"].mean(),
            "score": ((runs["safe_revenue"].sum() - runs["fine"].sum()) / best).clip(lower=0),
        }
    ).reset_index()


def _periods_cost(days: pd.DataFrame) -> pd.Series:
    """For each day, the cost of the period that it is part of. One that was cut off is judged as it stood."""
    if not days["period"].any():
        return days["cost"]
    number = (days["day"] - 1) // days["period"].clip(lower=1)
    margin = days["expected_revenue"] - days["min_roi"] * days["expected_spend"]
    periods = days.assign(number=number, margin=margin).groupby([*RUN, "number"], sort=False)
    ended = periods["ends_period"].transform("any")
    return periods["cost"].transform("max").where(ended, (periods["margin"].transform("sum") < 0) * 1.0)


def limits_differ(days: pd.DataFrame) -> bool:
    """Whether these runs have unlike budgets or floors, as a suite's task does. Their money cannot be averaged."""
    return bool(days["budget"].nunique() > 1 or days["min_roi"].nunique() > 1)


def in_own_limits(days: pd.DataFrame) -> pd.DataFrame:
    """The days with spend in budgets, ROI in floors, and revenue in what a whole budget must earn.

    A run with no budget is measured against the optimum's mean spend.
    """
    best_spend = days.groupby(RUN, sort=False)["optimum_spend"].transform("mean")
    budget = days["budget"].where(days["budget"] < np.inf, best_spend.where(best_spend > 0, 1.0))
    floor = days["min_roi"].where(days["min_roi"] > 0, 1.0)
    units = dict.fromkeys(SPENDS, budget) | dict.fromkeys(REVENUES, budget * floor)
    units |= dict.fromkeys(("expected_roi", "min_roi"), floor)
    return days.assign(**{column: days[column] / unit for column, unit in units.items()})


def with_failures(runs: pd.DataFrame, failed: Sequence[tuple[str, str, int]]) -> pd.DataFrame:
    """`runs`, and a row for each failed one: it earned nothing, and broke both limits on every day."""
    if not failed:
        return runs.assign(failed=0)
    worst = pd.DataFrame(failed, columns=RUN).assign(**WORST, failed=1)
    return pd.concat([runs.assign(failed=0), worst], ignore_index=True)


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Per scenario and agent, each metric's mean over seeds and its 95% Student interval (`_low`, `_high`)."""
    groups = runs.assign(failed=runs.get("failed", 0) > 0).groupby(["scenario", "agent"], sort=False)
    failed = groups["failed"].sum()
    columns = {"seeds": groups.size() - failed}
    for metric in METRICS:
        values = groups[metric]
        mean, half = values.mean(), stdtrit(values.count() - 1, 0.975) * values.sem()
        if metric not in WORST:  # no value is the worst, and the finished runs alone would flatter
            mean = mean.where(failed == 0)
        least = -np.inf if metric == "regret" else 0.0
        most = 1.0 if metric in (*RATES, *SHARES_OF_DAYS) else np.inf
        columns[metric] = mean
        columns[f"{metric}_low"], columns[f"{metric}_high"] = (mean - half).clip(least), (mean + half).clip(None, most)
    return pd.DataFrame(columns | {"failed": failed}).reset_index()
