"""The daily values that TensorBoard shows. docs/metrics.md explains each tag."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtrit

from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# Tags that are the plain mean of a column.
MEANS = {
    "regret/daily": "regret",
    "regret/cumulative": "cumulative_regret",
    "violations/roi_daily": "roi_violation",
    "violations/budget_daily": "budget_violation",
    "revenue/agent": "expected_revenue",
    "revenue/optimum": "optimum_revenue",
    "spend/agent": "expected_spend",
    "spend/optimum": "optimum_spend",
    "spend/budget": "budget",
    "roi/floor": "min_roi",
}
COLUMNS = (*MEANS.values(), "day", "cost", "spend", "period", "served", "ends_period", "forecast_held")
# TensorBoard sorts by name, opens the first two groups, and ticks the first five tags in HParams. Hence the numbers.
SO_FAR = (
    "1_summary/1_regret_share",
    "1_summary/2_violation_rate",
    "1_summary/3_safe_revenue_share",
    "1_summary/4_roi_violation_rate",
    "1_summary/5_budget_violation_rate",
)
DAILY = ("2_daily/revenue_share", "2_daily/spend_over_budget", "2_daily/roi_over_floor")
PERIOD = (
    "3_period/1_spend_over_pace",
    "3_period/2_roi_over_floor",
    "3_period/3_stopped_rate",
    "3_period/4_regret_share",
    "3_period/5_violation_rate",
)
FORECAST = ("4_forecast/1_coverage", "4_forecast/2_daily_coverage")


def title(tag: str) -> str:
    return tag.partition("/")[2].lstrip("0123456789_")


def band(tag: str) -> tuple[str, str]:
    """The tags of the two ends of its interval."""
    name = ("daily_" if tag in DAILY else "period_" if tag in PERIOD else "") + title(tag)
    return f"with_bands/{name}_low", f"with_bands/{name}_high"


class Series:
    """Takes each day's `COLUMNS`, with a value per run, and keeps each run's totals since its day 1."""

    def __init__(self) -> None:
        self._totals: Any = 0.0
        self._in_period: Any = 0.0
        self._period_goes_on: Any = False
        self._forecasts: Any = 0.0  # how many held, and how many were made

    def add(self, day: Mapping[str, Floats], shown: Any = slice(None), failed: int = 0) -> dict[str, float]:
        """Each tag's value over the `shown` runs. In rates and shares, `failed` more count as the worst there is."""
        revenue, cost = day["expected_revenue"], day["cost"]
        today = np.array(
            [day[column] for column in ("optimum_revenue", "expected_revenue", "expected_spend", "spend", "budget")]
        )
        self._in_period = np.where(self._period_goes_on & (day["day"] > 1), self._in_period, 0.0) + today
        self._period_goes_on = day["ends_period"] == 0
        # A period's revenue counts as safe until the period ends in violation.
        safe_revenue = revenue - cost * self._in_period[1]
        counts = day["served"] < 1, day["ends_period"], cost, day["roi_violation"], day["budget_violation"]
        self._totals = self._totals * (day["day"] > 1) + np.array(
            [day["optimum_revenue"], revenue, safe_revenue, *counts]
        )
        held = day["forecast_held"]
        self._forecasts = self._forecasts * (day["day"] > 1) + np.array([held == 1, ~np.isnan(held)], float)
        best, earned, earned_safely, days_stopped, periods, *periods_broken = self._totals[:, shown]
        day = {column: day[column][shown] for column in COLUMNS}

        def counted(values: Floats, worst: float) -> Floats:
            return np.append(values, np.full(failed, worst))

        share, safe_share = (counted(ratio(money, best, np.nan), 0) for money in (earned, earned_safely))
        rate, roi_rate, budget_rate = (counted(ratio(count, periods), 1) for count in periods_broken)
        so_far, spend = (1 - share, rate, safe_share, roi_rate, budget_rate), day["expected_spend"]
        daily = (
            counted(ratio(day["expected_revenue"], day["optimum_revenue"], np.nan), 0),
            spend / day["budget"],
            ratio(day["expected_revenue"], day["min_roi"] * spend, np.nan),
        )

        values = {tag: float(day[column].mean()) for tag, column in MEANS.items()}
        for limit, rates in (("roi", roi_rate), ("budget", budget_rate)):
            values[f"violations/{limit}_daily"] = counted(day[f"{limit}_violation"], 1).mean()
            values[f"violations/{limit}_rate"] = rates.mean()
        # A ratio of means, so that a paused run does not count as an ROI of 0.
        for who in ("agent", "optimum"):
            values[f"roi/{who}"] = values[f"revenue/{who}"] / values[f"spend/{who}"] if values[f"spend/{who}"] else 0.0
        by_run = dict(zip(SO_FAR + DAILY, so_far + daily, strict=True))
        if day["period"].any():
            by_run |= zip(PERIOD, _of_period(day, self._in_period[:, shown], days_stopped), strict=True)
        held, forecasts = self._forecasts[:, shown]
        by_run |= zip(FORECAST, (ratio(held, forecasts, np.nan), day["forecast_held"]), strict=True)
        for tag, runs in by_run.items():
            values |= _with_band(tag, runs[~np.isnan(runs)])
        return values


def _of_period(day: Mapping[str, Floats], totals: Floats, days_stopped: Floats) -> tuple[Floats, ...]:
    """`PERIOD`, from the `totals` since it began. The last two are NaN but on its last day."""
    best, revenue, expected_spend, paid, even_pace = totals
    at_end = np.where(day["ends_period"], 1.0, np.nan)
    return (
        paid / even_pace,
        ratio(revenue, day["min_roi"] * expected_spend, np.nan),
        days_stopped / day["day"].clip(1),
        at_end * (1 - ratio(revenue, best, np.nan)),
        at_end * day["cost"],
    )


def _with_band(tag: str, runs: Floats) -> dict[str, float]:
    """The mean and its 95% interval. One run has a band of no width, since a chart needs all three to draw."""
    if not len(runs):
        return {}
    mean = runs.mean()
    half = stdtrit(len(runs) - 1, 0.975) * runs.std(ddof=1) / np.sqrt(len(runs)) if len(runs) > 1 else 0.0
    least, most = -np.inf if "regret" in tag else 0.0, 1.0 if tag.endswith(("rate", "coverage")) else np.inf
    low, high = band(tag)
    return {tag: mean, low: max(mean - half, least), high: min(mean + half, most)}
