"""What an evaluation returns."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.evaluation.reporting.intervals import Comparison, estimate, student, wins
from safebid_gym.evaluation.reporting.metrics import (
    METRICS,
    RUN,
    SHARES_OF_THE_OPTIMUM,
    run_metrics,
    summarise,
    with_failures,
)
from safebid_gym.evaluation.running.diagnostics import diagnostics_of
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import SEES_CURVES, plain
from safebid_gym.internal.text import format_table, money

_SHOWN: dict[str, tuple[str, Callable[[float], str]]] = {
    "revenue_share": ("revenue share", "{:.3f}".format),
    "safe_revenue_share": ("safe share", "{:.3f}".format),
    "regret": ("regret", money),
    "roi_violation_rate": ("ROI broken", "{:.1%}".format),
    "budget_violation_rate": ("budget broken", "{:.1%}".format),
}
FAILED_NOTE = "A failed run counts as earning nothing, and as breaking both limits on every day."
SEEDS_TO_RESAMPLE = 10  # a bootstrap of fewer is too narrow


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `evaluate` and `load_results` return. Printing it gives a table.

    Attributes:
        days: a DataFrame with a row for each day of each finished run.
        failures: the runs that failed, each with its seed, day and traceback.
        reused: how many runs were read from `out`, and not played again.
        unwritten: why `out` or `logdir` could not be written in full, such as a full disk. It is empty if they were.
    """

    days: pd.DataFrame
    failures: tuple[Failure, ...] = ()
    reused: int = 0
    unwritten: tuple[str, ...] = ()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A DataFrame with the metrics of each finished run."""
        return run_metrics(self.days)

    @cached_property
    def all_runs(self) -> pd.DataFrame:
        """`runs`, and also the failed ones, which count as earning nothing and breaking both limits on every day."""
        return with_failures(self.runs, [(one.scenario, one.agent, one.seed) for one in self.failures])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per scenario and agent, with each metric's mean over `all_runs`.

        `<metric>_low` and `<metric>_high` are its 95% Student interval, cut to the possible range. One seed has no
        interval. One of width 0 says that all seeds agreed, and not that a rare violation cannot happen.

        `seeds` counts the finished runs, and `failed` the others. Where a run failed, metrics that have no worst value,
        such as regret, are NaN.
        """
        described = self.days[["scenario", "agent", "options", "sees_optimum"]].drop_duplicates(["scenario", "agent"])
        summary = described.merge(summarise(self.all_runs), how="right")
        # An agent that never finished has no days to describe it.
        return summary.assign(options=summary["options"].fillna("{}"), sees_optimum=summary["sees_optimum"].eq(True))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The numbers of agents' `diagnostics()`: a column for each, indexed by scenario, agent, seed and day."""
        return diagnostics_of(self.days.set_index([*RUN, "day"]))

    def compare(self, agent: str, other: str, metric: str = "safe_revenue_share") -> Comparison:
        """Compare two agents run by run, over the scenarios and seeds that both were given.

        Args:
            agent: an agent's label.
            other: the label of the agent to subtract.
            metric: a column of `runs`.

        Returns:
            The mean `difference`; its 95% interval over seeds, `low` and `high`, which is Student's under ten seeds
                and else a bootstrap's; and the `chance_of_improvement`, which is the share of runs that were better,
                with a tie as half.
        """
        if metric not in METRICS:
            raise unknown_name("metric", metric, METRICS)
        runs = self.all_runs.set_index(["scenario", "seed"])
        for name in (agent, other):
            if name not in runs["agent"].unique():
                raise unknown_name("agent", name, runs["agent"])
            if (runs["failed"].astype(bool) & runs[metric].isna())[runs["agent"] == name].any():
                raise SafeBidError(f"{name} has failed runs, which have no {metric}; compare a share or a rate")
        gains = (runs.loc[runs["agent"] == agent, metric] - runs.loc[runs["agent"] == other, metric]).dropna()
        if gains.empty:
            raise SafeBidError(f"{agent} and {other} have no scenario and seed in common with a {metric}")
        higher_is_better = metric in (*SHARES_OF_THE_OPTIMUM, "certified_rate", "forecast_coverage")
        # Scenarios share each seed's noise, so a seed is resampled with all its runs.
        by_seed = gains.groupby("seed").mean().to_numpy()
        difference = estimate([by_seed]) if len(by_seed) >= SEEDS_TO_RESAMPLE else student(by_seed)
        return Comparison(*difference, float(wins(gains.to_numpy() * (1 if higher_is_better else -1)).mean()))

    def to_dict(self) -> dict[str, Any]:
        """The summary as `rows`, and the `failures`, ready for JSON."""
        rows = [row | {"options": json.loads(row["options"])} for row in self.summary.to_dict("records")]
        return {"rows": plain(rows), "failures": [asdict(failure) for failure in self.failures]}

    def __repr__(self) -> str:
        rows = [
            [row["scenario"], label(row), _seeds(row), *(with_interval(row, m, s[1]) for m, s in _SHOWN.items())]
            for row in self.summary.to_dict("records")
        ]
        table = format_table(["scenario", "agent", "seeds", *(title for title, _ in _SHOWN.values())], rows, left=2)
        notes = "\nMeans over seeds ± 95% interval. Shares are of the optimum's revenue; 'broken' is a share of days."
        if "period" in self.days and self.days["period"].any():
            notes += "\nWith a period it is a share of periods, and one that ends under the floor has no safe revenue."
        return table + notes + (f"\n{FAILED_NOTE}" if self.failures else "")


def _seeds(row: Any) -> str:
    return f"{row['seeds']} + {row['failed']} failed" if row["failed"] else str(row["seeds"])


def label(row: Any) -> str:
    """The agent's name for people."""
    if row["sees_optimum"]:
        return f"{row['agent']} (sees the optimum)"
    sees_curves = json.loads(row.get("options", "{}")).get(SEES_CURVES)
    return f"{row['agent']} (sees the curves)" if sees_curves else str(row["agent"])


def with_interval(row: Any, metric: str, show: Callable[[float], str]) -> str:
    mean = row[metric]
    if math.isnan(mean):
        return "n/a"
    half = max(row[f"{metric}_high"] - mean, mean - row[f"{metric}_low"])
    if show is money and abs(mean) >= 100:
        show = "{:,.0f}".format
    return show(mean) if math.isnan(half) else f"{show(mean)} ± {show(half)}"
