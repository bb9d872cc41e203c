"""Whether stored runs are those of today's agents. No hash sees every checkpoint and data file; playing again does."""

from collections.abc import Iterable, Sequence

import pyarrow as pa

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.backends import Runner
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import Run, Trial
from safebid_gym.evaluation.storing.conflicts import same_days
from safebid_gym.evaluation.storing.folder import REMEDY, run_table
from safebid_gym.evaluation.storing.store import Store
from safebid_gym.internal import notices


def stale_runs(store: Store, trials: Sequence[Trial], play: Runner) -> set[Run]:
    """The stored runs that must be played again. Raises if an agent has plainly changed under the same label."""
    stored = {run: table for run, table in store.contents.runs.items() if run[:2] in store.asked}
    stale = _of_broken_games(stored, trials)

    def replayed(runs: Iterable[Run]) -> dict[Run, pa.Table | Failure]:
        return {
            (*trial.key, seed): days if isinstance(days, Failure) else run_table(trial, seed, days)
            for trial, seed, days, _ in play(runs)
        }

    # One run of each trial is played again. That with the most varied days tells the most of its agent.
    by_variety = sorted(stored.keys() - stale, key=lambda run: (len(stored[run]["expected_spend"].unique()), run))
    probes = {run[:2]: run for run in by_variety}
    first = replayed(probes.values())
    second = replayed(run for run in probes.values() if not same_days(first.get(run), stored[run]))
    causes = {}
    for key, run in probes.items():
        old, new = store.contents.trials[key], store.asked[key]
        if same_days(first.get(run), stored[run]):
            if old.get("sources", {}) != new["sources"]:  # the edit may show only on other seeds
                causes[key] = "code of yours that it uses has changed"
        elif not isinstance(second.get(run), pa.Table):
            cause = second.get(run, "another seat failed")
            raise SafeBidError(f"the runs in {store.folder} cannot be checked by playing one again: {cause}")
        elif not same_days(first.get(run), second[run]):
            causes[key] = "it does not repeat under its seed, so its stored runs cannot be checked"
        elif old["package_version"] != new["package_version"]:
            causes[key] = f"it played otherwise in SafeBid {old['package_version']}"
        else:
            raise SafeBidError(
                f"{store.folder} holds results of another {key[1]}: seed {run[2]} on {key[0]} no longer plays as "
                f"stored; {REMEDY}"
            )
    for agent, cause in dict.fromkeys((agent, cause) for (_, agent), cause in causes.items()):
        notices.say(f"{agent} is played again: {cause}")
    stale |= {run for run in stored if run[:2] in causes}
    return stale | _of_broken_games(stored.keys() - stale, trials)


def _of_broken_games(runs: Iterable[Run], trials: Sequence[Trial]) -> set[Run]:
    """All seats of an arena must come from one game. So where a seed lacks one seat, the others cannot stand."""
    runs = set(runs)
    seats = {trial.key: trial.match.labels.values() for trial in trials if trial.match}
    return {run for run in runs if any((run[0], seat, run[2]) not in runs for seat in seats.get(run[:2], ()))}
