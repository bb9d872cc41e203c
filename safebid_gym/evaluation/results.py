"""What an evaluation returns."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from safebid_gym.evaluation.episode import Failure
from safebid_gym.evaluation.metrics import run_metrics, summarise
from safebid_gym.evaluation.trial import SEES_CURVES, plain
from safebid_gym.text import format_table, money

_SHOWN: dict[str, tuple[str, Callable[[float], str]]] = {
    "revenue_share": ("revenue share", "{:.3f}".format),
    "safe_revenue_share": ("safe share", "{:.3f}".format),
    "regret": ("regret", money),
    "roi_violation_rate": ("ROI broken", "{:.1%}".format),
    "budget_violation_rate": ("budget broken", "{:.1%}".format),
}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Every day of every finished run, and the runs that failed. Printing it gives a table."""

    days: pd.DataFrame
    failures: tuple[Failure, ...] = ()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The metrics of each run."""
        return run_metrics(self.days)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Per scenario and agent: each metric's mean over seeds, with its 95% interval in `_low` and `_high`."""
        described = self.days[["scenario", "agent", "options", "sees_optimum"]].drop_duplicates(["scenario", "agent"])
        return described.merge(summarise(self.runs))

    def to_dict(self) -> dict[str, Any]:
        """The summary as `rows`, and the `failures`, ready for JSON."""
        rows = [row | {"options": json.loads(row["options"])} for row in self.summary.to_dict("records")]
        return {"rows": plain(rows), "failures": [asdict(failure) for failure in self.failures]}

    def __repr__(self) -> str:
        rows = [
            [row["scenario"], label(row), str(row["seeds"]), *(with_interval(row, m, s[1]) for m, s in _SHOWN.items())]
            for row in self.summary.to_dict("records")
        ]
        table = format_table(["scenario", "agent", "seeds", *(title for title, _ in _SHOWN.values())], rows, left=2)
        notes = "\nMeans over seeds ± 95% interval. Shares are of the optimum's revenue; 'broken' is a share of days."
        return table + notes + (f"\nFailed runs, left out: {len(self.failures)}." if self.failures else "")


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
