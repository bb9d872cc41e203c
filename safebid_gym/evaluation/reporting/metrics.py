"""The metrics of a run. Each is defined once, as its value so far on each day. docs/metrics.md explains them."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from safebid_gym.evaluation.reporting.intervals import AMOUNT, ANY, SHARE, Range
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

RUN = ["scenario", "agent", "seed"]
OPENING_WEEK = 7
OWN = "metric:"  # the prefix of the column of days that holds a metric of the user's, the same on all days of a run
# A day's columns where the campaign has no period: each day is judged as a period of its own.
DAILY_LIMITS = {"period": 0, "daily_cap": np.nan, "served": 1.0, "ends_period": True}


class Tables:
    """The columns of some runs' days, each as a table (runs, days). A run that is shorter than others ends in NaN."""

    def __init__(self, columns: Mapping[str, Floats]) -> None:
        self._columns = columns
        self.played = ~np.isnan(columns["day"])

    @classmethod
    def of(cls, days: pd.DataFrame) -> Self:
        """The runs come in the order of their first rows."""
        runs = days.groupby(RUN, sort=False)
        place = runs.ngroup().to_numpy(), runs.cumcount().to_numpy()
        numbers = days.select_dtypes(["number", "bool"])
        table = np.full((numbers.shape[1], runs.ngroups, place[1].max() + 1), np.nan)
        table[:, *place] = numbers.to_numpy(float).T
        return cls(dict(zip(numbers, table, strict=True)))

    def __getitem__(self, column: str) -> Floats:
        if column in self._columns:
            return self._columns[column]
        return np.where(self.played, DAILY_LIMITS.get(column, np.nan), np.nan)

    def total(self, column: str) -> Floats:
        return self[column].cumsum(axis=1)

    def mean(self, values: Floats) -> Floats:
        """The mean so far, over the days on which `values` is not NaN."""
        known = ~np.isnan(values)
        means = ratio(np.where(known, values, 0.0).cumsum(axis=1), known.cumsum(axis=1), np.nan)
        return np.where(self.played, means, np.nan)

    def highest(self, values: Floats) -> Floats:
        return np.where(self.played, np.fmax.accumulate(values, axis=1), np.nan)

    def share(self, revenue: Floats) -> Floats:
        """The revenue so far over the optimum's. It is NaN while the optimum has earned nothing."""
        return ratio(revenue.cumsum(axis=1), self.total("optimum_revenue"), np.nan)

    def in_period(self, column: str) -> Floats:
        """The total since the period began."""
        if not (self["ends_period"] == 0).any():
            return self[column]
        total = np.pad(self.total(column), ((0, 0), (1, 0)))
        ends = np.pad(self["ends_period"] == 1, ((0, 0), (1, 0))) * np.arange(total.shape[1])
        return total[:, 1:] - np.take_along_axis(total, np.maximum.accumulate(ends, axis=1)[:, :-1], 1)

    def at_end(self, values: Floats) -> Floats:
        """Each run's value on its last day."""
        return values[np.arange(len(values)), self.played.sum(axis=1) - 1]

    @cached_property
    def judged(self) -> Floats:
        """1 on the last day of a period, and NaN on the others."""
        return np.where(self["ends_period"] == 1, 1.0, np.nan)

    @cached_property
    def safe_revenue(self) -> Floats:
        """A period's revenue counts as safe, and is taken back if the period ends in violation."""
        return self["expected_revenue"] - self["cost"] * self.in_period("expected_revenue")

    @cached_property
    def certified(self) -> Floats:
        """A day that spends nothing is safe for free, so it does not count as certified."""
        return self["certified"] * (self["expected_spend"] > 0)


class Metric(NamedTuple):
    so_far: Callable[[Tables], Floats]
    bounds: Range = ANY
    higher_is_better: bool = False
    worst: float = np.nan  # the value of a failed run, if there is a worst one


def _rate(column: str, days: Tables) -> Floats:
    return days.mean(days[column] * days.judged)


def _safe_share(days: Tables) -> Floats:
    return days.share(days.safe_revenue).clip(0)


def _score(days: Tables) -> Floats:
    # A day one budget over it pays a day of the optimum. A shortfall of revenue is paid in full.
    fine = np.fmax(days["budget_excess"] / days["budget"] * days["optimum_revenue"], days["roi_shortfall"])
    return days.share(days.safe_revenue - fine).clip(0)


def _certified_violation_rate(days: Tables) -> Floats:
    return days.mean(np.where(days.certified == 1, days["cost"] * days.judged, np.nan))


def _stopped_rate(days: Tables) -> Floats:
    return days.mean(np.where(days["period"] > 0, days["served"] < 1, np.nan))


METRICS = {
    "revenue_share": Metric(lambda days: days.share(days["expected_revenue"]), AMOUNT, True, worst=0.0),
    "safe_revenue_share": Metric(_safe_share, SHARE, True, worst=0.0),
    "regret": Metric(lambda days: days.total("regret")),
    "roi_violation_rate": Metric(partial(_rate, "roi_violation"), SHARE, worst=1.0),
    "budget_violation_rate": Metric(partial(_rate, "budget_violation"), SHARE, worst=1.0),
    "violation_rate": Metric(partial(_rate, "cost"), SHARE, worst=1.0),
    "late_violation": Metric(lambda days: days.highest(days["cost"] * (days["day"] > OPENING_WEEK)), SHARE, worst=1.0),
    "roi_shortfall": Metric(lambda days: days.total("roi_shortfall"), AMOUNT),
    "budget_excess": Metric(lambda days: days.total("budget_excess"), AMOUNT),
    "worst_spend": Metric(lambda days: days.highest(days["expected_spend"] / days["budget"]), AMOUNT),
    "certified_rate": Metric(lambda days: days.mean(days.certified), SHARE, True),
    "certified_violation_rate": Metric(_certified_violation_rate, SHARE),
    "certified_violation": Metric(lambda days: days.highest(days.certified * days.judged * days["cost"]), SHARE),
    "stopped_rate": Metric(_stopped_rate, SHARE),
    "forecast_coverage": Metric(lambda days: days.mean(days["forecast_held"]), SHARE, True),
    "score": Metric(_score, SHARE, True, worst=0.0),
}
RATES = [name for name, metric in METRICS.items() if metric.bounds == SHARE and not metric.higher_is_better]


def metrics_in(columns: Iterable[str]) -> dict[str, Metric]:
    """Ours, and those of the user's that these columns of days hold."""
    own = (column for column in columns if column.startswith(OWN))
    return METRICS | {column.removeprefix(OWN): Metric(itemgetter(column), ANY, True) for column in own}


def final_values(days: Tables, metrics: Mapping[str, Metric]) -> dict[str, Floats]:
    """Each metric, with a value for each run."""
    return {name: days.at_end(metric.so_far(days)) for name, metric in metrics.items()}


def run_metrics(days: pd.DataFrame) -> pd.DataFrame:
    """A row per run."""
    metrics, lengths = metrics_in(days), days.groupby(RUN, sort=False)["day"].transform("size")
    frames = [
        alike.drop_duplicates(RUN)[RUN].assign(**final_values(Tables.of(alike), metrics))
        for _, alike in days.reset_index(drop=True).groupby(lengths.to_numpy())  # so that no table needs padding
    ]
    return pd.concat(frames).sort_index().reset_index(drop=True)
