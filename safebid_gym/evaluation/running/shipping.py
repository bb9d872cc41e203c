"""Sending a trial to a worker. The user's code travels by value, so a worker runs it as this process holds it."""

import functools
import hashlib
import importlib
import io
import os
import pickle
import platform
import re
import sys
import threading
import uuid
from collections.abc import Callable, Sequence
from importlib.util import MAGIC_NUMBER, find_spec
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.episode import Failure, Played, run_episode
from safebid_gym.evaluation.running.sources import OURS, imported_while_running, users_modules
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.version import __version__

FAILED_IMPORT = re.compile(r", in <module>$|^(Import|ModuleNotFound|Syntax|Indentation)Error", re.MULTILINE)
LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
CACHED = type(functools.cache(len))

_evaluation: uuid.UUID | None = None  # on a worker: the one that it served last


class Declined(NamedTuple):
    """The answer where a worker cannot have the user's code."""

    reason: str


class Parcel(NamedTuple):
    evaluation: uuid.UUID
    sender: tuple[str, int]
    version: str
    python: bytes
    agent: str
    content: bytes | Declined  # the trial, and the modules that it imports as it runs


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if type(thing) in LOCKS:
            return LOCKS[type(thing)], ()
        if type(thing) is CACHED and thing.__module__ in cloudpickle.list_registry_pickle_by_value():
            return _cached, (thing.__wrapped__, thing.cache_parameters())  # by its name, it would come from the file
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def pack(trials: Sequence[Trial]) -> list[bytes]:
    """Each trial as plain bytes, which a scheduler passes on without importing anything of the user's."""
    shared = uuid.uuid4(), _this_process(), _our_version(), MAGIC_NUMBER
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for name, module in users_modules().items() if name not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [pickle.dumps(tuple(Parcel(*shared, trial.name, _content(trial)))) for trial in trials]
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _content(trial: Trial) -> bytes | Declined:
    file = io.BytesIO()
    try:
        _Pickler(file).dump((trial, imported_while_running(trial)))
    except Exception as error:
        return Declined(f"{trial.name} cannot be sent to a worker ({error})")
    return file.getvalue()


def run_packed(packed: bytes, seed: int) -> Played | Declined:
    """On a worker: play one episode of a trial that `pack` sent."""
    parcel = Parcel(*pickle.loads(packed))
    if isinstance(parcel.content, Declined):
        return parcel.content
    if parcel.sender == _this_process():  # a cluster of threads, which share our modules
        return run_episode(pickle.loads(parcel.content)[0], seed)
    if parcel.version != _loaded_version():
        raise SafeBidError(
            f"a worker has SafeBid {_loaded_version()} and this process {parcel.version}; "
            "install the same on both, and restart the workers"
        )
    if parcel.python != MAGIC_NUMBER:
        return Declined(f"{parcel.agent} cannot run on a worker that has another version of Python")
    _forget_modules_before(parcel.evaluation)
    try:
        trial, modules = pickle.loads(parcel.content)
    except Exception as error:
        return Declined(f"a worker cannot load {parcel.agent} ({type(error).__name__}: {error})")
    sys.modules.update(modules)
    played = run_episode(trial, seed)
    for outcome in played.outcomes:
        if isinstance(outcome, Failure) and FAILED_IMPORT.search(outcome.traceback):
            return Declined(f"a worker cannot import what {trial.name} needs ({outcome.error})")
    return played


def _forget_modules_before(evaluation: uuid.UUID) -> None:
    """One of Dask's workers serves many evaluations, and the user's files may have changed between them."""
    global _evaluation
    if evaluation != _evaluation:
        _evaluation = evaluation
        for name in users_modules():
            del sys.modules[name]
        importlib.invalidate_caches()


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _our_version() -> str:
    """SafeBid's version and a hash of its source, since a clone can be edited while its version stays."""
    digest = hashlib.sha256()
    for folder in (Path(spec.origin).parent for spec in map(find_spec, OURS[:2]) if spec and spec.origin):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


_loaded_version = functools.cache(_our_version)
