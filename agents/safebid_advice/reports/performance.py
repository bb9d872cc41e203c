"""The report's own rows: by day, or totals over a period, which a bulk download may hold too."""

from dataclasses import replace

import pandas as pd

from safebid_advice.reports import table
from safebid_advice.reports.bulk import Bulk, is_bulk, read_bulk
from safebid_advice.reports.columns import Layout, naming_role, require
from safebid_advice.reports.daily import OUTCOMES
from safebid_advice.reports.period import Period, period_of
from safebid_advice.reports.table import Spelling, Table
from safebid_advice.reports.titles import REPORT, TOTAL
from safebid_advice.vocabulary import plain
from safebid_gym import SafeBidError
from safebid_gym.internal.files import PathLike


def read_performance(path: PathLike, spelling: Spelling, own_bids: bool, days: int | None) -> tuple[Table, Bulk | None]:
    """The rows; and the file as a bulk download, if it is one. `own_bids` says that no other file gives bids."""
    try:
        source, layout = table.open_table(path, spelling, REPORT, optional=[] if own_bids else ["bid"])
    except table.NoSingleTableError:
        if not is_bulk(path, spelling):
            raise
        return _of_bulk(path, spelling, days)
    if "day" not in layout.roles and is_bulk(path, spelling):
        return _of_bulk(path, spelling, days)

    with table.naming(path):
        require(layout, OUTCOMES[:2], "--column")
        if "day" in layout.roles and days is not None:
            raise SafeBidError(f"--days is for a report of totals, and this one has days, in {layout.title('day')!r}")
        cells, notes = table.body(source.rows, layout)
        period = None if "day" in layout.roles else period_of(path, source.titles, cells, days, spelling.date_order)
        report = _parsed(cells, layout, spelling, period)
        if own_bids and "bid" not in report.rows:
            prices = [title for title in layout.titles if plain(title) in REPORT["price"]]
            aside = f" ({prices[0]!r} is the price paid, which is not the bid)" if prices else ""
            raise SafeBidError(
                f"there is no bid column{aside}; pass a history of bid changes with --bids, or today's bids with "
                "--bulk, or name the column with --column bid=TITLE"
            )
    if price_is_bid(layout):
        notes.append(
            "as asked, the price paid per click stands in for the bid; the advised bids are then such prices too"
        )
    read_as = f"{path}: read as {source.read_as}, with {layout.describe()}"
    return replace(report, notes=[read_as, *notes, *report.notes]), None


def price_is_bid(layout: Layout) -> bool:
    return "bid" in layout.roles and plain(layout.title("bid")) in REPORT["price"]


def _parsed(cells: pd.DataFrame, layout: Layout, spelling: Spelling, period: Period | None) -> Table:
    rows, notes = table.parsed(cells, layout, spelling)
    currency = table.currency_of(cells, layout)
    if period is None:
        return Table(rows, layout, notes, currency)
    # With no day to go by, a keyword called "total" is told from a total by its clicks.
    is_total = rows[naming_role(rows)].map(TOTAL.fullmatch).notna()
    is_total &= (rows["clicks"] == rows["clicks"][~is_total].sum()) & (not is_total.all())
    notes += [f"row {number} is left out as the sum of the others" for number in rows.index[is_total]]
    return Table(rows[~is_total].assign(day=period.last), layout, [*notes, period.note], currency, period.days)


def _of_bulk(path: PathLike, spelling: Spelling, days: int | None) -> tuple[Table, Bulk]:
    """A bulk download's performance data as a report of totals, and the download itself."""
    bulk = read_bulk(path, spelling)
    outcomes = [role for role in OUTCOMES if role in bulk.layout.roles]
    with table.naming(path):
        if not {"clicks", "spend"} <= {*outcomes}:
            raise SafeBidError(
                "it is a bulk download without clicks and spend; download it with its performance data, or pass it "
                "with --bulk beside a report"
            )
        period = period_of(path, (), pd.DataFrame(), days, spelling.date_order)
        cells = table.parts_of(bulk.keywords).astype(object).join(bulk.cells[outcomes].map(table.clean))
        if "alias" in cells:  # a category's name, in place of its number
            cells["subcampaign"] = cells["alias"].where(cells["alias"] != "", cells["subcampaign"])
        cells = cells.drop(columns="alias", errors="ignore").assign(segment=0, fingerprint=0)
        report = _parsed(cells, bulk.layout, spelling, period)
    return replace(report, rows=report.rows.join(bulk.keywords[["bid", "paused"]])), bulk
