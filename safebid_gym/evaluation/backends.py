"""Running episodes in this process, on several cores or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.episode import Failure, run_episode
from safebid_gym.evaluation.trial import Trial
from safebid_gym.version import __version__

Key = tuple[int, int]  # the trial's index, and the seed
Outcome = tuple[Key, dict[str, Any] | Failure]


def run_all(trials: Sequence[Trial], keys: Sequence[Key], jobs: int, scheduler: str | None) -> Iterator[Outcome]:
    """Yield each run as it ends."""
    if not keys:
        return
    if scheduler is not None:
        yield from _on_cluster(trials, keys, scheduler)
    elif jobs == 1:
        yield from ((key, run_episode(trials[key[0]], key[1])) for key in keys)
    else:
        with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
            parallel = joblib.Parallel(min(jobs, len(keys)), return_as="generator_unordered", max_nbytes=None)
            yield from parallel(joblib.delayed(_run)(trials[key[0]], key, __version__) for key in keys)


def _run(trial: Trial, key: Key, version: str) -> Outcome:
    if version != __version__:
        raise SafeBidError(f"a worker has SafeBid {__version__} and this process {version}; install the same on both")
    return key, run_episode(trial, key[1])


def _one_thread() -> None:
    threadpool_limits(1)


def _on_cluster(trials: Sequence[Trial], keys: Sequence[Key], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise SafeBidError("a scheduler needs Dask: install the extra, with pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SafeBidError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        client.run(_one_thread, on_error="ignore")
        # Each trial travels once, as the result of a task, which Dask can redo if its worker dies.
        sent = [client.submit(_Parcel(trial), pure=False) for trial in trials]
        futures = as_completed(
            [client.submit(_run, sent[key[0]], key, __version__, pure=False) for key in keys], loop=client.loop
        )
        for future in futures:
            yield future.result()


class _Parcel:
    """Keeps Dask from taking a trial, which is a tuple, apart."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial

    def __call__(self) -> Trial:
        return self.trial
