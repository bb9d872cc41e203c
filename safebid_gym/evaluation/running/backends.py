"""Running episodes in this process, on several cores or on a Dask cluster."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from safebid_gym.evaluation.running.episode import Failure, run_episode
from safebid_gym.evaluation.running.shipping import Declined, pack
from safebid_gym.evaluation.running.trial import Key, Trial
from safebid_gym.internal import notices

Outcome = dict[str, Any] | Failure
Runner = Callable[[Sequence[Key]], Iterator[tuple[Key, Outcome]]]  # yields each run as it ends


@contextmanager
def runner(trials: Sequence[Trial], jobs: int, scheduler: str | None) -> Iterator[Runner]:
    with _workers(trials, jobs, scheduler) as workers:

        def play(keys: Sequence[Key]) -> Iterator[tuple[Key, Any]]:
            if workers is None:
                return ((key, run_episode(trials[key[0]], key[1])) for key in keys)
            return ((key, _settled(answer, trials[key[0]], key[1])) for key, answer in workers.run(keys))

        def run(keys: Sequence[Key]) -> Iterator[tuple[Key, Outcome]]:
            by_episode = defaultdict(list)  # the seats of an arena share one, which is played for the first of them
            for index, seed in keys:
                by_episode[index - trials[index].seat, seed].append(index)
            for (first, seed), outcome in play(list(by_episode)):
                for index in by_episode[first, seed]:
                    yield (index, seed), _of_seat(outcome, trials[index])

        yield run


def _of_seat(outcome: Outcome | list[Outcome], trial: Trial) -> Outcome:
    if isinstance(outcome, list):
        return outcome[trial.seat]
    return replace(outcome, agent=trial.name) if isinstance(outcome, Failure) else outcome


def _workers(trials: Sequence[Trial], jobs: int, scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None and (jobs == 1 or multiprocessing.current_process().daemon):  # a daemon may have no children
        return nullcontext()
    from safebid_gym.evaluation.running.cluster import Cluster
    from safebid_gym.evaluation.running.processes import Processes

    parcels = pack(trials)
    return Processes(parcels, jobs) if scheduler is None else Cluster(parcels, scheduler)


def _settled(answer: Outcome | Declined | None, trial: Trial, seed: int) -> Outcome:
    if isinstance(answer, Declined):
        notices.say_once(f"{answer.reason}, so the runs take place in this process, one at a time")
        return run_episode(trial, seed)
    if answer is not None:
        return answer
    error = "its worker was killed again and again, by a crash or for want of memory"
    return Failure(trial.scenario.name, trial.name, seed, 0, error, "")
