"""TensorBoard runs. The tags are listed in docs/evaluation.md."""

import itertools
import json
import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from tensorboard.compat.proto import event_pb2, summary_pb2
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.plugins.custom_scalar import metadata as layout_metadata
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.plugins.scalar.summary_v2 import scalar_pb
from tensorboard.summary.writer.event_file_writer import EventFileWriter
from tensorboard.util.tensor_util import make_tensor_proto

from safebid_gym.evaluation.metrics import METRICS
from safebid_gym.evaluation.results import Results, label
from safebid_gym.files import PathLike, file_name, make_folder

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


class RunWriter:
    """One TensorBoard run, in a new folder: `name`, or `name-2` and so on if that is taken."""

    def __init__(self, parent: PathLike, name: str) -> None:
        self.folder = _new_folder(make_folder(parent), file_name(name))
        self._events = EventFileWriter(str(self.folder.resolve()), max_queue_size=1000, flush_secs=5)
        self._step, self._days, self._violations = 0, 0, np.zeros(2)
        self._write(_layout(), 0)

    def start_episode(self, step: int) -> None:
        """Start the violation rates afresh, with the next day at `step` + 1."""
        self._step, self._days, self._violations = step, 0, np.zeros(2)

    def add_day(self, means: Mapping[str, float]) -> None:
        """Log the next day, from each column's mean over seeds or envs."""
        self._step, self._days = self._step + 1, self._days + 1
        self._violations += means["roi_violation"], means["budget_violation"]
        values = {tag: means[column] for tag, column in MEANS.items()}
        values["violations/roi_rate"], values["violations/budget_rate"] = self._violations / self._days
        # A ratio of means, so that a paused run does not count as an ROI of 0.
        for who in ("agent", "optimum"):
            values[f"roi/{who}"] = values[f"revenue/{who}"] / values[f"spend/{who}"] if values[f"spend/{who}"] else 0.0
        self._add_scalars(values)

    def add_metrics(self, metrics: Mapping[str, float]) -> None:
        self._add_scalars({f"summary/{metric}": metrics[metric] for metric in METRICS})

    def _add_scalars(self, values: Mapping[str, float]) -> None:
        summary = summary_pb2.Summary()
        for tag, value in values.items():
            if not math.isnan(value):
                summary.value.extend(scalar_pb(tag, float(value)).value)
        self._write(summary, self._step)

    def add_options(self, options: Mapping[str, Any]) -> None:
        shown = {
            key: value if isinstance(value, str | int | float) else json.dumps(value) for key, value in options.items()
        }
        self._write(hparams_pb(shown, trial_id=f"{self.folder.parent.name}/{self.folder.name}"), 0)

    def flush(self) -> None:
        self._events.flush()

    def close(self) -> None:
        self._events.close()

    def _write(self, summary: Any, step: int) -> None:
        self._events.add_event(event_pb2.Event(wall_time=time.time(), step=step, summary=summary))


def log_results(results: Results, logdir: PathLike) -> None:
    """Write one run per scenario and agent, averaged over seeds."""
    groups = results.days.groupby(["scenario", "agent"], sort=False)
    for row in results.summary.to_dict("records"):
        daily = groups.get_group((row["scenario"], row["agent"])).groupby("day")[list(MEANS.values())].mean()
        writer = RunWriter(Path(logdir) / file_name(row["scenario"]), label(row))
        settings = {"agent": label(row), "scenario": row["scenario"], "seeds": row["seeds"], "days": len(daily)}
        writer.add_options(json.loads(row["options"]) | settings | daily[["budget", "min_roi"]].iloc[0].to_dict())
        for means in daily.to_dict("records"):
            writer.add_day(means)
        writer.add_metrics(row)
        writer.close()


def _new_folder(parent: Path, name: str) -> Path:
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _layout() -> Any:
    """Charts for the Custom Scalars tab that draw each quantity with its optimum and its limit."""
    charts = [
        layout_pb2.Chart(title=title, multiline=layout_pb2.MultilineChartContent(tag=[f"^{title.lower()}/"]))
        for title in ("Revenue", "Spend", "ROI")
    ]
    layout = layout_pb2.Layout(category=[layout_pb2.Category(title="Against the optimum and the limits", chart=charts)])
    summary = summary_pb2.Summary()
    summary.value.add(
        tag=layout_metadata.CONFIG_SUMMARY_TAG,
        metadata=layout_metadata.create_summary_metadata(),
        tensor=make_tensor_proto(layout.SerializeToString()),
    )
    return summary
