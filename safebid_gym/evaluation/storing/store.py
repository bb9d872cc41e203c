"""The folder that an evaluation writes. It keeps the runs of earlier evaluations, and gains the new ones."""

import json
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import Run
from safebid_gym.evaluation.storing import folder as files
from safebid_gym.evaluation.storing.conflicts import conflict
from safebid_gym.evaluation.storing.folder import DAYS, MANIFEST, PARTS, REMEDY, Contents
from safebid_gym.internal import notices
from safebid_gym.internal.files import PathLike, atomic, make_folder, set_aside


class Store:
    """Each run is saved as it ends, and all are joined at the end. Until `begin`, the folder stays as it was.

    Attributes:
        asked: the description of each trial of this evaluation.
        contents: what the folder holds.
        fault: why it could not be written in full.
    """

    def __init__(self, folder: Path, asked: dict[tuple[str, str], dict[str, Any]], fresh: bool) -> None:
        self.folder, self.asked = folder, asked
        self.fault: str | None = None
        self.contents = Contents({}, {}, {}, [])
        if not (folder / MANIFEST).exists():
            if (folder / DAYS).exists() or (folder / PARTS).exists():
                raise SafeBidError(f"{folder} holds {DAYS} or {PARTS} but no {MANIFEST}; choose another folder")
        elif fresh:
            if not files.is_cut_short(folder / MANIFEST):
                files.read_manifest(folder)  # it may be another program's
            self._keep_only({})
        else:
            self.contents = files.read_folder(folder)
        # A trial of which no run has finished has nothing to lose.
        finished = {run[:2] for run in self.contents.runs}
        if cause := conflict({key: own for key, own in self.contents.trials.items() if key in finished}, asked):
            raise SafeBidError(f"{folder} holds {cause}; resume with the same settings, {REMEDY}")

    def begin(self, stale: Collection[Run], provenance: dict[str, Any]) -> None:
        """Set the `stale` runs aside, and list the runs that are to come."""
        if stale:
            self._keep_only({run: table for run, table in self.contents.runs.items() if run not in stale})
        stored, runs, failures, earlier = self.contents
        # A failed run is tried again if it is asked for.
        failures = {run: one for run, one in failures.items() if runs and not self._is_asked(run)}
        for run in self.contents.failures.keys() - failures.keys():
            files.part_of(self.folder, run, ".json").unlink(missing_ok=True)
        ended: dict[tuple[str, str], set[int]] = {}
        for scenario, agent, seed in (*runs, *failures):
            ended.setdefault((scenario, agent), set()).add(seed)
        trials = {key: own for key, own in stored.items() if key in ended and key not in self.asked}
        for key, own in self.asked.items():
            further = ended.get(key, set()) - set(own["seeds"])
            trials[key] = own | {"seeds": sorted({*own["seeds"], *further})} if further else own
        self.contents = Contents(trials, runs, failures, [*earlier * bool(runs), provenance])
        files.write_manifest(self.folder, self.contents)

    def add(self, run: Run, table: pa.Table) -> None:
        """Save a finished run. A full disk does not end the evaluation, since `finish` tries again from memory."""
        try:
            files.write_days(files.part_of(self.folder, run, ".parquet"), table, self.contents.version())
        except SafeBidError as error:
            if self.fault is None:
                notices.say(f"{error}; going on, and trying again at the end")
            self.fault = str(error)

    def add_failure(self, failure: Failure) -> None:
        """Save a failed run at once, or an interrupted evaluation would look as if nothing had failed."""
        with suppress(SafeBidError), atomic(files.part_of(self.folder, failure.run, ".json")) as scratch:
            scratch.write_text(json.dumps(asdict(failure)), encoding="utf-8")

    def finish(self) -> None:
        try:
            files.write_manifest(self.folder, self.contents)
            self._join()
        except SafeBidError as error:
            self.fault = str(error)
        else:
            self.fault = None

    def _is_asked(self, run: Run) -> bool:
        return run[:2] in self.asked and run[2] in self.asked[run[:2]]["seeds"]

    def _keep_only(self, runs: dict[Run, pa.Table]) -> None:
        if any((self.folder / name).exists() for name in (DAYS, PARTS)) or files.is_cut_short(self.folder / MANIFEST):
            notices.say(f"the earlier results are now in {set_aside(self.folder, (MANIFEST, DAYS, PARTS))}")
        self.contents = self.contents._replace(runs=runs)
        self._join()

    def _join(self) -> None:
        runs = self.contents.runs
        if runs:
            table = files.joined(runs[run] for run in self.contents.planned() if run in runs)
            files.write_days(self.folder / DAYS, table, self.contents.version())
        else:
            (self.folder / DAYS).unlink(missing_ok=True)
        shutil.rmtree(self.folder / PARTS, ignore_errors=True)


@contextmanager
def opened(out: PathLike, asked: Sequence[dict[str, Any]], fresh: bool) -> Iterator[Store]:
    """Claim the folder. With `fresh`, what it holds is set aside."""
    folder = make_folder(out)
    try:
        lock = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise SafeBidError(f"another evaluation is writing to {folder}; wait, or choose another") from None
    except OSError as error:
        raise SafeBidError(f"cannot write to {folder}: {error.strerror}") from None
    with lock:
        yield Store(folder, {(trial["scenario"], trial["agent"]): trial for trial in asked}, fresh)
