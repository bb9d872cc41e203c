"""Running episodes in this process, on several cores or on a Dask cluster."""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

from safebid_gym.evaluation.running.episode import Failure, run_episode
from safebid_gym.evaluation.running.shipping import Declined, pack
from safebid_gym.evaluation.running.trial import Key, Run, Trial
from safebid_gym.internal import notices

KILLED = "its worker was killed again and again, by a crash or for want of memory"


class Outcome(NamedTuple):
    trial: Trial
    seed: int
    days: dict[str, Any] | Failure
    seconds: float


Runner = Callable[[Iterable[Run]], Iterator[Outcome]]  # yields each run as it ends


@contextmanager
def runner(trials: Sequence[Trial], jobs: int, scheduler: str | None) -> Iterator[Runner]:
    index = {trial.key: number for number, trial in enumerate(trials)}
    with _workers(trials, jobs, scheduler) as workers:

        def run(runs: Iterable[Run]) -> Iterator[Outcome]:
            episodes: dict[Key, list[Trial]] = defaultdict(list)  # the seats of an arena share one
            for scenario, agent, seed in runs:
                trial = trials[index[scenario, agent]]
                episodes[index[scenario, agent] - trial.seat, seed].append(trial)
            here = ((key, run_episode(trials[key[0]], key[1])) for key in episodes)
            for (first, seed), answer in workers.run(list(episodes)) if workers else here:
                if isinstance(answer, Declined):
                    notices.say_once(f"{answer.reason}, so its runs take place in this process, one at a time")
                    answer = run_episode(trials[first], seed)
                for trial in episodes[first, seed]:
                    if answer is None:
                        yield Outcome(trial, seed, Failure(*trial.key, seed, 0, KILLED, ""), 0.0)
                    elif (days := answer.outcomes[trial.seat]) is not None:
                        yield Outcome(trial, seed, days, answer.seconds / len(answer.outcomes))

        yield run


def _workers(trials: Sequence[Trial], jobs: int, scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None and (jobs == 1 or multiprocessing.current_process().daemon):  # a daemon may have no children
        return nullcontext()
    from safebid_gym.evaluation.running.cluster import Cluster
    from safebid_gym.evaluation.running.processes import Processes

    parcels = pack(trials)
    return Processes(parcels, jobs) if scheduler is None else Cluster(parcels, scheduler)
