"""Writing tables in which users' text stays text."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from safebid_gym import SafeBidError
from safebid_gym.internal.files import atomic

Rows = Iterable[Sequence[Any]]


def is_formula(cell: Any) -> bool:
    """Would a spreadsheet run it, on opening a CSV file?"""
    return isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))


def guarded(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula.

    Use it only in files that no platform reads. SafeBid's own readers take the apostrophe off again.
    """
    return f"'{text}" if is_formula(text) else text


def write_csv(path: Path, rows: Rows, delimiter: str = ",", encoding: str = "utf-8-sig") -> Path:
    """Write the rows atomically. The default encoding adds a byte-order mark, which Excel needs."""
    with atomic(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def write_xlsx(path: Path, rows: Rows, sheet_name: str) -> Path:
    rows = list(rows)
    for text in (cell for row in rows for cell in row if isinstance(cell, str)):
        if ILLEGAL_CHARACTERS_RE.search(text):
            raise SafeBidError(f"cannot write {path}: a workbook cannot hold the control character in {text!r}")
    book = Workbook(write_only=True)
    sheet = book.create_sheet(sheet_name)

    def cell_of(value: Any) -> Any:
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):  # or else "=1+1" would be stored as a formula
            cell.data_type, cell.number_format = "s", "@"
        return cell

    with atomic(path) as scratch, scratch.open("wb") as file:
        for row in rows:
            sheet.append([None if value in ("", None) else cell_of(value) for value in row])
        book.save(file)
    return path
