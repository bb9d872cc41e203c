"""Whether stored runs are those of today's agents. No hash sees every checkpoint and helper; playing again does."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.backends import Outcome, Runner
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import Key, Trial
from safebid_gym.evaluation.storing.store import MEND, Store, run_table
from safebid_gym.internal import notices

COMPARED = ("expected_revenue", "expected_spend", "optimum_revenue", "revenue", "certified")


def reusable(store: Store, stored: dict[Key, pa.Table], trials: Sequence[Trial], run: Runner) -> dict[Key, pa.Table]:
    """The stored runs that may stand, after one of each trial was played again. Raises if an agent has changed."""

    def table(key: Key, outcome: Outcome) -> pa.Table | None:
        return None if isinstance(outcome, Failure) else run_table(trials[key[0]], key[1], outcome)

    # The run with the most varied days tells the most of its agent.
    probes = {key[0]: key for key in sorted(stored, key=lambda key: (len(stored[key]["expected_spend"].unique()), key))}
    replayed = {key: table(key, outcome) for key, outcome in run(list(probes.values()))}
    differing = [key for key in probes.values() if not _same(replayed[key], stored[key])]
    for key, outcome in run(differing):
        if isinstance(outcome, Failure):
            raise SafeBidError(f"the runs in {store.folder} cannot be checked by playing one again: {outcome}")
        if _same(table(key, outcome), replayed[key]):
            trial = trials[key[0]]
            raise SafeBidError(
                f"{store.folder} holds results of another {trial.name}: seed {key[1]} on {trial.scenario.name} "
                f"no longer plays as stored; {MEND}"
            )
    unsteady = {index for index, _ in differing}
    kept = {key: days for key, days in stored.items() if key[0] not in unsteady}
    if unsteady:
        names = ", ".join(sorted({trials[index].name for index in unsteady}))
        notices.say(f"{names} does not repeat under its seed, so its stored runs cannot be checked and are run again")
        store.start_again(kept)
    return kept


def _same(one: pa.Table | None, other: pa.Table | None) -> bool:
    if one is None or other is None:
        return False
    return one["bids"].to_pylist() == other["bids"].to_pylist() and all(
        np.allclose(one[column], other[column], rtol=1e-9, atol=0, equal_nan=True) for column in COMPARED
    )
