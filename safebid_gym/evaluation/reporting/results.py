"""What an evaluation returns."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.evaluation.reporting import tables
from safebid_gym.evaluation.reporting.comparison import Comparison, compared, comparisons, gains_of
from safebid_gym.evaluation.reporting.metrics import METRICS, RATES, RUN, Metric, metrics_in, run_metrics
from safebid_gym.evaluation.reporting.summary import OwnMetrics, summarise, with_failures, with_metrics
from safebid_gym.evaluation.running.diagnostics import diagnostics_of
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import plain
from safebid_gym.internal.text import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINTED = {
    "revenue_share": "revenue share",
    "safe_revenue_share": "safe share",
    "regret": "regret",
    "roi_violation_rate": "ROI broken",
    "budget_violation_rate": "budget broken",
}
IN_PAPERS = ("score", "safe_revenue_share", "violation_rate")
FAILED_NOTE = "A failed run counts as earning nothing, and as breaking both limits on every day."


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `evaluate` and `load_results` return. Printing it gives a table.

    Attributes:
        days: a DataFrame with a row for each day of each finished run.
        failures: the runs that failed, each with its seed, day and traceback.
        reused: how many runs were read from `out`, and not played again.
        unwritten: why `out` or `logdir` could not be written in full, such as a full disk. It is empty if they were.
        missing: how many of the runs that were asked for an interrupted evaluation has not played.
        provenance: how the results were made: `versions` of the libraries, the `command`, the `commit` of your code,
            the `agents` with every option and its default, `started`, `seconds` and `run_times`. Results that were
            grown or merged list their other evaluations under `earlier`. No environment variable is recorded, and an
            option or argument that is named like a password, key or token is masked.
    """

    days: pd.DataFrame
    failures: tuple[Failure, ...] = ()
    reused: int = 0
    unwritten: tuple[str, ...] = ()
    missing: int = 0
    provenance: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A DataFrame with the metrics of each finished run."""
        return run_metrics(self.days)

    @cached_property
    def all_runs(self) -> pd.DataFrame:
        """`runs`, and also the failed ones, which count as earning nothing and breaking both limits on every day."""
        return with_failures(self.runs, [one.run for one in self.failures])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per scenario and agent, with each metric's mean over `all_runs`.

        `<metric>_low` and `<metric>_high` are its 95% interval, which docs/metrics.md defines. One seed has none.
        `seeds` counts the finished runs, and `failed` the others. Where a run failed, metrics that have no worst value,
        such as regret, are NaN.
        """
        described = self.days[["scenario", "agent", "options", "sees_optimum"]].drop_duplicates(["scenario", "agent"])
        summary = described.merge(summarise(self.all_runs, metrics_in(self.days)), how="right")
        # An agent that never finished has no days to describe it.
        return summary.assign(options=summary["options"].fillna("{}"), sees_optimum=summary["sees_optimum"].eq(True))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The numbers of agents' `diagnostics()`: a column for each, indexed by scenario, agent, seed and day."""
        return diagnostics_of(self.days.set_index([*RUN, "day"]))

    def with_metrics(self, metrics: OwnMetrics) -> "Results":
        """A copy with more metrics, computed from the days.

        Args:
            metrics: as for `evaluate`.
        """
        return replace(self, days=with_metrics(self.days, metrics))

    @overload
    def compare(self, agent: str, other: str, metric: str = ...) -> Comparison: ...

    @overload
    def compare(self, agent: str, other: list[str] | tuple[str, ...], metric: str = ...) -> pd.DataFrame: ...

    def compare(self, agent: str, other: Any, metric: str = "safe_revenue_share") -> Comparison | pd.DataFrame:
        """Compare agents run by run, over the scenarios and seeds that both were given.

        Args:
            agent: an agent's label.
            other: the label of the agent to subtract, or a list of labels.
            metric: one of ours or of yours. For yours, higher counts as better.

        Returns:
            For one label: the mean `difference`; its 95% Student interval over seeds, `low` and `high`; and the
                `chance_of_improvement`, which is the share of runs that were better, with a tie as half. For a list: a
                DataFrame with those columns, and a row for each label it is `against`. That row's `scenario` is
                "overall", and if there are several scenarios, each has a row too. `p_value` is that of the paired
                t-test, and `p_holm` corrects it by Holm's method for the number of rows.
        """
        higher = self._metric(metric).higher_is_better
        if isinstance(other, str):
            gains = gains_of(self.all_runs, agent, other, metric)
            return compared(gains, metric in RATES and agent != other, higher)[0]
        if not len(other):
            raise SafeBidError("name at least one agent to compare with")
        return comparisons(self.all_runs, agent, other, metric, higher)

    def to_markdown(self, metrics: str | Sequence[str] = IN_PAPERS) -> str:
        """The summary as a Markdown table.

        Args:
            metrics: its columns.
        """
        return tables.markdown(self._cells(metrics), self._caption(), left=2)

    def to_latex(self, metrics: str | Sequence[str] = IN_PAPERS) -> str:
        """The summary as a LaTeX `tabular`, for the package booktabs.

        Args:
            metrics: its columns.
        """
        return tables.booktabs(self._cells(metrics), self._caption(), left=2)

    def figure(
        self, metric: str = "regret", agents: Sequence[str] | None = None, *, against: str | None = None
    ) -> "Figure":
        """A Matplotlib figure of one metric with its 95% intervals, and a panel for each scenario.

        Its PDF and EPS files embed TrueType fonts.

        Args:
            metric: one of ours or of yours.
            agents: the labels of those to draw. By default, all.
            against: a swept parameter; "day", for the metric's value so far; or "agent". By default it is the first of
                those that the results have. A metric of yours has no value by day.
        """
        from safebid_gym.evaluation.reporting.figures import draw_metric

        self._metric(metric)
        return draw_metric(self.summary, self.days, metric, agents, against)

    def to_dict(self) -> dict[str, Any]:
        """The summary as `rows`, the `failures` and the number of runs `missing`, ready for JSON."""
        rows = [row | {"options": json.loads(row["options"])} for row in self.summary.to_dict("records")]
        return {"rows": plain(rows), "failures": [asdict(one) for one in self.failures], "missing": self.missing}

    def __repr__(self) -> str:
        shown = PRINTED | {name: name for name in metrics_in(self.days) if name not in METRICS}
        header, *rows = tables.summary_cells(self.summary, list(shown), list(shown.values()))
        notes = [self._caption(), "Shares are of the optimum's revenue, and 'broken' is a share of days."]
        if "period" in self.days and self.days["period"].any():
            notes += ["With a period it is a share of periods, and one that ends under the floor has no safe revenue."]
        return "\n".join([format_table(header, rows, left=2), *notes])

    def _metric(self, name: str) -> Metric:
        known = metrics_in(self.days)
        if name not in known:
            raise unknown_name("metric", name, known)
        return known[name]

    def _cells(self, metrics: str | Sequence[str]) -> tables.Cells:
        names = [metrics] if isinstance(metrics, str) else list(metrics)
        for name in names:
            self._metric(name)
        return tables.summary_cells(self.summary, names, [tables.title_of(name) for name in names])

    def _caption(self) -> str:
        unfinished = f" The evaluation is unfinished: {self.missing:,} runs are missing." * bool(self.missing)
        return f"Means over seeds, with 95% intervals.{unfinished}" + f" {FAILED_NOTE}" * bool(self.failures)
