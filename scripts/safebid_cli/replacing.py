"""Which existing files `safebid advise` may replace: only what it wrote as that same output."""

import itertools
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import Batch, atomic, read_bytes


def check_marks(marks: Mapping[Path, str], flag: str) -> None:
    """Refuse to replace a file that lacks its mark: a text that this output always contains."""
    for path, mark in marks.items():
        if _has_content(path) and mark.encode() not in read_bytes(path, limits.MAX_REPORT_BYTES):
            raise _refusal(path, flag)


def check_upload(path: Path, undo: Path) -> None:
    """An earlier upload is known by its undo file, which has the same header, and a row for each of its rows."""
    if _has_content(path):
        rows, undone = _rows(path), _rows(undo) if _has_content(undo) else []
        if not rows or rows[:1] != undone[:1] or len(rows) > len(undone):
            raise _refusal(path, "--upload", f"is not an upload that {undo} undoes")


def set_aside(upload: Path, undo: Path, batch: Batch) -> list[str]:
    """Add to the batch a copy of an undo file that differs from the staged one, and return a note on it."""
    if not _has_content(undo) or (old := _rows(undo)) == (new := _rows(batch.scratches[undo])):
        return []
    if old[:1] != new[:1] and not _has_content(upload):  # otherwise `check_upload` has found it to be an undo file
        raise _refusal(undo, "--upload", "does not have the columns of this account's undo file")
    names = (undo.with_stem(f"{undo.stem}-{number}") for number in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name) and name not in batch.scratches)
    with atomic(batch.staged(kept)) as scratch:
        shutil.copy2(undo, scratch)
    return [f"the earlier {undo} differs, and is now {kept}. Keep it if you made that upload: it has the bids before"]


def _has_content(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size > 0


def _rows(path: Path) -> list[Any]:
    """What to compare. A workbook's bytes will not do, since they include the time at which it was saved."""
    if path.suffix.lower() != ".xlsx":
        return read_bytes(path, limits.MAX_REPORT_BYTES).splitlines()
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file:
            return [row for sheet in load_workbook(file, read_only=True) for row in sheet.values]
    except Exception:  # a damaged workbook can raise nearly anything, and is not ours
        return []


def _refusal(path: Path, flag: str, why: str = "was not written by it") -> SafeBidError:
    return SafeBidError(f"{flag} would replace {path}, which {why}; move that file, or name another")
