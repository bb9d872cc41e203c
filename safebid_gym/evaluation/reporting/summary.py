"""From the metrics of runs to their means over seeds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.reporting.intervals import by_seed, estimate
from safebid_gym.evaluation.reporting.metrics import METRICS, OWN, RUN, Metric

OwnMetrics: TypeAlias = Mapping[str, Callable[[pd.DataFrame], float]]
RESERVED = (*METRICS, *RUN, "seeds", "failed", "options", "sees_optimum")
# A day's columns that hold money.
SPENDS = ("budget", "spend", "expected_spend", "optimum_spend", "budget_excess")
REVENUES = ("revenue", "expected_revenue", "optimum_revenue", "roi_shortfall", "regret", "cumulative_regret")


def check_metrics(metrics: Any) -> None:
    if not isinstance(metrics, Mapping) or not all(isinstance(k, str) and callable(f) for k, f in metrics.items()):
        raise SafeBidError("metrics must be a dict from names to functions, each of which takes one run's days")
    for name in metrics:
        if name in RESERVED or (name.endswith(("_low", "_high")) and name.rpartition("_")[0] in (*METRICS, *metrics)):
            raise SafeBidError(f"the summary already has a column {name!r}; give your metric another name")


def with_metrics(days: pd.DataFrame, metrics: OwnMetrics) -> pd.DataFrame:
    """The days, with a column for each of the user's metrics."""
    check_metrics(metrics)
    if not metrics:
        return days
    runs = days.groupby(RUN, sort=False)
    table = np.array([[_measured(name, metrics[name], run, own) for name in metrics] for run, own in runs])
    return days.assign(**{OWN + name: table[runs.ngroup(), column] for column, name in enumerate(metrics)})


def _measured(name: str, metric: Callable[[pd.DataFrame], float], run: Any, days: pd.DataFrame) -> float:
    try:
        return float(metric(days.reset_index(drop=True)))
    except Exception as error:
        raise SafeBidError(
            f"the metric {name!r} must return one number, but for {run[1]} on {run[0]}, seed {run[2]}, there was a "
            f"{type(error).__name__}: {error}"
        ) from error


def with_failures(runs: pd.DataFrame, failed: Sequence[tuple[str, str, int]]) -> pd.DataFrame:
    """`runs`, and a row for each failed one: it earned nothing, and broke both limits on every day."""
    if not failed:
        return runs.assign(failed=0)
    worst = {name: metric.worst for name, metric in METRICS.items()}
    rows = pd.DataFrame(failed, columns=RUN).assign(**worst, failed=1)
    return pd.concat([runs.assign(failed=0), rows], ignore_index=True)


def summarise(runs: pd.DataFrame, metrics: Mapping[str, Metric] = METRICS) -> pd.DataFrame:
    """A row per scenario and agent, with each metric's mean over seeds and its 95% interval."""
    rows = []
    for (scenario, agent), own in runs.groupby(["scenario", "agent"], sort=False):
        failed = int(np.count_nonzero(own.get("failed", 0)))
        row = {"scenario": scenario, "agent": agent, "seeds": len(own) - failed}
        for name, metric in metrics.items():
            # Where no value is the worst, the finished runs alone would flatter an agent that failed.
            values = [np.nan] if failed and np.isnan(metric.worst) else own[name]
            row.update(zip((name, f"{name}_low", f"{name}_high"), estimate(values, metric.bounds), strict=True))
        rows.append(row | {"failed": failed})
    return pd.DataFrame(rows)


def pooled(runs: pd.DataFrame) -> pd.DataFrame:
    """A summary of each agent over all of its scenarios, which count equally."""
    frames = []
    for agent, own in runs.groupby("agent", sort=False):
        for_seeds = {}
        for name in (*METRICS, "failed"):
            table = own.pivot(index="scenario", columns="seed", values=name).dropna(how="all")
            for_seeds[name] = pd.Series(by_seed(table) if len(table) else [np.nan])
        frames.append(pd.DataFrame(for_seeds).assign(scenario="all", agent=agent))
    return summarise(pd.concat(frames))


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
