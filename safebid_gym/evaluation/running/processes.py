"""Workers on this machine. They start with an evaluation and end with it, so none holds older code."""

import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from safebid_gym.evaluation.running.shipping import run_packed
from safebid_gym.evaluation.running.trial import Key
from safebid_gym.internal import notices

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Processes:
    """Each worker is a pool of its own, so that one that dies takes no other's run along."""

    def __init__(self, parcels: Sequence[bytes], jobs: int) -> None:
        self._parcels, self._jobs = parcels, jobs
        self._workers: dict[int, ProcessPoolExecutor] = {}
        # loky takes importing torch for a memory leak. It then replaces the worker between two runs, which is harmless.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", module=r".*\bloky\b")
        self._lifeline, self._our_end = Pipe(duplex=False)

    def __enter__(self) -> "Processes":
        return self

    def __exit__(self, failure: Any, *_: Any) -> None:
        for worker in self._workers.values():
            worker.shutdown(kill_workers=failure is not None)
        self._our_end.close()
        self._lifeline.close()

    def run(self, keys: Sequence[Key]) -> Iterator[tuple[Key, Any]]:
        """Yield each run as it ends; None for one that has lost two workers."""
        waiting, idle, retried = deque(keys), deque(range(self._jobs)), set()
        running: dict[Future[Any], tuple[int, Key]] = {}
        while waiting or running:
            while waiting and idle:
                slot, key = idle.popleft(), waiting.popleft()
                running[self._submit(slot, key)] = slot, key
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, key = running.pop(future)
                idle.append(slot)
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield key, future.result()
                elif key in retried:
                    yield key, None
                else:
                    notices.say(f"a worker was killed during seed {key[1]}; that run starts again in a new one")
                    retried.add(key)
                    waiting.appendleft(key)

    def _submit(self, slot: int, key: Key) -> Future[Any]:
        task = run_packed, self._parcels[key[0]], key[1]
        if slot in self._workers:
            with suppress(BrokenProcessPool):
                return self._workers[slot].submit(*task)
        settings = self._lifeline, slot > 0, notices.is_watched()
        self._workers[slot] = ProcessPoolExecutor(1, initializer=_start_worker, initargs=settings, env=ONE_THREAD)
        return self._workers[slot].submit(*task)


def _start_worker(lifeline: Any, muted: bool, watched: bool) -> None:
    notices.muted, notices.watched = muted, watched
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends its workers
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """Nothing is ever sent, so this waits until the parent's end closes, as it does however the parent dies."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
