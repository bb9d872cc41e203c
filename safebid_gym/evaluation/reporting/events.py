"""Writing one TensorBoard run."""

import math
import struct
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
from tensorboard.compat.proto import event_pb2, summary_pb2
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.plugins.custom_scalar import metadata as layout_metadata
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.util.tensor_util import make_tensor_proto

from safebid_gym.errors import WriteError
from safebid_gym.evaluation.reporting import series
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.files import PathLike, file_name, make_folder, numbered


class RunWriter:
    """One TensorBoard run, in a new folder: `name`, or `name-2` and so on if that is taken.

    It writes in the caller's thread. TensorBoard's own writer has another, where a full disk goes unheard. With
    `goes_on_from`, the run `name` is continued, and whatever it holds from that step on is dropped.
    """

    def __init__(self, parent: PathLike, name: str, goes_on_from: int | None = None) -> None:
        self._parent, self._id = make_folder(parent), uuid.uuid4().hex[:6]
        with self._naming_faults():
            if goes_on_from is None:
                self.folder = _new_folder(self._parent, file_name(name))
            else:
                self.folder = make_folder(self._parent / file_name(name))
            # Readers take a run's files in the order of their names.
            earlier = len(list(self.folder.glob("events.out.tfevents.*")))
            self._file = (self.folder / f"events.out.tfevents.{int(time.time())}.{earlier:04}.{self._id}").open("wb")
        start = event_pb2.SessionLog(status=event_pb2.SessionLog.START)
        self._write([_event(file_version="brain.Event:2"), _event(session_log=start, step=goes_on_from or 0)])

    def add_layout(self, periods: bool, diagnostics: Sequence[str] = ()) -> None:
        self._write([_event(summary=_layout(periods, diagnostics))])

    def add_curves(self, steps: Iterable[int], curves: Mapping[str, Floats]) -> None:
        """Each tag has a value for each step."""
        rows = np.transpose(list(curves.values())).tolist()
        self._write([_scalars(step, zip(curves, row, strict=True)) for step, row in zip(steps, rows, strict=True)])

    def add_scalars(self, step: int, values: Mapping[str, float]) -> None:
        self._write([_scalars(step, values.items())])

    def add_settings(self, settings: Mapping[str, Any], rank: str) -> None:
        """A row of HParams, which lists its rows in the order of their `rank`."""
        # It averages all runs that share an ID, whatever their folders.
        row = hparams_pb(settings, trial_id=f"{rank} {self._parent.name}/{self.folder.name} {self._id}")
        self._write([_event(summary=row)])

    def close(self) -> None:
        with suppress(OSError):  # every write was flushed, so a fault has been told already
            self._file.close()

    def _write(self, events: list[Any]) -> None:
        with self._naming_faults():
            self._file.write(b"".join(_record(event.SerializeToString()) for event in events))
            self._file.flush()

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise WriteError(f"cannot write TensorBoard runs to {self._parent}: {error.strerror}") from None


def _event(**fields: Any) -> Any:
    return event_pb2.Event(wall_time=time.time(), **fields)


def _scalars(step: int, values: Iterable[tuple[str, float]]) -> Any:
    event = _event(step=step)
    add = event.summary.value.add
    for tag, value in values:
        if math.isfinite(value):
            # The older of TensorBoard's two forms, which every reader takes. With both, some show each point twice.
            add(tag=tag, simple_value=float(value))
    return event


def _record(data: bytes) -> bytes:
    """A TFRecord. TensorBoard's `RecordWriter` computes the checksums in plain Python, which took most of the time."""
    parts = struct.pack("<Q", len(data)), data
    checksums = ((crc >> 15 | crc << 17) + 0xA282EAD8 for crc in map(google_crc32c.value, parts))
    return b"".join(part + struct.pack("<I", crc & 0xFFFFFFFF) for part, crc in zip(parts, checksums, strict=True))


def _new_folder(parent: Path, name: str) -> Path:
    for folder in (parent / one for one in numbered(name)):
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _layout(periods: bool, diagnostics: Sequence[str]) -> Any:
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
        layout_pb2.Category(title="So far, with 95% intervals", chart=map(banded, reversed(series.SO_FAR))),
        layout_pb2.Category(title="Each day, with 95% intervals", chart=map(banded, reversed(series.DAILY))),
        layout_pb2.Category(title="Against the optimum and the limits (choose one run)", chart=in_money, closed=True),
    ]
    if periods:
        charts = map(banded, reversed(series.PERIOD))
        categories.insert(1, layout_pb2.Category(title="By period, with 95% intervals", chart=charts))
    if diagnostics:
        charts = map(banded, [f"agent/{name}" for name in reversed(diagnostics)])
        categories.insert(-1, layout_pb2.Category(title="The agents' own numbers, with 95% intervals", chart=charts))
    summary = summary_pb2.Summary()
    summary.value.add(
        tag=layout_metadata.CONFIG_SUMMARY_TAG,
        metadata=layout_metadata.create_summary_metadata(),
        tensor=make_tensor_proto(layout_pb2.Layout(category=categories).SerializeToString()),
    )
    return summary
