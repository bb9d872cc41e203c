"""Results as TensorBoard runs."""

import json
import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from safebid_gym.evaluation.reporting import series
from safebid_gym.evaluation.reporting.events import RunWriter
from safebid_gym.evaluation.reporting.intervals import estimate
from safebid_gym.evaluation.reporting.metrics import Tables, metrics_in
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.reporting.summary import in_own_limits, limits_differ
from safebid_gym.evaluation.reporting.tables import label
from safebid_gym.evaluation.running.diagnostics import diagnostics_of
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.files import PathLike, file_names, local_path
from safebid_gym.internal.short_names import short_names

HPARAMS_CELL = 14  # characters; the tab cuts off the rest


def log_results(results: Results, logdir: PathLike, is_arena: bool = False) -> None:
    """Write one run per scenario and agent, averaged over seeds."""
    summary, groups = results.summary, results.days.groupby(["scenario", "agent"], sort=False)
    folders, seats = file_names(summary["scenario"]), _arena_settings(summary) if is_arena else {}
    numeric = {key for text in summary["options"] for key, value in json.loads(text).items() if _is_number(value)}
    diagnostics = list(results.diagnostics)
    for row in summary.to_dict("records"):
        trial = row["scenario"], row["agent"]
        settings = {"agent": label(row), "scenario": row["scenario"], "seeds": row["seeds"], "failed": row["failed"]}
        with closing(RunWriter(local_path(logdir) / folders[row["scenario"]], label(row))) as writer:
            writer.add_layout(bool(results.days["period"].any()), diagnostics)
            if row["seeds"]:
                days = groups.get_group(trial)
                if limits_differ(days):
                    days = in_own_limits(days)
                    failures = tuple(one for one in results.failures if one.run[:2] == trial)
                    row = Results(days, failures).summary.iloc[0].to_dict()
                    settings["amounts"] = "shares of each run's limits"
                settings |= _add_days(writer, days, row["failed"], is_arena)
            else:
                writer.add_scalars(1, {tag: metric.worst for tag, metric in series.SO_FAR.items()})
            # HParams puts metrics to the right of five settings, off most screens. These two sort ahead of them.
            headline = {"1_score": row["score"], "2_violation_rate": row["violation_rate"]}
            settings |= {key: round(value, 3) for key, value in headline.items() if not math.isnan(value)}
            columns = _hparams(json.loads(row["options"]), settings | seats.get(trial, {}), numeric)
            writer.add_settings(columns, rank=f"{max(1 - np.nan_to_num(row['score']), 0):.3f} lost:")
            metrics = {f"summary/{name}": row[name] for name in metrics_in(results.days)}
            writer.add_scalars(settings.get("days", 1), metrics)


def _add_days(writer: RunWriter, days: pd.DataFrame, failed: int, with_prices: bool) -> dict[str, Any]:
    """Write the curves, and return the settings that the days show."""
    tables = Tables.of(days)
    curves = series.curves(tables, failed)
    steps = range(1, tables.played.shape[1] + 1)
    if with_prices:
        curves["price/per_click"] = ratio(tables["spend"].sum(axis=0), tables["clicks"].sum(axis=0), np.nan)
    for name, numbers in diagnostics_of(days.set_index(["seed", "day"])).items():
        curves |= series.with_band(f"agent/{name}", estimate(numbers.unstack("day").reindex(columns=steps)))
    writer.add_curves(steps, curves)
    limits = ["budget", "min_roi", *["period", "daily_cap"] * bool(days["period"].any())]
    return {"days": len(steps)} | days[limits].iloc[0].to_dict()


def _hparams(options: Mapping[str, Any], settings: Mapping[str, Any], numeric: set[str]) -> dict[str, Any]:
    """One value that is no finite number would turn a whole column into text, so it gets a column beside it."""
    columns = {}
    for key, value in (*settings.items(), *options.items()):
        name = f"{key} (option)" if key in columns or f"{key} (other)" in columns else key
        is_odd = value in (None, math.inf, "inf", "-inf") or (name in numeric and not _is_number(value))
        text = str(value) if isinstance(value, str | float) or value is None else json.dumps(value)
        columns[f"{name} (other)" if is_odd else name] = (
            value if isinstance(value, int | float) and not is_odd else text
        )
    return columns


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _arena_settings(summary: pd.DataFrame) -> dict[tuple[str, str], dict[str, str]]:
    """A cell each for a run's agent, the line-up's other agent and the seat, since one cell cannot show them all."""
    runs = {}
    for lineup, seat_and_agent in zip(summary["scenario"], summary["agent"], strict=True):
        seat, _, agent = seat_and_agent.partition(" ")
        other = lineup.removeprefix(f"{agent} among ")
        runs[lineup, seat_and_agent] = seat, agent, lineup.removesuffix(f" among {agent}") if other == lineup else other
    short = short_names((name for _, *names in runs.values() for name in names), HPARAMS_CELL)
    return {
        run: {"agent": short[agent], "among": short[other], "bidder": seat}
        for run, (seat, agent, other) in runs.items()
    }
