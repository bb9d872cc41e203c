"""Writing TensorBoard runs."""

import itertools
import json
import math
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from tensorboard.compat.proto import event_pb2, summary_pb2
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.plugins.custom_scalar import metadata as layout_metadata
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter
from tensorboard.util.tensor_util import make_tensor_proto

from safebid_gym.errors import WriteError
from safebid_gym.evaluation.reporting import series
from safebid_gym.evaluation.reporting.metrics import (
    METRICS,
    in_own_limits,
    limits_differ,
    run_metrics,
    summarise,
    with_failures,
)
from safebid_gym.evaluation.reporting.results import Results, label
from safebid_gym.evaluation.running.diagnostics import diagnostics_of
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.files import PathLike, file_name, make_folder
from safebid_gym.internal.short_names import short_names

HPARAMS_CELL = 14  # characters; the tab cuts off the rest


class RunWriter:
    """One TensorBoard run, in a new folder: `name`, or `name-2` and so on if that is taken.

    It writes in the caller's thread. TensorBoard's own writer has another, where a full disk goes unheard. With
    `goes_on_from`, the run `name` is continued, and whatever it holds from that step on is dropped.
    """

    def __init__(self, parent: PathLike, name: str, periods: bool = False, goes_on_from: int | None = None) -> None:
        self._parent, self._series = make_folder(parent), series.Series()
        self._id = uuid.uuid4().hex[:6]
        with self._naming_faults():
            if goes_on_from is None:
                self.folder = _new_folder(self._parent, file_name(name))
            else:
                self.folder = make_folder(self._parent / file_name(name))
            # Readers take a run's files in the order of their names.
            earlier = len(list(self.folder.glob("events.out.tfevents.*")))
            self._file = (self.folder / f"events.out.tfevents.{int(time.time())}.{earlier:04}.{self._id}").open("wb")
        self._write(file_version="brain.Event:2")
        self._write(session_log=event_pb2.SessionLog(status=event_pb2.SessionLog.START), step=goes_on_from or 0)
        if not earlier:
            self._write(summary=_layout(periods))

    def add_day(self, step: int, day: Mapping[str, Floats], shown: Any = slice(None), failed: int = 0) -> None:
        self.add_scalars(step, self._series.add(day, shown, failed))

    def add_metrics(self, step: int, metrics: Mapping[str, float]) -> None:
        self.add_scalars(step, {f"summary/{metric}": metrics[metric] for metric in METRICS})

    def add_scalars(self, step: int, values: Mapping[str, float]) -> None:
        summary = summary_pb2.Summary()
        for tag, value in values.items():
            if math.isfinite(value):
                # The older of TensorBoard's two forms, which every reader takes. With both, some show each point twice.
                summary.value.add(tag=tag, simple_value=float(value))
        self._write(step=step, summary=summary)

    def add_options(self, options: Mapping[str, Any]) -> None:
        shown = {
            key: value if isinstance(value, str | int | float) else json.dumps(value) for key, value in options.items()
        }
        shown |= {key: str(value) for key, value in shown.items() if value == math.inf}  # HParams serves strict JSON
        # HParams averages all runs that share an ID, whatever their folders.
        self._write(summary=hparams_pb(shown, trial_id=f"{self._parent.name}/{self.folder.name} {self._id}"))

    def close(self) -> None:
        with suppress(OSError):  # every write was flushed, so a fault has been told already
            self._file.close()

    def _write(self, **fields: Any) -> None:
        with self._naming_faults():
            RecordWriter(self._file).write(event_pb2.Event(wall_time=time.time(), **fields).SerializeToString())
            self._file.flush()

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WriteError(f"cannot write TensorBoard runs to {self._parent}: {error.strerror}") from None


def log_results(results: Results, logdir: PathLike, with_prices: bool = False) -> None:
    """Write one run per scenario and agent, averaged over seeds."""
    groups = results.days.groupby(["scenario", "agent"], sort=False)
    periods = bool(results.days["period"].any())
    seats = _arena_settings(results.summary) if with_prices else {}
    for row in results.summary.to_dict("records"):
        writer = RunWriter(Path(logdir) / file_name(row["scenario"]), label(row), periods)
        settings = {"agent": label(row), "scenario": row["scenario"], "seeds": row["seeds"]}
        settings |= seats.get((row["scenario"], row["agent"]), {})
        last_day = 1
        try:
            if row["seeds"]:
                days = groups.get_group((row["scenario"], row["agent"]))
                if limits_differ(days):
                    days = in_own_limits(days)
                    failed = [("", "", 0)] * row["failed"]
                    runs = with_failures(run_metrics(days), failed).assign(scenario="", agent="")
                    row |= summarise(runs)[METRICS].iloc[0].to_dict()
                    settings["amounts"] = "shares of each run's limits"
                # Each column as (days, seeds).
                columns = {key: days[key].to_numpy(float).reshape(row["seeds"], -1).T for key in series.COLUMNS}
                last_day = len(columns["day"])
                settings |= {"days": last_day, "budget": days["budget"].iloc[0], "min_roi": days["min_roi"].iloc[0]}
                if days["period"].any():
                    settings |= {"period": int(days["period"].iloc[0]), "daily_cap": days["daily_cap"].iloc[0]}
                for day in range(last_day):
                    writer.add_day(day + 1, {key: rows[day] for key, rows in columns.items()}, failed=row["failed"])
                if with_prices:
                    _add_prices(writer, days)
                for day, numbers in diagnostics_of(days.set_index("day")).groupby(level=0).mean().iterrows():
                    writer.add_scalars(day, numbers.add_prefix("agent/").to_dict())
            else:
                writer.add_scalars(last_day, dict(zip(series.SO_FAR, (1, 1, 0, 1, 1), strict=True)))
            # HParams puts metrics to the right of five settings, off most screens. These two sort ahead of them.
            headline = {"1_revenue_share": row["revenue_share"], "2_violation_rate": row["violation_rate"]}
            settings |= {key: round(value, 3) for key, value in headline.items() if not math.isnan(value)}
            writer.add_options(json.loads(row["options"]) | settings | {"failed": row["failed"]})
            writer.add_metrics(last_day, row)
        finally:
            writer.close()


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


def _add_prices(writer: RunWriter, days: pd.DataFrame) -> None:
    totals = days.groupby("day")[["spend", "clicks"]].sum()
    for day, price in (totals["spend"] / totals["clicks"].where(totals["clicks"] > 0)).items():
        writer.add_scalars(day, {"price/per_click": price})


def _new_folder(parent: Path, name: str) -> Path:
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _layout(periods: bool) -> Any:
    """The Custom Scalars tab. It gives all lines of a run one colour, so the open charts have one line a run."""

    def banded(tag: str) -> Any:
        low, high = series.band(tag)
        line = layout_pb2.MarginChartContent.Series(value=tag, lower=low, upper=high)
        name = series.title(tag).replace("_", " ").replace("roi", "ROI")
        return layout_pb2.Chart(title=name, margin=layout_pb2.MarginChartContent(series=[line]))

    in_money = [
        layout_pb2.Chart(title=title, multiline=layout_pb2.MultilineChartContent(tag=[f"^{title.lower()}/"]))
        for title in ("Revenue", "Spend", "ROI")
    ]
    categories = [  # the tab shows a category's charts last to first
        layout_pb2.Category(title="So far, with 95% intervals", chart=map(banded, series.SO_FAR[::-1])),
        layout_pb2.Category(title="Each day, with 95% intervals", chart=map(banded, series.DAILY[::-1])),
        layout_pb2.Category(title="Against the optimum and the limits (choose one run)", chart=in_money, closed=True),
    ]
    if periods:
        charts = map(banded, series.PERIOD[::-1])
        categories.insert(1, layout_pb2.Category(title="By period, with 95% intervals", chart=charts))
    summary = summary_pb2.Summary()
    summary.value.add(
        tag=layout_metadata.CONFIG_SUMMARY_TAG,
        metadata=layout_metadata.create_summary_metadata(),
        tensor=make_tensor_proto(layout_pb2.Layout(category=categories).SerializeToString()),
    )
    return summary
