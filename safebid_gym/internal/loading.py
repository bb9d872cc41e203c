"""Finding users' code by name."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from safebid_gym.errors import SafeBidError, unknown_name


def find_object(target: str, purpose: str) -> Any:
    """Whatever is at `module:attribute`. `purpose` words the error."""
    module, _, attributes = target.partition(":")
    try:
        found = import_module(module)
    except Exception as error:
        raise SafeBidError(f"cannot import {module!r} for {purpose}: {type(error).__name__}: {error}") from error
    for attribute in attributes.split("."):
        if not hasattr(found, attribute):
            raise unknown_name("name", attribute, (n for n in dir(found) if n[0] != "_"), f" in {module}")
        found = getattr(found, attribute)
    return found


def load(target: str, purpose: str, signature: str) -> Callable[..., Any]:
    """The class or function at `module:attribute`. The other arguments word the errors."""
    found = find_object(target, purpose)
    if not callable(found):
        raise SafeBidError(f"{target} must be a class or function that takes {signature}")
    return found
