"""The errors SafeBid raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class SafeBidError(ValueError):
    """A `ValueError` for bad input. The message names the cause, and nothing has been changed."""


class WriteError(SafeBidError):
    """A file could not be written, as on a full disk. The input was not at fault."""


class UndecidedError(RuntimeError):
    """The solver used up its effort with neither a feasible answer nor a proof that none exists."""


class AgentError(RuntimeError):
    """An agent failed `check_agent`, or every run of an evaluation."""


def unknown_name(kind: str, name: object, known: Iterable[str], where: str = "") -> SafeBidError:
    """The error for a misspelt name, with the nearest right one."""
    names = {one.lower(): one for one in known}
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    remedy = (
        f"did you mean {names[nearest[0]]!r}?" if nearest else f"choose from: {', '.join(names.values()) or 'none'}"
    )
    return SafeBidError(f"unknown {kind} {name!r}{where}; {remedy}")
