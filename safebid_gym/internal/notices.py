"""Single lines for people, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from safebid_gym.internal.text import printable

_said: set[str] = set()
watched = False  # while a progress bar is shown
muted = False  # in workers that would only repeat what another says


def say(message: str) -> None:
    from tqdm import tqdm

    if not muted and sys.stderr is not None:
        tqdm.write(f"safebid: {printable(message)}", file=sys.stderr)  # above the bar, if there is one


def say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        say(message)


def is_watched() -> bool:
    """Whether someone may be waiting, and so wants to hear why."""
    return watched or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def watching(shown: bool) -> Iterator[None]:
    global watched
    before, watched = watched, watched or shown
    try:
        yield
    finally:
        watched = before
