"""Numba kernels that cost nothing until first called: importing Numba takes longer than all else in the env."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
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
    def compiled(self) -> Callable[..., Any]:
        import numba
        from numba.extending import register_jitable

        while _unregistered:
            function, options = _unregistered.pop()
            register_jitable(error_model="numpy", **options)(function)
        try:
            kernel: Any = numba.njit(self.interpreted, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # neither the install folder nor the user's cache folder is writable
            kernel = numba.njit(self.interpreted, nogil=True, error_model="numpy")
        # A private name, as Numba has no public way to catch its cache's faults or to hear of a miss.
        if hasattr(kernel, "_cache"):  # not under NUMBA_DISABLE_JIT
            kernel._cache = _ForgivingCache(kernel._cache)
        return kernel

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


class _ForgivingCache:
    """Numba's cache only saves time, so none of its faults may end a run."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            found = self._cache.load_overload(*arguments)
        except Exception:
            notices.say_once("Numba's cache is damaged; compiling again")
            with suppress(OSError):
                self._cache.flush()
            return None
        if found is None and notices.is_watched():
            notices.say_once("compiling the solver and the models, which can take a minute; later runs skip this")
        return found

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            notices.say_once(
                f"cannot write Numba's cache ({cause}), so each run compiles; set NUMBA_CACHE_DIR to a folder with room"
            )
