"""What the suite keeps of each run: its score, how often it broke a limit, and its highest daily spend."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from safebid_gym.evaluation.reporting.metrics import RUN
from safebid_gym.evaluation.reporting.results import Results


class Runs(NamedTuple):
    """Each table has a row per task and seed, and a column per agent. NaN marks a run that was ruled out."""

    scores: pd.DataFrame
    violations: pd.DataFrame  # the share of days, or of periods, that broke a limit
    spends: pd.DataFrame  # the highest day's, in budgets. NaN too with a period, where a day may spend several

    def each(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Runs":
        return Runs(*map(change, self))

    def beside(self, other: "Runs") -> "Runs":
        return Runs(*(pd.concat(pair, axis=1) for pair in zip(self, other, strict=True)))


def runs_of(results: Results, pays_for_size: bool) -> Runs:
    runs = results.all_runs.set_index(RUN)
    days = results.days
    score = runs["score" if pays_for_size else "safe_revenue_share"]
    has_period = days.groupby(RUN)["period"].any().reindex(runs.index, fill_value=False)
    columns = score, runs["violation_rate"], runs["worst_spend"].mask(has_period)
    return Runs(*(column.unstack("agent").rename_axis(["task", "seed"]) for column in columns))
