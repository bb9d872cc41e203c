"""One file as a table of days, names and numbers, without its titles, totals and footers."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from safebid_advice.reading.checks import AMOUNTS, OPTIONAL, check_amounts, refuse_rows
from safebid_advice.reading.serving import STATES, states_of
from safebid_advice.reading.tables import columns, sources
from safebid_advice.reading.tables.dates import parse_days
from safebid_advice.reading.tables.numbers import DASHES, check_one_currency, parse_numbers
from safebid_advice.reading.tables.sources import NoHeaderError, NoSingleTableError
from safebid_advice.reading.tables.titles import ACCOUNT_TOTAL, TOTAL
from safebid_advice.reading.tables.workbook import Merged
from safebid_advice.reading.vocabulary import Layout, Titles, plain
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, read_bytes

NOTHING = {"", *DASHES}
OTHER_AMOUNTS = ("default_bid", "old_bid", "price", "period_days")  # roles, besides those in `AMOUNTS`
IN_TITLE = r"[(\[]([A-Z]{3}|[$€£¥])[)\]]"  # a currency in brackets in a column's title
SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR"}  # other signs stand for several currencies
STAND_INS = {"subcampaign": "target", "keyword_id": "target_id"}
IN_MILLIONTHS = ("micros", "metricsaveragecpc")
ROUNDED_ID = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+"


@dataclass(frozen=True)
class Spelling:
    """What the user has said about how their files are written."""

    columns: Mapping[str, str]
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Table:
    """A file's rows of data, parsed, with notes on how they were read."""

    rows: pd.DataFrame  # indexed by row number in the file; `body` explains the columns `segment` and `fingerprint`
    layout: Layout
    notes: list[str]


class Body(NamedTuple):
    cells: pd.DataFrame  # of the rows of data, with a column per role
    account_totals: pd.DataFrame  # the same, of the rows that have the whole account's totals
    notes: list[str]


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's path in front of any `SafeBidError` that is raised inside the block."""
    try:
        yield
    except SafeBidError as error:
        kind = NoSingleTableError if isinstance(error, NoSingleTableError) else SafeBidError
        raise kind(f"{path}: {error}") from None


def open_table(
    path: PathLike,
    spelling: Spelling,
    known: Titles,
    optional: Collection[str] = (),
    least_cells: int = 3,
    lacking: str | None = None,
) -> tuple[sources.Source, Layout]:
    """Open a file and find its header. Returns the rows after the header, and the layout of the columns.

    A title that the user named must be in the file, unless its role is `optional`. A header has at least `least_cells`
    filled cells, and `lacking` replaces the usual error message if none is found.
    """
    score = partial(columns.header_score, named=spelling.columns, known=known)
    data = read_bytes(path, limits.MAX_REPORT_BYTES)
    with naming(path):
        try:
            source = sources.open_rows(data, score, spelling.encoding, spelling.sheet, least_cells)
        except NoHeaderError as error:
            raise NoHeaderError(lacking or error) from None
        header = next(source.rows)[1]
        limits.check_limit("columns", len(header), limits.MAX_REPORT_COLUMNS)
        return source, columns.find_layout(header, spelling.columns, known, optional)


def check_width(number: int, raw: Sequence[Any], layout: Layout) -> None:
    # A spreadsheet's rows end at their last value; a line of text that ends early was cut.
    width = len(layout.titles)
    cut = isinstance(raw, list) and len(raw) <= max(layout.roles.values())
    if cut or any(clean(cell) != "" for cell in raw[width:]):
        raise SafeBidError(
            f"row {number} has {len(raw)} cells and the header {width}; complete the row, or put quotes around "
            "a cell that holds the separator"
        )


def body(rows: Iterator[sources.Row], layout: Layout) -> Body:
    """The cells of the rows after the header, and a note on the rows that were left out.

    Two hashes are added. `segment` is that of the cells that split a day, such as the device, or 0 if there are none.
    `fingerprint` is that of the unused cells and of those that parsing simplifies, so that rows which differ there are
    not taken for repeats.
    """
    roles, width = layout.roles, len(layout.titles)
    # The columns of the fingerprint. The day is among them, since its cell may also hold an hour.
    others = [index for index in range(width) if index not in roles.values()]
    others += [roles[role] for role in ("day", "first_day", "last_day", "account_id", *STATES) if role in roles]
    name = roles[columns.naming_role(roles)]
    # Amazon's product targets have their name and ID in columns of their own.
    stand_ins = [(roles[role], roles[other]) for role, other in STAND_INS.items() if {role, other} <= roles.keys()]
    outcomes = {at for role, at in roles.items() if role in AMOUNTS[1:]}
    kept, numbers, skipped, totals = [], [], [], {}
    shared: dict[Any, Any] = {}  # one copy of each text
    for count, (number, raw) in enumerate(rows, 1):
        limits.check_limit("rows", count, limits.MAX_REPORT_ROWS)
        cells = [clean(cell) for cell in raw[:width]]
        filled = len(cells) - cells.count("")
        cells += [""] * (width - len(cells))
        if filled == 0:
            continue
        for at, other in stand_ins:
            cells[at] = cells[other] if cells[at] == "" else cells[at]
        segment = tuple(cells[at] for at in layout.segments if cells[at] not in NOTHING)
        if _is_furniture(cells, filled, layout, name):
            skipped.append(number)
            if any(isinstance(cell, str) and ACCOUNT_TOTAL.fullmatch(cell) for cell in cells):
                totals[number] = [*map(cells.__getitem__, roles.values()), bool(segment)]
            continue
        check_width(number, raw, layout)
        if isinstance(raw, tuple) and any(isinstance(cell, Merged) for at, cell in enumerate(raw) if at in outcomes):
            raise SafeBidError(f"row {number} shares a merged amount with the row above; give each row its own")
        own = [
            shared.setdefault(cell, cell) if type(cell) is str else cell
            for cell in map(cells.__getitem__, roles.values())
        ]
        kept.append((*own, hash(segment) if segment else 0, hash(tuple(cells[at] for at in others))))
        numbers.append(number)
    if not kept:
        raise SafeBidError("it has a header, but no rows of data")
    shown = ", ".join(map(str, skipped[:5])) + (f" and {len(skipped) - 5:,} more" if len(skipped) > 5 else "")
    notes = [f"left out as totals, titles or footers: row{'s' * (len(skipped) > 1)} {shown}"] if skipped else []
    return Body(
        pd.DataFrame(kept, numbers, [*roles, "segment", "fingerprint"], dtype=object),
        pd.DataFrame(list(totals.values()), list(totals), [*roles, "segment"], dtype=object),
        notes,
    )


def clean(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, Merged):
        return clean(cell.value)
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    if isinstance(cell, (bool, list, dict)):
        return str(cell)
    return "" if cell is None or cell != cell else cell


def _is_furniture(cells: list[Any], filled: int, layout: Layout, name_at: int) -> bool:
    """Whether a row is a total, a footer or a repeated header, and so not data.

    A real keyword may be called "total", but then its row has a day and a bid.
    """
    day_at = layout.roles.get("day", name_at)  # a report of totals has no day column
    day, name = cells[day_at], cells[name_at]
    if filled == 1:
        return day_at == name_at or (isinstance(day, str) and not day[:1].isdigit())
    if day_at == name_at and name in NOTHING:
        return any(isinstance(cell, str) and TOTAL.fullmatch(cell) for cell in cells) or not any(cells[:name_at])
    if day == layout.titles[day_at] or (day in NOTHING and name in NOTHING):
        return True
    if any(isinstance(cells[at], str) and TOTAL.fullmatch(cells[at]) for at in layout.segments):
        return True
    if day in NOTHING or name in NOTHING:
        return any(isinstance(cell, str) and TOTAL.fullmatch(cell) for cell in cells)
    if isinstance(name, str) and TOTAL.fullmatch(name):
        bids = {cells[layout.roles[role]] for role in ("bid", "default_bid") if role in layout.roles}
        return bids <= NOTHING if bids else ":" in name
    return isinstance(day, str) and bool(TOTAL.fullmatch(day))


def parsed(cells: pd.DataFrame, layout: Layout, spelling: Spelling) -> tuple[pd.DataFrame, list[str]]:
    """The cells from `body`, parsed into days, names and numbers; and notes on how they were read."""
    rows = cells[["segment", "fingerprint"]].astype("int64").join(parts_of(cells))
    notes: list[str] = []
    if "day" in cells:
        rows["day"], notes = parse_days(cells["day"], spelling.date_order)
    name = columns.naming_role(cells)
    refuse_rows(rows[name], rows[name] == "", f"has no {layout.title(name)!r}; fill it in, or delete the row")
    if "currency" in cells:
        codes = cells["currency"][~cells["currency"].isin(NOTHING)].astype(str).str.upper().drop_duplicates()
        check_one_currency({code: f"row {row}" for row, code in codes.items()})
    amounts = [role for role in (*AMOUNTS, *OTHER_AMOUNTS) if role in cells]
    in_titles = (re.search(IN_TITLE, layout.title(role)) for role in amounts)
    check_one_currency({match[1]: f"the title {match.string!r}" for match in in_titles if match})
    try:
        rows, more = _with_amounts(rows, cells[amounts], layout, spelling)
    except SafeBidError as error:
        needed = [role for role in amounts if role not in OPTIONAL]
        rows, more = _with_amounts(rows, cells[needed], layout, spelling)
        more.append(f"conversions and impressions are not used, as {error}")
    if "default_bid" in rows:
        default = rows.pop("default_bid")
        rows["bid"] = rows["bid"].where(rows["bid"] > 0, default) if "bid" in rows else default
    if "price" in rows:
        rows["spend"] = (rows["clicks"] * rows.pop("price")).mask(rows["clicks"] == 0, 0.0)
        more.append(f"there is no spend column, so spend is clicks × {layout.title('price')!r}, as rounded there")
    rows = rows.join(states_of(cells))
    if "strategy" in cells:
        rows["strategy"] = cells["strategy"].map(as_name)
    return rows, notes + more


def currency_of(cells: pd.DataFrame, layout: Layout) -> str | None:
    """The currency's three-letter code, if a currency column or the title of the spend or revenue states it."""
    stated = [cell for cell in cells["currency"].unique() if cell not in NOTHING] if "currency" in cells else []
    in_title = (re.search(IN_TITLE, layout.title(role)) for role in ("spend", "revenue") if role in layout.roles)
    stated += [match[1] for match in in_title if match]
    codes = (SIGNS.get(text, str(text).upper()) for text in stated)
    return next((code for code in codes if re.fullmatch("[A-Z]{3}", code)), None)


def _with_amounts(
    rows: pd.DataFrame, cells: pd.DataFrame, layout: Layout, spelling: Spelling
) -> tuple[pd.DataFrame, list[str]]:
    rows, (values, notes) = rows.copy(), parse_numbers(cells, spelling.decimal)
    for role, column in zip(cells, values, strict=True):
        rows[role] = column / 1e6 if plain(layout.title(role)).endswith(IN_MILLIONTHS) else column
        check_amounts(rows[role], role)
    return rows, notes


def parts_of(cells: pd.DataFrame) -> pd.DataFrame:
    """The columns that tell subcampaigns apart, as text."""
    parts = pd.DataFrame(index=cells.index)
    for role in (*columns.PARTS, "alias"):
        if role in cells:
            parts[role] = cells[role].map({cell: as_name(cell) for cell in cells[role].unique()}).astype(str)
            lost = "has the name {}, which a spreadsheet put in a keyword's place; use the file as it was exported"
            refuse_rows(parts[role], parts[role] == "#NAME?", lost)
            if role.endswith("_id"):
                rounded = "has the ID {}, whose last digits a spreadsheet has lost; use the file as it was exported"
                refuse_rows(parts[role], parts[role].str.fullmatch(ROUNDED_ID), rounded)
    return parts


def as_name(cell: Any) -> str:
    """A name, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    if isinstance(cell, float) and abs(cell) >= 2**53:
        return f"{cell:.15e}"  # its last digits are lost
    if isinstance(cell, (float, Decimal)) and abs(float(cell)) < 1e25 and cell % 1 == 0:
        cell = int(cell)
    text = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")
    return "" if text in NOTHING else re.sub(r"^'(?=[-+=@])", "", text)
