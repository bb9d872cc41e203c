"""Opening stored results, and merging them."""

from pathlib import Path

import pandas as pd

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.reporting.metrics import OWN
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.reporting.summary import OwnMetrics
from safebid_gym.evaluation.running.trial import PERIOD_SCORES, Run
from safebid_gym.evaluation.storing.conflicts import conflict, same_days
from safebid_gym.evaluation.storing.folder import DAYS, MANIFEST, Contents, joined, read_folder
from safebid_gym.internal import notices
from safebid_gym.internal.files import PathLike, local_path


def load_results(folder: PathLike, *more: PathLike, metrics: OwnMetrics | None = None) -> Results:
    """Open what `evaluate(out=...)` stored. An interrupted evaluation gives its finished runs, with a note.

    The format is version 2 if any scenario has a period, and else version 1. Every later release opens both. Writes are
    atomic, and pandas can read the Parquet files as they are.

    - `manifest.json` holds `format`, `version`, each agent's settings and seeds on each scenario, the failed runs,
      and the provenance.
    - `days.parquet` has a row per day. Its columns are `scenario`, `agent`, `options` (JSON), `sees_optimum`, `seed`,
      `package_version`, `day` (from 1), `budget`, `min_roi`, `optimum_revenue`, `optimum_spend`, `bids` (a list), and
      every key of `info`. `certified` is 1, 0 or NaN, and NaN in files without it. `period`, `daily_cap`, `served` and
      `ends_period` are 0, NaN, 1 and true under daily limits, and in files without them. `forecast_revenue` and
      `forecast_spend` are the agent's forecast, and `forecast_held` is 1 if both its intervals held the expected totals
      of a whole day. All three are NaN without a forecast. `clicks` is the observed total. `diagnostics` is the agent's
      own numbers as JSON, or null. `reachable_revenue` is what the best bids would have earned as far from the limits
      as the agent's; only `bench` and `explain` fill it. `metric:<name>` is the run's value of a metric of yours.
    - `unfinished/` holds, until the evaluation ends, a Parquet file for each finished run and a JSON file for each
      failed one.

    Args:
        folder: the folder that was given as `out`.
        *more: further folders, whose runs are merged in. None is changed. A run that two of them hold counts once. They
            are refused if a name stands for different scenarios, or for different agents on one scenario, or if a run
            differs.
        metrics: metrics of yours to compute from the stored days, as for `evaluate`.
    """
    whole = Contents({}, {}, {}, [])
    for path in map(local_path, (folder, *more)):
        path = path.parent if path.name in (MANIFEST, DAYS) else path
        whole = _merged(whole, _opened(path), path)
    results = results_of(whole, whole.planned(), metrics or {})
    if results.missing:
        notices.say(f"these results are unfinished: {results.missing:,} of {len(whole.planned()):,} runs are missing")
    return results


def results_of(contents: Contents, runs: list[Run], metrics: OwnMetrics) -> Results:
    """Those of the `runs` that have ended."""
    table = joined(contents.runs[run] for run in runs if run in contents.runs)
    days = table.to_pandas()
    for column in (name for name in table.column_names if name.startswith(OWN) and table[name].null_count):
        # A mean over only the runs that were stored with the metric would pass for one over all.
        lacks = (
            pd.Series(table[column].is_null().to_numpy()).groupby([days["scenario"], days["agent"]]).transform("any")
        )
        days[column] = days[column].mask(lacks)
        if column.removeprefix(OWN) not in metrics:
            notices.say(f"some runs were stored without {column.removeprefix(OWN)!r}; to compute it, pass metrics=")
    failures = tuple(contents.failures[run] for run in runs if run in contents.failures)
    missing = sum(run not in contents.runs and run not in contents.failures for run in runs)
    provenance = contents.provenance[-1] | {"earlier": contents.provenance[:-1]}
    return Results(days, failures, missing=missing, provenance=provenance).with_metrics(metrics)


def _opened(path: Path) -> Contents:
    contents = read_folder(path)
    if not contents.runs:
        raise SafeBidError(f"{path} holds no finished run")
    for trial in contents.trials.values():
        if trial.get("period") and PERIOD_SCORES not in trial:
            notices.say(
                f"{path} was scored by SafeBid {trial['package_version']}, which overrated days on which ads could "
                "stop at a cap; run it again before you compare its periods with newer ones"
            )
            break
    return contents


def _merged(ours: Contents, theirs: Contents, path: Path) -> Contents:
    if cause := conflict(ours.trials, theirs.trials, ("package_version", "sources")):
        raise SafeBidError(f"cannot merge {path}: it holds {cause}")
    for run in ours.runs.keys() & theirs.runs.keys():
        if not same_days(ours.runs[run], theirs.runs[run]):
            raise SafeBidError(f"cannot merge {path}: its run of {run[1]} on {run[0]}, seed {run[2]}, has other days")
    trials = ours.trials | theirs.trials
    for key in ours.trials.keys() & theirs.trials.keys():
        trials[key] = trials[key] | {"seeds": sorted({*ours.trials[key]["seeds"], *theirs.trials[key]["seeds"]})}
    runs = theirs.runs | ours.runs
    failures = {run: one for run, one in (theirs.failures | ours.failures).items() if run not in runs}
    return Contents(trials, runs, failures, theirs.provenance + ours.provenance)
