"""Workers of a Dask cluster."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from threadpoolctl import threadpool_limits

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.shipping import run_packed
from safebid_gym.evaluation.running.trial import Key

_ALONE = threading.Lock()


class Cluster(ExitStack):
    def __init__(self, parcels: Sequence[bytes], address: str) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise SafeBidError("a scheduler needs Dask: install the extra, with pip install '.[dask]'") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SafeBidError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.callback(self._client.close)
        self._address = address
        self._client.run(_one_thread, on_error="ignore")
        # Each trial travels once, as the result of a task, which Dask can redo if its worker dies.
        self._sent = [self._client.submit(bytes, parcel, pure=False) for parcel in parcels]

    def run(self, keys: Sequence[Key]) -> Iterator[tuple[Key, Any]]:
        """Yield each run as it ends; None for one that Dask gave up on, as its workers kept dying."""
        from distributed import KilledWorker, as_completed

        futures = {self._client.submit(_run_alone, self._sent[key[0]], key[1], pure=False): key for key in keys}
        for future in as_completed(list(futures), loop=self._client.loop):
            key = futures.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            except SafeBidError:
                raise
            except Exception as error:
                raise SafeBidError(
                    f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}); "
                    "its scheduler and every worker must be up, and have this SafeBid"
                ) from None
            yield key, outcome


def _run_alone(parcel: bytes, seed: int) -> Any:
    """A worker's threads share NumPy's and torch's global generators, which an agent may seed. So they take turns."""
    with _ALONE:
        return run_packed(parcel, seed)


def _one_thread() -> None:
    threadpool_limits(1)
