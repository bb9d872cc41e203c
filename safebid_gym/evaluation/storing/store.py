"""Results on disk, in the format that `load_results` describes."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from safebid_gym.errors import SafeBidError, WriteError
from safebid_gym.evaluation.reporting.metrics import DAILY_LIMITS
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.forecasts import NO_FORECAST
from safebid_gym.evaluation.running.trial import PERIOD_SCORES, Key, Trial
from safebid_gym.internal import limits, notices
from safebid_gym.internal.files import PathLike, atomic, make_folder, read_bytes
from safebid_gym.version import __version__

FORMAT = "safebid-results"
VERSION = 2  # the newest, which has periods. Results under daily limits alone are written as version 1
MANIFEST, DAYS, PARTS = "manifest.json", "days.parquet", "unfinished"
MEND = "choose another folder, or start afresh with --fresh (fresh=True)"
SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in ("scenario", "agent", "options", "package_version")),
        *((name, pa.int64()) for name in ("seed", "day")),
        *((name, pa.float64()) for name in ("budget", "min_roi", "optimum_revenue", "optimum_spend")),
        *((name, pa.float64()) for name in ("revenue", "spend", "expected_revenue", "expected_spend", "expected_roi")),
        *((name, pa.float64()) for name in ("roi_shortfall", "budget_excess", "regret", "cumulative_regret", "cost")),
        *((name, pa.bool_()) for name in ("roi_violation", "budget_violation", "sees_optimum")),
        ("bids", pa.list_(pa.float64())),
        ("certified", pa.float64()),  # NaN for an agent that does not certify; early releases did not write it
        *((name, pa.float64()) for name in NO_FORECAST),  # likewise, for one that does not forecast
        ("clicks", pa.float64()),
        ("diagnostics", pa.string()),
        ("reachable_revenue", pa.float64()),
        ("period", pa.int64()),
        ("daily_cap", pa.float64()),
        ("served", pa.float64()),
        ("ends_period", pa.bool_()),
    ],
    metadata={"format": FORMAT},
)

# What a column holds in the files of releases that did not write it.
WHERE_ABSENT: dict[str, Any] = (
    dict.fromkeys(("certified", "clicks", "reachable_revenue"), np.nan) | NO_FORECAST | DAILY_LIMITS
)
WHERE_ABSENT["diagnostics"] = None


def run_table(trial: Trial, seed: int, columns: dict[str, Any]) -> pa.Table:
    days, width = columns["bids"].shape
    bids = pa.ListArray.from_arrays(np.arange(days + 1, dtype=np.int32) * width, columns["bids"].ravel())
    constants = trial._replace(scenario=trial.scenario.for_seed(seed)).describe() | {
        "seed": seed,
        "package_version": __version__,
    }
    repeated = {key: pa.repeat(value, days) for key, value in (DAILY_LIMITS | constants).items()}
    return pa.table(repeated | columns | {"bids": bids}, schema=SCHEMA)


class Store:
    """The folder of one evaluation. Each run is saved as it ends, and all are joined at the end."""

    def __init__(self, folder: Path, trials: Sequence[Trial], seeds: Sequence[int]) -> None:
        self.folder = folder
        self.fault: str | None = None  # why the folder is not whole
        self.manifest: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION if any(trial.scenario.campaign.period for trial in trials) else 1,
            "package_version": __version__,
            "seeds": list(seeds),
            "trials": [trial.settings() for trial in trials],
            "failures": [],
        }

    @contextmanager
    def opened(self, fresh: bool) -> Iterator[dict[Key, pa.Table]]:
        """Claim the folder, and yield the runs it already holds. With `fresh`, those are set aside."""
        self._check_folder(fresh)
        make_folder(self.folder)
        try:
            lock = FileLock(self.folder / ".lock", timeout=0).acquire()
        except Timeout:
            raise SafeBidError(f"another evaluation is writing to {self.folder}; wait, or choose another") from None
        except OSError as error:
            raise SafeBidError(f"cannot write to {self.folder}: {error.strerror}") from None
        with lock:
            self._check_folder(fresh)
            if fresh:
                self.start_again({})
            stored = _stored_runs(self.folder, self.manifest)
            if not stored:  # else the manifest stays as it is until they have been checked
                for failure in (self.folder / PARTS).glob("*.json"):  # perhaps of other agents
                    failure.unlink()
                self._write_manifest()
            yield stored

    def start_again(self, kept: dict[Key, pa.Table]) -> None:
        """Move the stored results to a folder of their own, and go on from the `kept` runs."""
        if any((self.folder / name).exists() for name in (DAYS, PARTS)) or _is_cut_short(self.folder / MANIFEST):
            aside = next(path for n in count(1) if not (path := self.folder / f"replaced-{n}").exists())
            try:
                aside.mkdir()
                shutil.copy(self.folder / MANIFEST, aside)
                for name in (DAYS, PARTS):
                    if (self.folder / name).exists():
                        (self.folder / name).rename(aside / name)
            except OSError as error:
                raise WriteError(f"cannot write to {aside}: {error.strerror}") from None
            notices.say(f"the earlier results are now in {aside}")
        self._write_manifest()
        for key, table in kept.items():
            self.add(key, table)

    def add(self, key: Key, table: pa.Table) -> None:
        """Save a finished run. A full disk does not end the evaluation, since `finish` tries again from memory."""
        try:
            with atomic(self.folder / PARTS / f"{key[0]}-{key[1]}.parquet") as scratch:
                pq.write_table(self._versioned(table), scratch)
        except SafeBidError as error:
            if self.fault is None:
                notices.say(f"{error}; going on, and trying again at the end")
            self.fault = str(error)

    def add_failure(self, failure: Failure) -> None:
        """Save a failed run at once, or an interrupted evaluation would look as if nothing had failed."""
        with suppress(SafeBidError), atomic(self.folder / PARTS / f"{_failure_name(failure)}.json") as scratch:
            scratch.write_text(json.dumps(asdict(failure)), encoding="utf-8")

    def finish(self, table: pa.Table, failures: Sequence[Failure]) -> None:
        self.manifest["failures"] = [asdict(failure) for failure in failures]
        try:
            self._write_manifest()
            with atomic(self.folder / DAYS) as scratch:
                pq.write_table(self._versioned(table), scratch, compression="zstd")
        except SafeBidError as error:
            self.fault = str(error)
        else:
            self.fault = None
            shutil.rmtree(self.folder / PARTS, ignore_errors=True)

    def _versioned(self, table: pa.Table) -> pa.Table:
        return table.replace_schema_metadata({"format": FORMAT, "version": str(self.manifest["version"])})

    def _write_manifest(self) -> None:
        with atomic(self.folder / MANIFEST) as scratch:
            scratch.write_text(json.dumps(self.manifest, indent=1), encoding="utf-8")

    def _check_folder(self, fresh: bool) -> None:
        if not (self.folder / MANIFEST).exists():
            if (self.folder / DAYS).exists() or (self.folder / PARTS).exists():
                raise SafeBidError(f"{self.folder} holds {DAYS} or {PARTS} but no {MANIFEST}; choose another folder")
            return
        if fresh and _is_cut_short(self.folder / MANIFEST):
            return
        stored = _read_manifest(self.folder)
        changed = [key for key in ("package_version", "seeds") if stored[key] != self.manifest[key]]
        if len(stored["trials"]) != len(self.manifest["trials"]):
            changed.append("the agents or scenarios")
        else:
            for old, new in zip(stored["trials"], self.manifest["trials"], strict=True):
                changed += [key for key in new | old if old.get(key) != new.get(key) and key not in changed]
        # A folder in which no run ever finished has nothing to lose.
        if changed and not fresh and _stored_runs(self.folder, stored):
            raise SafeBidError(
                f"{self.folder} holds results with other settings (changed: {', '.join(changed)}); "
                f"resume with the same settings, or {MEND}"
            )


def load_results(folder: PathLike) -> Results:
    """Open what `evaluate(out=...)` or `--out` stored. An interrupted evaluation gives its finished runs.

    The format is version 2 if any scenario has a period, and else version 1. Every later release opens both. Writes are
    atomic, and pandas can read the Parquet files as they are.

    - `manifest.json` holds `format`, `version`, the settings, and the failed runs.
    - `days.parquet` has a row per day. Its columns are `scenario`, `agent`, `options` (JSON), `sees_optimum`, `seed`,
      `package_version`, `day` (from 1), `budget`, `min_roi`, `optimum_revenue`, `optimum_spend`, `bids` (a list), and
      every key of `info`. `certified` is 1, 0 or NaN, and NaN in files without it. `period`, `daily_cap`, `served` and
      `ends_period` are 0, NaN, 1 and true under daily limits, and in files without them. `forecast_revenue` and
      `forecast_spend` are the agent's forecast, and `forecast_held` is 1 if both its intervals held the expected totals
      of a whole day. All three are NaN without a forecast. `clicks` is the observed total. `diagnostics` is the agent's
      own numbers as JSON, or null. `reachable_revenue` is what the best bids would have earned as far from the limits
      as the agent's; only `bench` and `explain` fill it.
    - `unfinished/` holds, until the evaluation ends, a Parquet file for each finished run and a JSON file for each
      failed one.

    Args:
        folder: the folder that was given as `out`.
    """
    path = Path(folder)
    path = path.parent if path.name in (MANIFEST, DAYS) else path
    manifest = _read_manifest(path)
    runs = _stored_runs(path, manifest)
    if not runs:
        raise SafeBidError(f"{path} holds no finished run")
    if any(trial.get("period") and PERIOD_SCORES not in trial for trial in manifest["trials"]):
        notices.say(
            f"{path} was scored by SafeBid {manifest['package_version']}, which overrated days on which ads could stop "
            "at a cap; run it again before you compare its periods with newer ones"
        )
    keys = [(index, seed) for index in range(len(manifest["trials"])) for seed in manifest["seeds"]]
    table = pa.concat_tables(runs[key] for key in keys if key in runs)
    # An interrupted resume may have finished a run that the manifest still lists as failed.
    finished = {(manifest["trials"][i]["scenario"], manifest["trials"][i]["agent"], seed) for i, seed in runs}
    listed = [Failure(**failure) for failure in manifest["failures"]] + _unfinished_failures(path)
    failures = {(one.scenario, one.agent, one.seed): one for one in listed}
    return Results(table.to_pandas(), tuple(one for run, one in failures.items() if run not in finished))


def _failure_name(failure: Failure) -> str:
    return hashlib.sha256(json.dumps([failure.scenario, failure.agent, failure.seed]).encode()).hexdigest()[:16]


def _unfinished_failures(folder: Path) -> list[Failure]:
    failures = []
    for path in sorted((folder / PARTS).glob("*.json")):
        try:
            failures.append(Failure(**json.loads(read_bytes(path, limits.MAX_SCENARIO_BYTES))))
        except (ValueError, TypeError, RecursionError):
            raise SafeBidError(f"{path} is damaged; remove it to run its part again") from None
    return failures


def _is_cut_short(manifest: Path) -> bool:
    """Whether this file is not even JSON. One that is, and is not ours, may be another program's."""
    try:
        json.loads(read_bytes(manifest, limits.MAX_SCENARIO_BYTES))
    except SafeBidError:
        return False
    except (ValueError, RecursionError):
        return True
    return False


def _read_manifest(folder: Path) -> dict[str, Any]:
    data = read_bytes(folder / MANIFEST, limits.MAX_SCENARIO_BYTES)
    try:
        manifest = json.loads(data)
        ours, version = manifest["format"] == FORMAT, manifest["version"]
        if ours and version in range(1, VERSION + 1):
            whole = "package_version" in manifest and all(type(seed) is int for seed in manifest["seeds"])
            named = all(isinstance(t["scenario"], str) and isinstance(t["agent"], str) for t in manifest["trials"])
            if whole and named and all(Failure(**failure) for failure in manifest["failures"]):
                return dict(manifest)
    except (ValueError, KeyError, TypeError, RecursionError):
        ours = False
    if ours and type(version) is int and version > VERSION:
        raise SafeBidError(
            f"{folder} has format version {version!r}, and this release reads 1 to {VERSION}; upgrade SafeBid"
        )
    mend = f"; {MEND}" * _is_cut_short(folder / MANIFEST)
    raise SafeBidError(f"{folder / MANIFEST} is damaged, or is not SafeBid's{mend}")


def _stored_runs(folder: Path, manifest: dict[str, Any]) -> dict[Key, pa.Table]:
    index = {(trial["scenario"], trial["agent"]): number for number, trial in enumerate(manifest["trials"])}
    runs = {}
    for path in (*folder.glob(DAYS), *(folder / PARTS).glob("*.parquet")):
        try:
            with pq.ParquetFile(path) as file:
                limits.check_limit("days", file.metadata.num_rows, limits.MAX_RESULT_CELLS // 20)
                table = file.read()
            for column, value in WHERE_ABSENT.items():
                if column not in table.column_names:
                    table = table.append_column(column, pa.repeat(value, len(table)))
            table = table.select(SCHEMA.names).cast(SCHEMA)
            bounds = [*np.flatnonzero(table["day"].to_numpy() == 1), len(table)]
            for first, end in pairwise(bounds):
                run = table.slice(first, end - first)
                trial = run["scenario"][0].as_py(), run["agent"][0].as_py()
                if trial not in index:
                    raise SafeBidError(f"{path} holds runs of {trial}, which {MANIFEST} does not list; was it edited?")
                runs[index[trial], run["seed"][0].as_py()] = run
        except SafeBidError:
            raise
        except (OSError, KeyError, ValueError, pa.ArrowException) as error:
            raise SafeBidError(f"cannot read {path}: {error}; remove it to run its part again") from None
    return runs
