"""What a process holds of the user's own modules. Their files cannot tell, as either may change once loaded."""

import hashlib
import os
import re
import site
import sys
import sysconfig
import uuid
from collections.abc import Collection, Iterable
from dataclasses import is_dataclass
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import joblib
import numpy as np

OURS = ("safebid_gym", "safebid_agents", "safebid_advice", "safebid_cli")
# Where methods, properties, partials and decorators keep what they stand for.
INNER = ("__name__", "__func__", "__self__", "__wrapped__", "fget", "func", "args", "keywords")


class Snapshot(NamedTuple):
    path: str
    source: bytes
    hashes: dict[str, str]  # of each global


def users_modules() -> dict[str, ModuleType]:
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


def snapshot(module: ModuleType, own: Collection[str]) -> Snapshot:
    """`own` names the user's modules. Their functions, classes and objects are looked into, and a library's are not."""
    path = str(getattr(module, "__file__", None))
    source = Path(path).read_bytes().replace(b"\r\n", b"\n") if os.path.isfile(path) else b""
    hashes = {}
    for name, value in _members(module).items():
        try:
            hashes[name] = _hash(value, own)
        except Exception:
            hashes[name] = uuid.uuid4().hex  # what cannot be read, or holds itself, matches nothing
    return Snapshot(path, source, hashes)


def difference(module: str, sent: dict[str, Snapshot]) -> str | None:
    """On a worker: how a module that it has imported differs from the sender's, if it does."""
    ours = snapshot(sys.modules[module], sent)
    theirs = sent[module]
    if ours.source != theirs.source:
        return f"a worker has another version of {module}"
    changed = [name for name in ours.hashes if ours.hashes[name] != theirs.hashes.get(name)]
    # A reload leaves deleted names behind, so one that only the sender has counts where a module mentions it.
    sources = [sent[name].source for name in sent if name in sys.modules]
    for name in theirs.hashes.keys() - ours.hashes.keys():
        mention = re.compile(rb"(?<![.\w])%b\b" % re.escape(name.encode()))  # after a dot it may be another's
        is_submodule = f"{module}.{name}" in sent
        if not is_submodule and any(map(mention.search, sources)):
            changed.append(name)
    return f"{module}.{changed[0]} is not what a worker gets by importing {module}" if changed else None


def _members(owner: ModuleType | type) -> dict[str, Any]:
    """The entries of a module or class, without Python's own, such as `__file__`, in which equal ones may differ."""
    return {name: value for name, value in vars(owner).items() if callable(value) or not name.startswith("__")}


def _hash(value: Any, own: Collection[str]) -> str:
    if value is None or isinstance(value, int | float | str | bytes | range | Enum | Path | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return joblib.hash(value)
    parts = [_hash(part, own) for part in _parts(value, own)]
    if isinstance(value, set | frozenset):
        parts.sort()
    return hashlib.sha256(f"{type(value).__name__} {parts}".encode()).hexdigest()


def _parts(value: Any, own: Collection[str]) -> Iterable[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return value
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType) and value.__module__ in own:
        captured = [cell.cell_contents for cell in value.__closure__ or () if not isinstance(cell.cell_contents, type)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, captured]
    if isinstance(value, type) and value.__module__ in own:
        return [value.__bases__, _members(value)]
    if isinstance(value, type | ModuleType):
        return [value.__name__]
    if type(value).__module__ in own or is_dataclass(value) or isinstance(value, SimpleNamespace):
        return [object.__getstate__(value)]
    return [getattr(value, name, None) for name in INNER]
