"""What a process holds of the user's own modules. Their files cannot tell, as either may change once loaded.

Values are compared, by their hashes. Code is never compared: the sender's is put into the worker's functions.
"""

import dis
import hashlib
import marshal
import os
import re
import site
import sys
import sysconfig
import uuid
from collections.abc import Collection, Iterable, Iterator
from dataclasses import is_dataclass
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import joblib
import numpy as np

OURS = ("safebid_gym", "safebid_agents", "safebid_advice", "safebid_cli")
ANNOTATIONS = ("__annotate__", "__annotate_func__")  # from Python 3.14 these are functions, which hold their class
# Where methods, properties, partials and decorators keep what they stand for.
INNER = ("__name__", "__func__", "__self__", "__wrapped__", "fget", "func", "args", "keywords")


class Snapshot(NamedTuple):
    path: str
    source: bytes
    hashes: dict[str, str]  # of each global
    code: dict[str, bytes]  # of the functions that each global holds, marshalled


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
    hashes, functions = _read(module, own)
    code = {name: marshal.dumps([function.__code__ for function in held]) for name, held in functions.items()}
    path = str(getattr(module, "__file__", None))
    return Snapshot(path, _source(path), hashes, code)


def adopt(module: str, sent: dict[str, Snapshot]) -> str | None:
    """On a worker: give a module that it has imported the sender's code, or return how the two differ otherwise."""
    hashes, functions = _read(sys.modules[module], sent)
    theirs = sent[module]
    if _source(str(sys.modules[module].__file__)) != theirs.source:
        return f"a worker has another version of {module}"
    changed = [name for name in hashes if hashes[name] != theirs.hashes.get(name)]
    # A reload leaves deleted names behind, so one that only the sender has counts where a module mentions it.
    sources = [sent[name].source for name in sent if name in sys.modules]
    codes = {name: marshal.loads(code) for name, code in theirs.code.items()}
    used = {word for name in hashes.keys() & codes.keys() for code in codes[name] for word in _globals_read(code)}
    for name in theirs.hashes.keys() - hashes.keys():
        mention = re.compile(rb"(?<![.\w])%b\b" % re.escape(name.encode()))  # after a dot it may be another's
        is_submodule = f"{module}.{name}" in sent
        if not is_submodule and (name in used or any(map(mention.search, sources))):
            changed.append(name)
    if changed:
        return f"{module}.{changed[0]} is not what a worker gets by importing {module}"
    for name, held in functions.items():
        for function, code in zip(held, codes[name], strict=True):
            function.__code__ = code
        getattr(vars(sys.modules[module])[name], "cache_clear", bool)()  # it may hold what the other code returned
    return None


def _source(path: str) -> bytes:
    return Path(path).read_bytes().replace(b"\r\n", b"\n") if os.path.isfile(path) else b""


def _read(module: ModuleType, own: Collection[str]) -> tuple[dict[str, str], dict[str, list[FunctionType]]]:
    """The hash of each global, and the user's functions in those that hold any."""
    hashes = {}
    functions: dict[str, list[FunctionType]] = {}
    for name, value in _members(module).items():
        held: list[FunctionType] = []
        try:
            hashes[name] = _hash(value, own, held)
        except Exception:
            hashes[name] = uuid.uuid4().hex  # what cannot be read, or holds itself, matches nothing
        else:
            functions |= {name: held} if held else {}
    return hashes, functions


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner)


def _members(owner: ModuleType | type) -> dict[str, Any]:
    """The entries of a module or class, without Python's own, such as `__file__`, in which equal ones may differ."""
    entries = ((name, value) for name, value in vars(owner).items() if name not in ANNOTATIONS)
    return {name: value for name, value in entries if callable(value) or not name.startswith("__")}


def _hash(value: Any, own: Collection[str], functions: list[FunctionType]) -> str:
    """The user's functions that are met are added to `functions`, in an order that equal hashes share."""
    if value is None or isinstance(value, int | float | str | bytes | range | Enum | Path | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return joblib.hash(value)
    if isinstance(value, FunctionType) and value.__module__ in own:
        functions.append(value)
    parts = _parts(value, own)
    if isinstance(value, set | frozenset):
        parts = sorted(parts, key=lambda part: (_hash(part, own, []), _line_of(part)))
    hashes = [_hash(part, own, functions) for part in parts]
    return hashlib.sha256(f"{type(value).__name__} {hashes}".encode()).hexdigest()


def _line_of(value: Any) -> int:
    return value.__code__.co_firstlineno if isinstance(value, FunctionType) else 0


def _parts(value: Any, own: Collection[str]) -> Iterable[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return value
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, FunctionType) and value.__module__ in own:
        captured = [cell.cell_contents for cell in value.__closure__ or () if not isinstance(cell.cell_contents, type)]
        names = value.__module__, value.__qualname__, value.__code__.co_freevars
        return [names, value.__defaults__, value.__kwdefaults__, captured]
    if isinstance(value, type) and value.__module__ in own:
        return [value.__bases__, _members(value)]
    if isinstance(value, type | ModuleType):
        return [value.__name__]
    if type(value).__module__ in own or is_dataclass(value) or isinstance(value, SimpleNamespace):
        return [object.__getstate__(value)]
    return [getattr(value, name, None) for name in INNER]
