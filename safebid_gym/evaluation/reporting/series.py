"""The daily values that TensorBoard shows. docs/metrics.md explains each tag."""

import numpy as np

from safebid_gym.evaluation.reporting.intervals import AMOUNT, ANY, SHARE, Estimate, estimate
from safebid_gym.evaluation.reporting.metrics import METRICS, Metric, Tables
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# Tags that are the plain mean of a column.
MEANS = {
    "regret/daily": "regret",
    "regret/cumulative": "cumulative_regret",
    "revenue/agent": "expected_revenue",
    "revenue/optimum": "optimum_revenue",
    "spend/agent": "expected_spend",
    "spend/optimum": "optimum_spend",
    "spend/budget": "budget",
    "roi/floor": "min_roi",
    "training/lagrange_multiplier": "lagrange_multiplier",
}


def _roi_over_floor(revenue: Floats, spend: Floats, days: Tables) -> Floats:
    return ratio(revenue, days["min_roi"] * spend, np.nan)


def _regret_of_period(days: Tables) -> Floats:
    return days.judged * (1 - ratio(days.in_period("expected_revenue"), days.in_period("optimum_revenue"), np.nan))


# TensorBoard sorts by name, opens the first two groups, and ticks the first five tags in HParams. Hence the numbers.
SO_FAR = {
    "1_summary/1_regret_share": Metric(lambda days: 1 - METRICS["revenue_share"].so_far(days), ANY, worst=1.0),
    "1_summary/2_violation_rate": METRICS["violation_rate"],
    "1_summary/3_safe_revenue_share": METRICS["safe_revenue_share"],
    "1_summary/4_roi_violation_rate": METRICS["roi_violation_rate"],
    "1_summary/5_budget_violation_rate": METRICS["budget_violation_rate"],
}
DAILY = {
    "2_daily/revenue_share": Metric(
        lambda days: ratio(days["expected_revenue"], days["optimum_revenue"], np.nan), AMOUNT, worst=0.0
    ),
    "2_daily/spend_over_budget": Metric(lambda days: days["expected_spend"] / days["budget"], AMOUNT),
    "2_daily/roi_over_floor": Metric(
        lambda days: _roi_over_floor(days["expected_revenue"], days["expected_spend"], days), AMOUNT
    ),
}
PERIOD = {
    "3_period/1_spend_over_pace": Metric(lambda days: days.in_period("spend") / _even_pace(days), AMOUNT),
    "3_period/2_roi_over_floor": Metric(
        lambda days: _roi_over_floor(days.in_period("expected_revenue"), days.in_period("expected_spend"), days), AMOUNT
    ),
    "3_period/3_stopped_rate": METRICS["stopped_rate"],
    "3_period/4_regret_share": Metric(_regret_of_period, worst=1.0),
    "3_period/5_violation_rate": Metric(lambda days: days.judged * days["cost"], SHARE, worst=1.0),
}
FORECAST = {
    "4_forecast/1_coverage": METRICS["forecast_coverage"],
    "4_forecast/2_daily_coverage": Metric(lambda days: days["forecast_held"], SHARE),
}


def title(tag: str) -> str:
    return tag.partition("/")[2].lstrip("0123456789_")


def band(tag: str) -> tuple[str, str]:
    """The tags of the two ends of its interval."""
    name = ("daily_" if tag in DAILY else "period_" if tag in PERIOD else "") + title(tag)
    name = tag if tag.startswith("agent/") else name
    return f"with_bands/{name}_low", f"with_bands/{name}_high"


def over_runs(metric: Metric, days: Tables, failed: int = 0) -> Estimate:
    """The metric on each day, over the runs. So many `failed` ones count as the worst there is, if there is a worst."""
    values = metric.so_far(days)
    if failed:
        worst = np.where(np.isnan(values).all(axis=0), np.nan, metric.worst)
        values = np.vstack([values, np.tile(worst, (failed, 1))])
    return estimate(values, metric.bounds)


def with_band(tag: str, found: Estimate) -> dict[str, Floats]:
    """One run has a band of no width, since a chart needs all three tags to draw."""
    ends = (np.where(np.isnan(end), found.mean, end) for end in found[1:])
    return {tag: found.mean} | dict(zip(band(tag), ends, strict=True))


def curves(days: Tables, failed: int = 0) -> dict[str, Floats]:
    """Each tag's value on each day. It is NaN where it has none."""
    runs = days.played.sum(axis=0)
    totals = {column: days[column].sum(axis=0, where=days.played) for column in MEANS.values()}
    values = {tag: totals[column] / runs for tag, column in MEANS.items()}
    for who in ("agent", "optimum"):  # a ratio of means, so that a paused run does not count as an ROI of 0
        values[f"roi/{who}"] = ratio(values[f"revenue/{who}"], values[f"spend/{who}"])
    banded = SO_FAR | DAILY | (PERIOD if (days["period"] > 0).any() else {})
    for tag, metric in (banded | (FORECAST if (days["forecast_held"] >= 0).any() else {})).items():
        values |= with_band(tag, over_runs(metric, days, failed))
    for limit, tag in (("roi", "1_summary/4_roi_violation_rate"), ("budget", "1_summary/5_budget_violation_rate")):
        values[f"violations/{limit}_daily"] = ((days[f"{limit}_violation"] == 1).sum(axis=0) + failed) / (runs + failed)
        values[f"violations/{limit}_rate"] = values[tag]
    return values


def _even_pace(days: Tables) -> Floats:
    return days["budget"] * ((days["day"] - 1) % days["period"].clip(1) + 1)
