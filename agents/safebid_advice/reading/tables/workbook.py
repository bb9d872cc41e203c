"""An xlsx workbook's cells, as a person sees them in a spreadsheet."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum

from safebid_gym import SafeBidError
from safebid_gym.internal import limits

UNPACKED = 5 * limits.MAX_REPORT_BYTES
MOST_CELLS = 100_000_000  # calamine allocates the whole rectangle that a sheet's cells span
# Calamine gives errors, and formulas without a stored value, as empty cells. Those are looked up in the sheet's XML.
_MAY_BE_LOST = re.compile(rb"""[<:]f[ >]|t=["']e["']|v>\d{16}""")
_CELL = re.compile(r"""<(?:\w+:)?c\b([^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*)(?<!/)>(.*?)</(?:\w+:)?c>""", re.DOTALL)
_FORMULA, _VALUE = (re.compile(rf"<(?:\w+:)?{tag}\b([^>]*)>([^<]*)") for tag in "fv")


class Merged(NamedTuple):
    """A cell of a merged range, which shows the value of the range's top cell."""

    value: Any


class Workbook:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        members = self._archive.infolist()
        limits.check_limit("bytes once unpacked", sum(member.file_size for member in members), UNPACKED)
        if not any(member.filename.startswith("xl/") for member in members):
            raise SafeBidError("it is an archive, not an xlsx workbook; unpack it, or save the report as xlsx or CSV")
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def rows(self, name: str) -> list[tuple[int, tuple[Any, ...]]]:
        """The sheet's numbered rows. Cells below the top of a merged range repeat its value, wrapped in `Merged`."""
        xml = self._xml(name)
        width = max(map(_column, map(bytes.decode, {b"Z", *re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', xml)})))
        height = max(map(int, re.findall(rb'row r="(\d+)"[^>/]*>', xml)), default=0)
        limits.check_limit("cells in a sheet", width * height, MOST_CELLS)
        sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for row, column, value in _lost_cells(xml):
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = value
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
            for cells in rows[top + 1 : bottom + 1]:
                if column < min(len(cells), len(rows[top])) and rows[top][column] != "":
                    cells[column] = Merged(rows[top][column])
        return list(enumerate(map(tuple, rows), 1))

    def _xml(self, name: str) -> bytes:
        book, links = (
            ElementTree.fromstring(self._archive.read(f"xl/{part}"))
            for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = next(own.attrib["Target"] for own in links if own.get("Id") == link)
        return self._archive.read(path[1:] if path.startswith("/") else f"xl/{path}")


def _lost_cells(xml: bytes) -> Iterator[tuple[int, int, Any]]:
    """The row, column and value of each error, formula without a result, and whole number too long for a float.

    A formula with no result, or with #NAME?, is taken to be a keyword that Excel mistook for one, and keeps its text.
    """
    for found in _CELL.finditer(xml.decode(errors="replace")) if _MAY_BE_LOST.search(xml) else ():
        attributes, letters, row, content = found.groups()
        typed = re.search(r"""\bt=["'](\w+)""", attributes)
        formula, stored = _FORMULA.search(content), _VALUE.search(content)
        kind, value = typed[1] if typed else "n", stored[2] if stored else ""
        if formula and (value == "#NAME?" or (not value and kind != "str")):
            if "t=" in formula[1]:  # an array formula or a shared one, which no keyword is
                raise SafeBidError(
                    f"cell {letters}{row} has a formula with no stored value; open the workbook and save it again"
                )
            yield int(row), _column(letters), f"={html.unescape(formula[2])}"
        elif kind == "e" or (kind == "n" and value.isdecimal() and len(value) > 15):
            yield int(row), _column(letters), value if kind == "e" else int(value)


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
