"""From a file, whatever its name says it is, to numbered rows of cells, the header first."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TypeAlias

from safebid_agents.advice.reports.text_file import decode
from safebid_gym import SafeBidError, limits
from safebid_gym.errors import unknown_name

Row: TypeAlias = tuple[int, Sequence[Any]]
Score: TypeAlias = Callable[[Sequence[Any]], int]

HEADER_WITHIN = 50  # rows
DELIMITERS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
UNPACKED = 5 * limits.MAX_REPORT_BYTES
NO_HEADER = (
    f"none of its first {HEADER_WITHIN} rows is a header with titles such as day, subcampaign, bid, clicks and spend; "
    "add one, or name the columns with --column ROLE=TITLE"
)


def open_rows(data: bytes, score: Score, encoding: str | None, sheet: str | None) -> tuple[Iterator[Row], str]:
    """The rows, and what the file was read as. `score` says how much a row looks like the header."""
    if data.startswith(b"PAR1"):
        return _parquet(data), "Parquet"
    if data.startswith(b"PK\3\4"):
        return _workbook(data, score, sheet)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise SafeBidError("it is an old or locked Excel file, an archive or a PDF; save the report as xlsx or CSV")
    text, read_as = decode(data, encoding)
    if not text.strip():
        raise SafeBidError("it is empty")
    limits.check_limit("rows", max(text.count("\n"), text.count("\r") // 2), limits.MAX_REPORT_ROWS + HEADER_WITHIN)
    start = text[:200_000]
    found = {mark: _header(_csv(start, mark, strict=False), score) for mark in DELIMITERS}
    mark = max(found, key=lambda mark: found[mark][0])
    if not found[mark][0]:
        raise SafeBidError(NO_HEADER)
    return islice(_csv(text, mark, strict=True), found[mark][1], None), f"{read_as} text split by {DELIMITERS[mark]}"


def _header(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    """The best score among the first rows, and how many rows come before that one. One title is not a header."""
    scores = [score(cells[: limits.MAX_REPORT_COLUMNS]) for _, cells in islice(rows, HEADER_WITHIN)]
    best = max(scores, default=0)
    return (best, scores.index(best)) if best > 1 else (0, 0)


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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and such, which are not read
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


def _workbook(data: bytes, score: Score, sheet: str | None) -> tuple[Iterator[Row], str]:
    with _damaged("xlsx"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        limits.check_limit("bytes once unpacked", sum(member.file_size for member in members), UNPACKED)
        if not any(member.filename.startswith("xl/") for member in members):
            raise SafeBidError("it is an archive, not an xlsx workbook; unpack it, or save the report as xlsx or CSV")
        from openpyxl import load_workbook

        books = [load_workbook(io.BytesIO(data), read_only=True, data_only=values) for values in (False, True)]
        names = [own.title for own in books[0].worksheets]
        if sheet is not None and sheet not in names:
            raise unknown_name("sheet", sheet, names)
        found = {name: _header(_sheet(books, name), score) for name in names if sheet in (None, name)}
    top = max((best for best, _ in found.values()), default=0)
    best = [name for name in found if found[name][0] == top]
    if not top:
        raise SafeBidError(NO_HEADER)
    if len(best) > 1:
        raise SafeBidError(f"the sheets {best[0]!r} and {best[1]!r} both hold a table; choose one with --sheet")
    return islice(_sheet(books, best[0]), found[best[0]][1], None), f"the xlsx sheet {best[0]!r}"


def _sheet(books: list[Any], name: str) -> Iterator[Row]:
    """A formula gives its stored value. One with none, or an error, is a keyword that Excel took for a formula."""

    def rows(book: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
        book[name].reset_dimensions()  # some writers state them wrongly
        return enumerate(book[name].iter_rows(values_only=True), 1)

    with _damaged("xlsx"):
        stored = rows(books[1])  # read only as far as there are formulas
        for number, cells in rows(books[0]):
            if any(isinstance(cell, str) and cell.startswith("=") for cell in cells):
                values = next(row for at, row in stored if at == number)
                pairs = zip(cells, values, strict=True)
                cells = tuple(cell if value is None or value == "#NAME?" else value for cell, value in pairs)
            yield number, cells
