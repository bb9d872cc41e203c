"""Numba kernels that cost nothing until first called: importing Numba takes longer than all else in the env."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []


def helper(**options: Any) -> Callable[[F], F]:
    """Let kernels call a plain function. Keep it in their file: Numba's cache watches no other."""

    def mark(function: F) -> F:
        _unregistered.append((function, options))
        return function

    return mark


class Kernel:
    """A function compiled on its first call and cached on disk. `interpreted` is the function as written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.interpreted = function

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        import numba
        from numba.extending import register_jitable

        while _unregistered:
            function, options = _unregistered.pop()
            register_jitable(error_model="numpy", **options)(function)
        try:
            return numba.njit(self.interpreted, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # neither the install folder nor the user's cache folder is writable
            return numba.njit(self.interpreted, nogil=True, error_model="numpy")

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)
