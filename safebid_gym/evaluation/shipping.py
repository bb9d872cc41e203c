"""Sending a trial to a worker, so that it runs the code that this process holds and no other.

A worker imports the user's modules as usual, but from snapshots that come with the trial, afresh for each evaluation.
Pickling them by value would skip their top level, and leave a worker with two copies of each class.
"""

import hashlib
import importlib
import os
import pickle
import platform
import sys
import threading
import uuid
from collections.abc import Sequence
from functools import cache, reduce
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.episode import Failure, run_episode
from safebid_gym.evaluation.snapshots import OURS, Snapshot, snapshot, users_modules
from safebid_gym.evaluation.trial import Trial
from safebid_gym.version import __version__


class Declined(NamedTuple):
    """A worker's answer where it cannot have the sender's code."""

    reason: str


def pack(trials: Sequence[Trial]) -> list[bytes]:
    """Each trial as plain bytes, which a scheduler passes on without importing anything of the user's."""
    modules = {name: snapshot(module) for name, module in users_modules().items()}
    shared = {"evaluation": uuid.uuid4(), "sender": _this_process(), "version": _our_version(), "modules": modules}
    parcels = []
    for trial in trials:
        try:
            parcels.append(pickle.dumps(shared | {"agent": trial.name, "trial": cloudpickle.dumps(trial)}))
        except Exception as error:
            raise SafeBidError(f"cannot send {trial.name} to workers ({error}); run it with one job") from None
    return parcels


def run_packed(packed: bytes, seed: int) -> dict[str, Any] | Failure | Declined:
    """On a worker: play one episode of a trial that `pack` sent."""
    parcel = pickle.loads(packed)
    if parcel["sender"] != _this_process():  # else a cluster of threads, which share our modules
        if parcel["version"] != _loaded_version():
            raise SafeBidError(
                f"a worker has SafeBid {_loaded_version()} and this process {parcel['version']}; "
                "install the same on both, and restart the workers"
            )
        _IMPORTER.serve(parcel["evaluation"], parcel["modules"])
    try:
        trial = pickle.loads(parcel["trial"])
    except Exception as error:
        if _IMPORTER.declined:
            return _IMPORTER.declined
        raise SafeBidError(
            f"a worker cannot load {parcel['agent']} ({type(error).__name__}: {error}); install that on every worker"
        ) from None
    outcome = run_episode(trial, seed)
    return _IMPORTER.declined or outcome


class _Importer:
    """A finder for `sys.meta_path`, of the modules of one evaluation at a time."""

    def __init__(self) -> None:
        self._evaluation: uuid.UUID | None = None
        self._modules: dict[str, Snapshot] = {}
        self._lock = threading.Lock()
        self.declined: Declined | None = None

    def serve(self, evaluation: uuid.UUID, modules: dict[str, Snapshot]) -> None:
        with self._lock:
            if evaluation != self._evaluation:
                for name in (*users_modules(), *self._modules, *modules):
                    sys.modules.pop(name, None)
                importlib.invalidate_caches()
                self._evaluation, self._modules, self.declined = evaluation, modules, None
                sys.meta_path[:] = [self, *(finder for finder in sys.meta_path if finder is not self)]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        sent = self._modules.get(name)
        if sent is None:
            holds_sent = any(other.startswith(f"{name}.") for other in self._modules)
            missing = holds_sent and PathFinder.find_spec(name, path) is None
            return ModuleSpec(name, None, is_package=True) if missing else None  # a folder without __init__.py
        if sent.unlike:
            self.declined = Declined(sent.unlike)
            raise ImportError(sent.unlike)
        # Where this machine has a copy, the module's data files are beside that.
        location = getattr(PathFinder.find_spec(name, path), "origin", None) or sent.path
        return spec_from_file_location(name, location, loader=_Loader(name, location, sent))


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, sent: Snapshot) -> None:
        super().__init__(name, path)
        self._sent = sent

    def get_source(self, fullname: str) -> str:
        return self._sent.source

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self._sent.source, self.path, "exec", dont_inherit=True), vars(module))
        for (*owners, name), value in pickle.loads(self._sent.settings):
            setattr(reduce(getattr, owners, module), name, value)


_IMPORTER = _Importer()


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _our_version() -> str:
    """With a hash of the source, since a clone can be edited while its version stays."""
    digest = hashlib.sha256()
    for folder in (Path(spec.origin).parent for spec in map(find_spec, OURS[:2]) if spec and spec.origin):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


_loaded_version = cache(_our_version)
