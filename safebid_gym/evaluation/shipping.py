"""Sending a trial to a worker, so that it runs the code that this process holds and no other.

The user's own modules travel by value. What cannot, or is imported only during a run, a worker reads from its own
disk, afresh for each evaluation, and its files must match those here.
"""

import hashlib
import importlib
import os
import pickle
import platform
import site
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from safebid_gym import notices
from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.episode import Failure, run_episode
from safebid_gym.evaluation.trial import Trial
from safebid_gym.version import __version__

OURS = ("safebid_gym", "safebid_agents", "safebid_cli")
_serving = None  # on a worker: the evaluation whose modules are loaded


def pack(trials: Sequence[Trial], evaluation: str) -> list[bytes]:
    """Each trial as plain bytes, which a scheduler passes on without importing anything of the user's."""
    modules = _users_modules()
    files = {name: _digest([Path(str(module.__file__))]) for name, module in modules.items()}
    shared = {"evaluation": evaluation, "sender": _this_process(), "version": _our_version(), "files": files}
    return [
        pickle.dumps(shared | {"agent": trial.name, "by_name": _by_name(trial), "by_value": _by_value(trial, modules)})
        for trial in trials
    ]


def _by_name(trial: Trial) -> bytes:
    try:
        return cloudpickle.dumps(trial)
    except Exception as error:
        raise SafeBidError(f"cannot send {trial.name} to workers ({error}); run it with one job") from None


def _by_value(trial: Trial, modules: dict[str, ModuleType]) -> bytes | None:
    added = [module for name, module in modules.items() if name not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(trial)
    except Exception as error:  # such as from a module that holds a lock
        notices.say_once(
            f"workers will import {trial.name} from its files, since it cannot be sent as it is loaded ({error})"
        )
        return None
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def run_packed(packed: bytes, seed: int) -> dict[str, Any] | Failure:
    """On a worker: play one episode of the trial that `pack` sent."""
    parcel = pickle.loads(packed)
    if parcel["sender"] == _this_process():  # a cluster of threads; by value would overwrite our own classes
        return run_episode(pickle.loads(parcel["by_name"]), seed)
    if parcel["version"] != _loaded_version():
        raise SafeBidError(
            f"a worker has SafeBid {_loaded_version()} and this process {parcel['version']}; "
            "install the same on both, and restart the workers"
        )
    _forget_modules_unless(parcel["evaluation"])
    outcome = run_episode(_unpack(parcel), seed)
    for name, digest in parcel["files"].items():
        path = getattr(sys.modules.get(name), "__file__", None)
        if path and _digest([Path(path)]) != digest:
            raise SafeBidError(f"a worker's module {name} differs from the one here; copy it over, or run with one job")
    return outcome


def _unpack(parcel: dict[str, Any]) -> Trial:
    with suppress(Exception):
        return pickle.loads(parcel["by_value"])
    try:
        return pickle.loads(parcel["by_name"])
    except Exception as error:
        raise SafeBidError(
            f"a worker cannot load {parcel['agent']} ({type(error).__name__}: {error}); install it on every worker"
        ) from None


def _forget_modules_unless(evaluation: str) -> None:
    global _serving
    if _serving != evaluation:
        _serving = evaluation
        for name in _users_modules():
            sys.modules.pop(name, None)
        importlib.invalidate_caches()


def _users_modules() -> dict[str, ModuleType]:
    """The loaded modules that are neither installed nor ours. A package with compiled parts counts as installed."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    installed = tuple(os.path.join(folder, "") for folder in folders)
    found, compiled = {}, set()
    for name, module in list(sys.modules.items()):
        path = vars(module).get("__file__") if type(module) is ModuleType else None
        if isinstance(path, str) and os.path.isabs(path) and not path.startswith(installed) and "-packages" not in path:
            if not path.endswith(".py"):
                compiled.add(name.partition(".")[0])
            elif module.__name__ == name:
                found[name] = module
    left_alone = {"__main__", "__mp_main__", *OURS, *compiled}
    return {name: module for name, module in found.items() if name.partition(".")[0] not in left_alone}


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _our_version() -> str:
    """With a hash of the source, since a clone can be edited while its version stays."""
    folders = [Path(spec.origin).parent for spec in map(find_spec, OURS[:2]) if spec and spec.origin]
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"), key=Path.as_posix)]
    return f"{__version__} ({_digest(files)[:8]})"


_loaded_version = cache(_our_version)


def _digest(files: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with suppress(OSError):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
