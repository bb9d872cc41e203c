"""Numba kernels that cost nothing until first called: importing Numba takes longer than all else in the env."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pickle import UnpicklingError
from typing import Any, TypeVar

from safebid_gym.internal import notices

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
    def compiled(self) -> Any:
        try:
            return self._jitted(cache=True)
        except RuntimeError:  # neither the install folder nor the user's cache folder is writable
            return self._jitted(cache=False)

    def __call__(self, *arguments: Any) -> Any:
        # Kernels touch no file, so these faults are the cache's. It only saves time, and must not end a run.
        try:
            return self.compiled(*arguments)
        except (EOFError, UnpicklingError):
            notices.say_once("Numba's cache is damaged; compiling again")
            with suppress(OSError):
                self.compiled.recompile()  # which empties the cache
                return self.compiled(*arguments)
        except OSError as error:
            notices.say_once(
                f"cannot write Numba's cache ({error.strerror}), so each run compiles; "
                "set NUMBA_CACHE_DIR to a folder with room"
            )
        self.compiled = self._jitted(cache=False)
        return self.compiled(*arguments)

    def _jitted(self, cache: bool) -> Any:
        import numba
        from numba.extending import register_jitable

        _tell_of_compiling()
        while _unregistered:
            function, options = _unregistered.pop()
            register_jitable(error_model="numpy", **options)(function)
        return numba.njit(self.interpreted, cache=cache, nogil=True, error_model="numpy")


@cache
def _tell_of_compiling() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if notices.is_watched() and not started.data["dispatcher"].py_func.__module__.startswith("numba"):
                notices.say_once("compiling the solver and the models, which can take a minute; later runs skip this")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
