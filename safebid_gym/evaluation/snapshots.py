"""The user's own modules as this process has loaded them: their source, and what has changed since it ran."""

import ast
import inspect
import os
import site
import sys
import sysconfig
import tokenize
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

OURS = ("safebid_gym", "safebid_agents", "safebid_advice", "safebid_cli")
Setting = tuple[tuple[str, ...], Any]  # a global's name, or a class's and its attribute's; and the value


class Snapshot(NamedTuple):
    path: str
    source: str
    settings: bytes  # a pickled list of `Setting`s, to make once the source has run
    unlike: str | None = None  # why that would still not give the module that is loaded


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


def snapshot(module: ModuleType) -> Snapshot:
    path, source = str(module.__file__), ""
    try:
        with tokenize.open(path) as file:
            source = file.read()
        tree = ast.parse(source)
        if _edited(module, compile(tree, path, "exec", dont_inherit=True)):
            return Snapshot(path, source, b"", f"{module.__name__} was edited and not reloaded")
        return Snapshot(path, source, cloudpickle.dumps(list(_changed_settings(tree.body, module))))
    except Exception as error:
        return Snapshot(path, source, b"", f"{module.__name__} cannot be sent as it is loaded ({error})")


def _edited(module: ModuleType, on_disk: CodeType) -> bool:
    """Whether a function that is loaded differs from its namesake in the file."""
    if not isinstance(module.__loader__, SourceFileLoader):  # another loader may rewrite the code, as pytest's does
        return False
    written: dict[str, list[Any]] = {}
    for code in _nested(on_disk):
        written.setdefault(code.co_qualname, []).append(_essence(code))
    # A reload leaves deleted functions behind, so one that the file lacks is no sign.
    return any(
        code.co_qualname in written and _essence(code) not in written[code.co_qualname]
        for code in _loaded_code(module, module.__name__)
        if code.co_filename == module.__file__
    )


def _nested(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _nested(inner)


def _essence(code: CodeType) -> Any:
    """Without its line numbers, which a comment moves."""
    return code.co_code, code.co_names, [_essence(c) if isinstance(c, CodeType) else c for c in code.co_consts]


def _loaded_code(owner: Any, module_name: str) -> Iterator[CodeType]:
    for value in list(vars(owner).values()):
        if isinstance(value, type):
            if value.__module__ == module_name and isinstance(owner, ModuleType):
                yield from _loaded_code(value, module_name)
            continue
        function = value.fget if isinstance(value, property) else value
        for _ in range(10):  # through decorators
            if inspect.isfunction(function):
                yield function.__code__
            if isinstance(function, staticmethod | classmethod):
                function = function.__func__
            else:
                function = inspect.getattr_static(function, "__wrapped__", None)


def _changed_settings(body: list[ast.stmt], owner: Any, where: tuple[str, ...] = ()) -> Iterator[Setting]:
    """Names that the source sets to a literal, and that now hold something else. A worker computes the rest."""
    held = vars(owner)
    for statement in body:
        if isinstance(statement, ast.ClassDef) and type(held.get(statement.name)) is type:
            yield from _changed_settings(statement.body, held[statement.name], (*where, statement.name))
        elif isinstance(statement, ast.ImportFrom):  # a copy of a number, which stays as it was when imported
            names = (alias.asname or alias.name for alias in statement.names)
            yield from (((*where, name), held[name]) for name in names if type(held.get(name)) in (bool, int, float))
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value is not None:
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            if isinstance(target, ast.Name) and target.id in held and _differs(statement.value, held[target.id]):
                yield (*where, target.id), held[target.id]


def _differs(written: ast.expr, value: Any) -> bool:
    try:
        literal = ast.literal_eval(written)
    except (ValueError, TypeError):
        return False
    return not inspect.isdatadescriptor(value) and repr(literal) != repr(value)
