"""An xlsx workbook's cells, as a person sees them in a spreadsheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from safebid_gym import SafeBidError
from safebid_gym.internal import limits

UNPACKED = 5 * limits.MAX_REPORT_BYTES
# Strict workbooks differ from ordinary ones, as far as cells go, only in these names.
STRICT = b"http://purl.oclc.org/ooxml/"
ORDINARY_NAMES = {
    STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    STRICT + b"drawingml/main": b"http://schemas.openxmlformats.org/drawingml/2006/main",
}
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)["']""")


class Merged(NamedTuple):
    """A cell of a merged range, which shows the value of the range's top cell."""

    value: Any


class Workbook:
    def __init__(self, data: bytes) -> None:
        from openpyxl import load_workbook

        self._archive = zipfile.ZipFile(io.BytesIO(data))
        members = self._archive.infolist()
        limits.check_limit("bytes once unpacked", sum(member.file_size for member in members), UNPACKED)
        if not any(member.filename.startswith("xl/") for member in members):
            raise SafeBidError("it is an archive, not an xlsx workbook; unpack it, or save the report as xlsx or CSV")
        if "xl/workbook.xml" in self._archive.namelist() and STRICT in self._archive.read("xl/workbook.xml"):
            data = _as_ordinary(self._archive)
        self._formulas, self._values = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (False, True)
        )
        self.sheets: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def rows(self, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """The sheet's numbered rows. Cells below the top of a merged range repeat its value, wrapped in `Merged`."""
        starting = self._merged_ranges(name)
        open_ranges: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
        for number, cells in self.unmerged_rows(name):
            open_ranges = {column: kept for column, kept in open_ranges.items() if number <= kept[0]}
            if open_ranges:
                filled = [*cells, *[None] * (max(open_ranges) + 1 - len(cells))]
                for column, (_, value) in open_ranges.items():
                    filled[column] = Merged(value)
                cells = tuple(filled)
            for column, last in starting.get(number, []):
                if column < len(cells) and cells[column] is not None:
                    open_ranges[column] = last, cells[column]
            yield number, cells

    def unmerged_rows(self, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        formulas, values = self._formulas[name], self._values[name]
        for sheet in (formulas, values):
            sheet.reset_dimensions()  # some writers state them wrongly
        stored = enumerate(values.iter_rows(), 1)  # read only as far as there are formulas
        for number, cells in enumerate(formulas.iter_rows(values_only=True), 1):
            if any(map(_is_formula, cells)):
                results = next(row for at, row in stored if at == number)
                yield number, tuple(_shown(*pair) for pair in zip(cells, results, strict=True))
            else:
                yield number, cells

    def _merged_ranges(self, name: str) -> dict[int, list[tuple[int, int]]]:
        """The merged ranges by their first row, each as its first column and last row.

        They are read from the XML, because openpyxl does not give them in read-only mode.
        """
        from openpyxl.utils import column_index_from_string

        ranges: dict[int, list[tuple[int, int]]] = {}
        path = self._formulas[name]._worksheet_path  # type: ignore[attr-defined]
        for column, first, last in _MERGED.findall(self._archive.read(path)):
            ranges.setdefault(int(first), []).append((column_index_from_string(column.decode()) - 1, int(last)))
        return ranges


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _shown(cell: Any, result: Any) -> Any:
    """The value of a cell, which for a formula is its stored `result`.

    A formula with no result, or with #NAME?, is taken to be a keyword that Excel mistook for one, and keeps its text.
    """
    if not _is_formula(cell):
        return cell
    if result.value is None and result.data_type == "str":
        return ""
    if result.value not in (None, "#NAME?"):
        return result.value
    if not isinstance(cell, str):
        raise SafeBidError(f"cell {cell.ref} has a formula with no stored value; open the workbook and save it again")
    return cell


def _as_ordinary(archive: zipfile.ZipFile) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            for strict, ordinary in ORDINARY_NAMES.items():
                content = content.replace(strict, ordinary)
            copy.writestr(name, content)
    return packed.getvalue()
