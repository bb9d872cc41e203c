"""The report's own rows: by day, or totals over a period, which a bulk download may hold too."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from safebid_advice.reading.bulk.download import is_bulk, read_bulk
from safebid_advice.reading.bulk.money import MONEY, ROUNDING
from safebid_advice.reading.checks import one_day
from safebid_advice.reading.platforms import PLATFORMS, Platform
from safebid_advice.reading.reading import Bulk
from safebid_advice.reading.reports.daily import OUTCOMES
from safebid_advice.reading.reports.period import Period, period_end, period_of
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.columns import naming_role, require
from safebid_advice.reading.tables.numbers import parse_numbers
from safebid_advice.reading.tables.table import Spelling
from safebid_advice.reading.tables.titles import REPORT, TOTAL
from safebid_advice.reading.vocabulary import Layout, plain
from safebid_gym import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.files import PathLike


class Report(NamedTuple):
    """One file's rows, indexed by their numbers in it."""

    path: PathLike
    rows: pd.DataFrame
    layout: Layout
    notes: list[str]
    currency: str | None
    period_days: int | None  # where the rows are totals over so many days
    bulk: Bulk | None = None  # the same file as a bulk download, if it is one
    beyond: pd.DataFrame | None = None  # the account's total less the rows': by `day`, or one row for all days
    period_end: pd.Timestamp | None = None  # the last day that the title of a report by day states
    account_ids: tuple[str, ...] = ()

    @property
    def platform(self) -> Platform | None:
        titles = set(map(plain, self.layout.titles))
        by_titles = (platform for platform in PLATFORMS if not titles.isdisjoint(platform.report_marks))
        return self.bulk.platform if self.bulk else next(by_titles, None)

    @property
    def account(self) -> str | None:
        """Whose account it is, if its name or a column says so."""
        if self.bulk and (found := re.match(self.bulk.platform.account_in_name, Path(self.path).name.lower())):
            return found[1]
        return ", ".join(sorted(self.rows["account"].unique())) if "account" in self.rows else None


def read_performance(path: PathLike, spelling: Spelling, own_bids: bool, days: int | None) -> Report:
    """`own_bids` says that no other file gives bids, and `days` is the length of a period that is not stated."""
    try:
        source, layout = table.open_table(path, spelling, REPORT, optional=[] if own_bids else ["bid"])
    except table.NoSingleTableError:
        if not is_bulk(path, spelling):
            raise
        return _of_bulk(path, spelling, days)
    if "day" not in layout.roles and is_bulk(path, spelling):
        return _of_bulk(path, spelling, days)

    with table.naming(path):
        require(layout, OUTCOMES[:2], "columns")
        cells, totals, notes = table.body(source.rows, layout)
        if "day" in layout.roles:
            report = _parsed(path, cells, layout, spelling, None)
            report = report._replace(
                rows=_with_period(report.rows, days, layout), period_end=period_end(source.titles, spelling.date_order)
            )
        else:
            days = _stated_days(cells, spelling) if days is None else days
            period = period_of(path, source.titles, cells, days, spelling.date_order)
            report = _parsed(path, cells, layout, spelling, period)
        ids = {table.as_name(cell) for cell in cells.get("account_id", pd.Series()).unique()} - {""}
        report = report._replace(beyond=_beyond(totals, cells, report.rows, spelling), account_ids=tuple(sorted(ids)))
        if own_bids and "bid" not in report.rows:
            prices = [title for title in layout.titles if plain(title) in REPORT["price"]]
            aside = f" ({prices[0]!r} is the price paid, which is not the bid)" if prices else ""
            raise SafeBidError(
                f"there is no bid column{aside}; pass a history of bid changes with `bids=`, or today's bids with "
                "`bulk=`, or name the column with `columns={'bid': 'TITLE'}`"
            )
    if price_is_bid(layout):
        notes.append(
            "as asked, the price paid per click stands in for the bid; the advised bids are then such prices too"
        )
    if plain(layout.title("clicks")) == "interactions":
        notes.append("interactions are read as clicks, which they are for search keywords")
    read_as = f"{path}: read as {source.read_as}, with {layout.describe()}"
    return report._replace(notes=[read_as, *notes, *report.notes])


def price_is_bid(layout: Layout) -> bool:
    return "bid" in layout.roles and plain(layout.title("bid")) in REPORT["price"]


def _with_period(rows: pd.DataFrame, days: int | None, layout: Layout) -> pd.DataFrame:
    """The rows as totals over so many `days` up to their own day, if those are given."""
    if days is None:
        return rows
    days = checks.whole_number("days", days, most=limits.MAX_DAYS)
    if (rows["day"].drop_duplicates().sort_values().diff() < days * one_day(rows["day"])).any():
        raise SafeBidError(
            f"`days=` is for a report of totals, and this one has days under {days:,} apart, in {layout.title('day')!r}"
        )
    return rows.assign(period_days=days)


def _stated_days(cells: pd.DataFrame, spelling: Spelling) -> int | None:
    """The length of the period, if a column gives the same on every row."""
    lengths = set(parse_numbers(cells[["period_days"]], spelling.decimal)[0][0]) if "period_days" in cells else set()
    return int(length) if len(lengths) == 1 and (length := lengths.pop()) % 1 == 0 else None


def _beyond(totals: pd.DataFrame, cells: pd.DataFrame, rows: pd.DataFrame, spelling: Spelling) -> pd.DataFrame | None:
    """What the rows of the account's `totals` have beyond the keywords' `rows`, whose own `cells` those are."""
    if totals.empty or "spend" not in totals:
        return None
    money = [key for key in MONEY if key in totals and key in rows]
    both = pd.concat([totals[money], cells[money].drop_duplicates()])  # the keywords' numbers show the decimal mark
    amounts = pd.DataFrame(dict(zip(money, parse_numbers(both, spelling.decimal)[0], strict=True)), both.index)
    amounts, own = amounts[: len(totals)], rows[money]
    days = totals["day"].map(dict(zip(cells["day"], rows["day"], strict=True))) if "day" in cells else None
    if by_day := days is not None and days.notna().any():
        keys, own_keys = days, rows["day"]
    else:
        keys, own_keys = pd.Series(0, totals.index), pd.Series(0, rows.index)
    # A total may come whole, split by device or the like, or both.
    whole = amounts.groupby([keys, totals["segment"]]).sum().groupby(level=0).max()
    rest = (whole - own.groupby(own_keys).sum()).dropna().clip(lower=0).reindex(columns=MONEY, fill_value=0.0)
    if rest["spend"].sum() <= ROUNDING * whole["spend"].sum():
        return None
    return rest.reset_index(names="day") if by_day else rest


def _parsed(path: PathLike, cells: pd.DataFrame, layout: Layout, spelling: Spelling, period: Period | None) -> Report:
    rows, notes = table.parsed(cells, layout, spelling)
    currency = table.currency_of(cells, layout)
    if period is None:
        return Report(path, rows, layout, notes, currency, None)
    # With no day to go by, a keyword called "total" is told from a total by its clicks.
    is_total = rows[naming_role(rows)].map(TOTAL.fullmatch).notna()
    is_total &= (rows["clicks"] == rows["clicks"][~is_total].sum()) & (not is_total.all())
    notes += [f"row {number} is left out as the sum of the others" for number in rows.index[is_total]]
    return Report(path, rows[~is_total].assign(day=period.last), layout, [*notes, period.note], currency, period.days)


def _of_bulk(path: PathLike, spelling: Spelling, days: int | None) -> Report:
    """A bulk download's performance data as a report of totals."""
    bulk = read_bulk(path, spelling)
    outcomes = [role for role in OUTCOMES if role in bulk.layout.roles]
    with table.naming(path):
        if not {"clicks", "spend"} <= {*outcomes}:
            raise SafeBidError(
                "it is a bulk download without clicks and spend; download it with its performance data, or pass it "
                "with `bulk=` beside a report"
            )
        period = period_of(path, (), pd.DataFrame(), days, spelling.date_order)
        cells = table.parts_of(bulk.keywords).astype(object).join(bulk.cells[outcomes].map(table.clean))
        if "alias" in cells:  # a category's name, in place of its number
            cells["subcampaign"] = cells["alias"].where(cells["alias"] != "", cells["subcampaign"])
        cells = cells.drop(columns="alias", errors="ignore").assign(segment=0, fingerprint=0)
        report = _parsed(path, cells, bulk.layout, spelling, period)
    rows = report.rows.assign(bid=bulk.keywords["bid"], stops=bulk.keywords["stops"])
    if rows["day"].dtype.kind == "M":
        rows["days_run"] = (
            ((rows["day"] - bulk.keywords["first_day"]).dt.days + 1).clip(1, period.days).fillna(period.days)
        )
    return report._replace(rows=rows, bulk=bulk)
