"""The files of stored results, in the format that `load_results` describes."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.reporting.metrics import DAILY_LIMITS, OWN, RUN
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.forecasts import NO_FORECAST
from safebid_gym.evaluation.running.trial import Run, Trial
from safebid_gym.internal import limits
from safebid_gym.internal.files import atomic, read_bytes
from safebid_gym.version import __version__

FORMAT = "safebid-results"
VERSION = 2  # the newest, which has periods. Results under daily limits alone are written as version 1
MANIFEST, DAYS, PARTS = "manifest.json", "days.parquet", "unfinished"
REMEDY = "choose another label or folder, or start afresh with `fresh=True`"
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


class Contents(NamedTuple):
    """What a folder holds. A trial is described by its `settings`, its `package_version` and its `seeds`."""

    trials: dict[tuple[str, str], dict[str, Any]]
    runs: dict[Run, pa.Table]
    failures: dict[Run, Failure]
    provenance: list[dict[str, Any]]  # of each evaluation, oldest first

    def planned(self) -> list[Run]:
        return [(*key, seed) for key, trial in self.trials.items() for seed in trial["seeds"]]

    def version(self) -> int:
        return VERSION if any(trial.get("period") for trial in self.trials.values()) else 1


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    """A metric of the user's that only some of them have is null in the others."""
    return pa.concat_tables(tables, promote_options="default")


def add_metrics(runs: dict[Run, pa.Table], days: pd.DataFrame, names: Iterable[str]) -> None:
    """Give the tables of these days' runs the values of the user's metrics."""
    own = [OWN + name for name in names if OWN + name in days]
    for run, values in days.drop_duplicates(RUN).set_index(RUN)[own].iterrows() if own else ():
        for column, value in values.items():
            table = runs[run].drop_columns([column] * (column in runs[run].column_names))
            runs[run] = table.append_column(column, pa.repeat(value, len(table)))


def read_folder(folder: Path) -> Contents:
    manifest = read_manifest(folder)
    # Earlier releases had one list of seeds, and one version, for all trials.
    shared = {key: manifest[key] for key in ("seeds", "package_version")}
    trials = {(trial["scenario"], trial["agent"]): shared | trial for trial in manifest["trials"]}
    runs: dict[Run, pa.Table] = {}
    for path in (*folder.glob(DAYS), *(folder / PARTS).glob("*.parquet")):
        for run, table in _runs_in(path).items():
            if run[:2] not in trials:
                raise SafeBidError(f"{path} holds runs of {run[:2]}, which {MANIFEST} does not list; was it edited?")
            runs[run] = table
    # An interrupted resume may have finished a run that the manifest still lists as failed.
    listed = [Failure(**one) for one in manifest["failures"]] + [_failure_in(path) for path in _failure_files(folder)]
    failures = {one.run: one for one in listed if one.run not in runs and one.run[:2] in trials}
    provenance = manifest.get("provenance") or [{"versions": {"safebid-gym": manifest["package_version"]}}]
    return Contents(trials, runs, failures, provenance)


def write_manifest(folder: Path, contents: Contents) -> None:
    manifest = {
        "format": FORMAT,
        "version": contents.version(),
        "package_version": __version__,
        "seeds": list(dict.fromkeys(seed for *_, seed in contents.planned())),
        "trials": list(contents.trials.values()),
        "failures": [asdict(contents.failures[run]) for run in contents.planned() if run in contents.failures],
        "provenance": contents.provenance,
    }
    with atomic(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def write_days(path: Path, table: pa.Table, version: int) -> None:
    with atomic(path) as scratch:
        labelled = table.replace_schema_metadata({"format": FORMAT, "version": str(version)})
        pq.write_table(labelled, scratch, compression="zstd")


def part_of(folder: Path, run: Run, suffix: str) -> Path:
    """Where a run is kept until its evaluation ends."""
    return folder / PARTS / f"{hashlib.sha256(json.dumps(run).encode()).hexdigest()[:16]}{suffix}"


def _failure_files(folder: Path) -> list[Path]:
    return sorted((folder / PARTS).glob("*.json"))


def _failure_in(path: Path) -> Failure:
    try:
        return Failure(**json.loads(read_bytes(path, limits.MAX_SCENARIO_BYTES)))
    except (ValueError, TypeError, RecursionError):
        raise SafeBidError(f"{path} is damaged; remove it to run its part again") from None


def is_cut_short(manifest: Path) -> bool:
    """Whether this file is not even JSON. One that is, and is not ours, may be another program's."""
    try:
        json.loads(read_bytes(manifest, limits.MAX_SCENARIO_BYTES))
    except SafeBidError:
        return False
    except (ValueError, RecursionError):
        return True
    return False


def read_manifest(folder: Path) -> dict[str, Any]:
    data = read_bytes(folder / MANIFEST, limits.MAX_SCENARIO_BYTES)
    try:
        manifest = json.loads(data)
        ours, version = manifest["format"] == FORMAT, manifest["version"]
        if ours and version in range(1, VERSION + 1):
            seeds = [seed for part in (manifest, *manifest["trials"]) for seed in part.get("seeds", manifest["seeds"])]
            whole = "package_version" in manifest and all(type(seed) is int for seed in seeds)
            named = all(isinstance(t["scenario"], str) and isinstance(t["agent"], str) for t in manifest["trials"])
            if whole and named and all(Failure(**failure) for failure in manifest["failures"]):
                return dict(manifest)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        ours = False
    if ours and type(version) is int and version > VERSION:
        raise SafeBidError(
            f"{folder} has format version {version!r}, and this release reads 1 to {VERSION}; upgrade SafeBid"
        )
    remedy = f"; {REMEDY}" * is_cut_short(folder / MANIFEST)
    raise SafeBidError(f"{folder / MANIFEST} is damaged, or is not SafeBid's{remedy}")


def _runs_in(path: Path) -> dict[Run, pa.Table]:
    try:
        with pq.ParquetFile(path) as file:
            limits.check_limit("days", file.metadata.num_rows, limits.MAX_RESULT_CELLS // 20)
            table = file.read()
        for column, value in WHERE_ABSENT.items():
            if column not in table.column_names:
                table = table.append_column(column, pa.repeat(value, len(table)))
        own = [pa.field(name, pa.float64()) for name in table.column_names if name.startswith(OWN)]
        schema = pa.schema([*SCHEMA, *own], SCHEMA.metadata)
        table = table.select(schema.names).cast(schema).combine_chunks()
        firsts = np.flatnonzero(table["day"].to_numpy() == 1)
        runs = zip(*(table[name].take(firsts).to_pylist() for name in ("scenario", "agent", "seed")), strict=True)
        slices = (table.slice(first, end - first) for first, end in pairwise([*firsts, len(table)]))
        return dict(zip(runs, slices, strict=True))
    except SafeBidError:
        raise
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise SafeBidError(f"cannot read {path}: {error}; remove it to run its part again") from None
