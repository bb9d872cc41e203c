"""From a file, whatever its name says it is, to numbered rows of cells, the header first."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

from safebid_advice.reading.tables.text_file import decode
from safebid_advice.reading.tables.workbook import UNPACKED, Merged, Workbook
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import limits

Row: TypeAlias = tuple[int, Sequence[Any]]
Score: TypeAlias = Callable[[Sequence[Any]], int]

HEADER_WITHIN = 50  # rows
DELIMITERS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
NO_HEADER = (
    f"none of its first {HEADER_WITHIN} rows is a header with titles such as day, subcampaign, bid, clicks and spend; "
    "add one, or name the columns with `columns={'ROLE': 'TITLE'}`"
)


class Source(NamedTuple):
    rows: Iterator[Row]
    read_as: str
    delimiter: str = ","
    sheet: str | None = None
    titles: tuple[str, ...] = ()  # the rows above the header


class NoSingleTableError(SafeBidError):
    pass


class NoHeaderError(NoSingleTableError):
    pass


class SeveralTablesError(NoSingleTableError):
    def __init__(self, sheets: list[str]) -> None:
        super().__init__(f"the sheets {sheets[0]!r} and {sheets[1]!r} both hold a table; choose one with `sheet=`")
        self.sheets = sheets


def open_rows(data: bytes, score: Score, encoding: str | None, sheet: str | None, least_cells: int = 3) -> Source:
    """The file's rows from its header on. The format is told from the bytes.

    The header is the early row with the best `score`, among those with at least `least_cells` filled cells.
    """

    def header_score(cells: Sequence[Any]) -> int:
        return score(cells[: limits.MAX_REPORT_COLUMNS]) * (
            sum(cell not in (None, "") for cell in cells) >= least_cells
        )

    if data.startswith(b"PAR1"):
        return Source(_parquet(data), "Parquet")
    if data.startswith(b"PK\3\4"):
        return _workbook(data, header_score, sheet)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise SafeBidError("it is an old or locked Excel file, an archive or a PDF; save the report as xlsx or CSV")
    text, read_as = decode(data, encoding)
    if not text.strip():
        raise SafeBidError("it is empty")
    limits.check_limit("rows", max(text.count("\n"), text.count("\r") // 2), limits.MAX_REPORT_ROWS + HEADER_WITHIN)
    start = text[:200_000]
    found = {mark: _header(_csv(start, mark, strict=False), header_score) for mark in DELIMITERS}
    mark = max(found, key=lambda mark: found[mark][0])
    if not found[mark][0]:
        lines = start.splitlines()[:HEADER_WITHIN]
        widest = max(lines, key=lambda line: max(map(line.count, DELIMITERS)) // 3)
        raise NoHeaderError(f"{NO_HEADER}. Its table seems to start with {widest[:300]!r}")
    rows = _csv(text, mark, strict=True)
    titles = _titles(islice(rows, found[mark][1]))
    return Source(rows, f"{read_as} split by {DELIMITERS[mark]}", mark, titles=titles)


def other_sheets(data: bytes, score: Score, sheet: str) -> Iterator[Source]:
    """The tables on a workbook's sheets, but for `sheet`. One whose rows all have a `score` of 0 holds none."""
    with _damaged("xlsx"):
        book = Workbook(data)
        sheets = {name: book.rows(name) for name in book.sheets if name != sheet}
    for name, rows in sheets.items():
        best, before = _header(rows, score)
        if best:
            yield Source(iter(rows[before:]), f"the xlsx sheet {name!r}", sheet=name)


def _titles(rows: Iterable[Row]) -> tuple[str, ...]:
    return tuple(
        ", ".join(str(cell) for cell in cells if cell not in (None, "") and not isinstance(cell, Merged))
        for _, cells in rows
    )


def _header(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    """The best score among the first rows, and how many rows come before that one."""
    scores = [score(cells) for _, cells in islice(rows, HEADER_WITHIN)]
    best = max(scores, default=0)
    return best, scores.index(best) if best else 0


def _csv(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            # A cell that swallows whole rows was opened by a stray quote.
            if strict and reader.line_num > line + 1 and any("\n" in c and c.count(delimiter) >= 3 for c in cells):
                raise csv.Error("a quote is not closed")
            yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        if strict:
            raise SafeBidError(f"row {line + 1} cannot be split into cells ({error}); check its quotes") from None


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    try:
        yield
    except SafeBidError:
        raise
    except Exception as error:  # the libraries raise nearly anything on a damaged file
        raise SafeBidError(f"it is not a readable {kind} file ({error!s:.100}); export it again") from None


def _parquet(data: bytes) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _damaged("Parquet"):
        file = pq.ParquetFile(io.BytesIO(data))
        meta = file.metadata
        limits.check_limit("rows", meta.num_rows, limits.MAX_REPORT_ROWS)
        unpacked = sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups))
        limits.check_limit("bytes once unpacked", unpacked, UNPACKED)
        yield 0, file.schema_arrow.names
        batches = file.iter_batches(max(200_000 // max(meta.num_columns, 1), 1))
        # Through text, a float32 0.1 becomes 0.1 and not 0.10000000149.
        columns = (
            [
                (c.cast(pa.string()).cast(pa.float64()) if c.type == pa.float32() else c).to_pylist()
                for c in batch.columns
            ]
            for batch in batches
        )
        yield from enumerate(chain.from_iterable(zip(*batch, strict=True) for batch in columns), 1)


def _workbook(data: bytes, score: Score, sheet: str | None) -> Source:
    with _damaged("xlsx"):
        book = Workbook(data)
        if sheet is not None and sheet not in book.sheets:
            raise unknown_name("sheet", sheet, book.sheets)
        sheets = {name: book.rows(name) for name in book.sheets if sheet in (None, name)}
    found = {name: _header(rows, score) for name, rows in sheets.items()}
    top = max((best for best, _ in found.values()), default=0)
    best = [name for name in found if found[name][0] == top]
    if not top:
        raise NoHeaderError(NO_HEADER)
    if len(best) > 1:
        raise SeveralTablesError(best)
    rows, before = sheets[best[0]], found[best[0]][1]
    return Source(iter(rows[before:]), f"the xlsx sheet {best[0]!r}", sheet=best[0], titles=_titles(rows[:before]))
