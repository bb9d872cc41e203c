"""Which code is the user's, and which of it an agent or a scenario depends on."""

import dis
import gc
import hashlib
import inspect
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

OURS = ("safebid_gym", "safebid_agents", "safebid_advice", "safebid_cli")
SCRIPT = "__main__"  # or a notebook
INSTALLED = tuple(
    os.path.join(folder, "")
    for folder in (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
)


def users_modules() -> dict[str, ModuleType]:
    """The loaded modules that are neither installed nor ours. A package with compiled parts counts as installed."""
    found, compiled = {}, set()
    for name, module in list(sys.modules.items()):
        path = vars(module).get("__file__") if type(module) is ModuleType else None
        if _is_users(name, path):
            if not str(path).endswith(".py"):
                compiled.add(name.partition(".")[0])
            elif module.__name__ == name:
                found[name] = module
    return {name: module for name, module in found.items() if name.partition(".")[0] not in compiled}


def imported_while_running(thing: Any) -> dict[str, ModuleType]:
    """The user's loaded modules that the functions of `thing` import in their bodies."""
    own = users_modules()
    functions = (part for part in _reached(thing, own) if isinstance(part, FunctionType))
    return {name: own[name] for function in functions for name in _imports_of(function) if name in own}


def hashes_of(thing: Any) -> dict[str, str]:
    """A hash of each file of the user's that `thing` uses, or imports at any depth.

    Of the script, only the functions that it uses count, and their constants. So the script may gain another agent.
    """
    own, waiting, in_script = users_modules(), set[str](), set[str]()
    for part in _reached(thing, own):
        if isinstance(part, FunctionType) and part.__module__ == SCRIPT:
            waiting.update(_imports_of(part))
            constants = {name: value for name, value in _globals_of(part).items() if _is_constant(value)}
            in_script.add(f"{_source_of(part)} {constants}")
        elif isinstance(part, type) and part.__module__ == SCRIPT:
            in_script.add(
                str({name: value for name, value in vars(part).items() if name[0] != "_" and _is_constant(value)})
            )
        else:
            waiting.add(part.__name__ if isinstance(part, ModuleType) else part.__module__)
    hashes = {SCRIPT: _hash("".join(sorted(in_script)).encode())} if in_script else {}
    while waiting:
        name = waiting.pop()
        if name not in hashes and (path := _file_of(name)):
            source = path.read_bytes().replace(b"\r\n", b"\n")
            hashes[name] = _hash(source)
            package = name if path.name == "__init__.py" else name.rpartition(".")[0]
            with suppress(SyntaxError):
                waiting.update(_imports(compile(source, path, "exec"), package))
    return dict(sorted(hashes.items()))


def _is_users(name: str, path: Any) -> bool:
    is_elsewhere = not isinstance(path, str) or path.startswith(INSTALLED) or "-packages" in path
    return not is_elsewhere and os.path.isabs(path) and name.partition(".")[0] not in (SCRIPT, "__mp_main__", *OURS)


def _reached(thing: Any, own: dict[str, ModuleType]) -> Iterator[Any]:
    """The user's functions, classes and modules that `thing` refers to, directly or not."""
    waiting, seen = [thing], {}
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, FrameType):
            continue
        seen[id(part)] = part
        if type(part) is ModuleType:
            if part.__name__ in own:
                yield part
                waiting += [value for name, value in vars(part).items() if not name.startswith("__")]
        elif type(part) is FunctionType:
            waiting += [part.__closure__, part.__defaults__, part.__kwdefaults__]
            if part.__module__ in own or part.__module__ == SCRIPT:
                yield part
                waiting += [*_globals_of(part).values(), *(own.get(name) for name in _imports_of(part))]
        elif issubclass(type(part), type):
            if part.__module__ in own or part.__module__ == SCRIPT:
                yield part
                waiting += [*part.__bases__, *vars(part).values()]
        elif not isinstance(part, ModuleType):
            waiting += gc.get_referents(part)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def _globals_of(function: FunctionType) -> dict[str, Any]:
    names = (name for code in _codes(function.__code__) for name in code.co_names)
    return {name: function.__globals__[name] for name in names if name in function.__globals__ and name[:2] != "__"}


def _imports_of(function: FunctionType) -> Iterator[str]:
    return _imports(function.__code__, function.__globals__.get("__package__"))


def _imports(code: CodeType, package: str | None) -> Iterator[str]:
    """The full name of all that the code imports, with its parents. Some may be attributes, and not modules."""
    for inner in _codes(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME" and (package or not level.argval):
                parts = resolve_name("." * level.argval + step.argval, package).split(".")
                yield from (".".join(parts[:end]) for end in range(1, len(parts) + 1))
                yield from (".".join([*parts, member]) for member in members.argval or ())


def _file_of(name: str) -> Path | None:
    """The file of one of the user's modules, found without importing it."""
    path, folders = getattr(sys.modules.get(name), "__file__", None), None
    for part in () if name in sys.modules or name.startswith(OURS) else name.split("."):
        spec = PathFinder.find_spec(part, folders)
        path, folders = spec and spec.origin, list((spec and spec.submodule_search_locations) or ())
    return Path(path) if path and _is_users(name, path) and path.endswith(".py") and os.path.isfile(path) else None


def _is_constant(value: Any) -> bool:
    return all(map(_is_constant, value)) if isinstance(value, tuple) else isinstance(value, int | float | str | None)


def _source_of(function: FunctionType) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # as in a plain interpreter
        codes = list(_codes(function.__code__))
        return str([(code.co_code, code.co_names, list(filter(_is_constant, code.co_consts))) for code in codes])


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
