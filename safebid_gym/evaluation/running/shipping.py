"""Sending a trial to a worker, which never scores other code or settings than this process holds.

A worker imports the user's modules in the usual way, afresh for each evaluation, and puts the sender's code into their
functions. If their values differ from the sender's it declines, and the sender plays the run itself.
"""

import hashlib
import importlib
import os
import pickle
import platform
import re
import sys
import threading
import uuid
from collections.abc import Sequence
from functools import cache
from importlib.util import MAGIC_NUMBER, find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cloudpickle

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.episode import Failure, run_episode
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.evaluation.snapshots import OURS, Snapshot, adopt, snapshot, users_modules
from safebid_gym.version import __version__

FAILED_IMPORT = re.compile(r", in <module>$|^(Import|ModuleNotFound|Syntax|Indentation)Error", re.MULTILINE)


class Declined(NamedTuple):
    """A worker's answer where it cannot have the sender's code."""

    reason: str


def pack(trials: Sequence[Trial]) -> list[bytes]:
    """Each trial as plain bytes, which a scheduler passes on without importing anything of the user's."""
    own = users_modules()
    modules = {name: snapshot(module, own) for name, module in own.items()}
    shared = {"evaluation": uuid.uuid4(), "sender": _this_process(), "version": _our_version(), "modules": modules}
    shared["python"] = MAGIC_NUMBER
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
    if parcel["sender"] == _this_process():  # a cluster of threads, which share our modules
        return run_episode(pickle.loads(parcel["trial"]), seed)
    if parcel["version"] != _loaded_version():
        raise SafeBidError(
            f"a worker has SafeBid {_loaded_version()} and this process {parcel['version']}; "
            "install the same on both, and restart the workers"
        )
    if parcel["python"] != MAGIC_NUMBER:
        return Declined("a worker has another version of Python")
    try:
        _WORKER.prepare(parcel["evaluation"], parcel["modules"])
        trial = pickle.loads(parcel["trial"])
    except Exception as error:
        return Declined(f"a worker cannot load {parcel['agent']} ({type(error).__name__}: {error})")
    outcome = None
    # If the agent imports more as it plays, that had the file's code and not the sender's. So it plays again.
    while outcome is None or _WORKER.new_modules(parcel["modules"]):
        if declined := _WORKER.adopt(parcel["modules"]):
            return declined
        outcome = run_episode(trial, seed)
        if isinstance(outcome, Failure) and FAILED_IMPORT.search(outcome.traceback):
            return Declined(f"a worker cannot import what {trial.name} needs ({outcome.error})")
    return outcome


class _Worker:
    """What a worker keeps between runs. One of Dask's serves many evaluations, and may have several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._evaluation: uuid.UUID | None = None
        self._folders: set[str] = set()
        self._adopted: set[str] = set()

    def prepare(self, evaluation: uuid.UUID, sent: dict[str, Snapshot]) -> None:
        """Forget the last evaluation's modules, and put this one's at the end of the path."""
        with self._lock:
            if evaluation == self._evaluation:
                return
            for name in (*users_modules(), *sent):
                sys.modules.pop(name, None)
            self._adopted.clear()
            self._copies = TemporaryDirectory()
            usual = [folder for folder in sys.path if folder not in self._folders]
            self._folders = {self._folder_of(name, sent[name]) for name in sent} - set(usual)
            sys.path[:] = usual + sorted(self._folders)
            importlib.invalidate_caches()
            self._evaluation = evaluation

    def _folder_of(self, name: str, sent: Snapshot) -> str:
        """The sender's own folder if this machine has it, since data files may lie there. Else one with a copy."""
        package = ".__init__" if sent.path.endswith("__init__.py") else ""
        file = (name + package).replace(".", os.sep) + ".py"
        if os.path.exists(sent.path):
            return sent.path.removesuffix(os.sep + file)
        copy = Path(self._copies.name, file)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(sent.source)
        return self._copies.name

    def new_modules(self, sent: dict[str, Snapshot]) -> list[str]:
        """Those of the sender's that have been imported here, and not yet adopted."""
        return [name for name in sent if name in sys.modules and name not in self._adopted]

    def adopt(self, sent: dict[str, Snapshot]) -> Declined | None:
        """Make the modules imported so far the sender's. Once is enough, and playing may change globals."""
        with self._lock:
            for name in self.new_modules(sent):
                if reason := adopt(name, sent):
                    return Declined(reason)
                self._adopted.add(name)
        return None


_WORKER = _Worker()


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _our_version() -> str:
    """SafeBid's version and a hash of its source, since a clone can be edited while its version stays."""
    digest = hashlib.sha256()
    for folder in (Path(spec.origin).parent for spec in map(find_spec, OURS[:2]) if spec and spec.origin):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


_loaded_version = cache(_our_version)
