"""A report, with perhaps a history of bid changes and a bulk download, as the history that `advise` takes."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from safebid_advice.reading.bids.advice_log import has_bids, is_rearranged, last_advice
from safebid_advice.reading.bids.bid_log import changes_by_day, with_logged_bids
from safebid_advice.reading.bids.changes import read_changes
from safebid_advice.reading.bulk.delivery import delivery_notes, delivery_of
from safebid_advice.reading.bulk.download import read_bulk, rows_of
from safebid_advice.reading.checks import KEY, PERIOD, listed, money_in, one_day
from safebid_advice.reading.matching import ACCOUNT_ID
from safebid_advice.reading.platforms.bid_limits import bid_limits
from safebid_advice.reading.reading import Bulk, Reading
from safebid_advice.reading.reports.daily import OUTCOMES
from safebid_advice.reading.reports.names import lookalikes, short_names, with_logged_names
from safebid_advice.reading.reports.outside import outside_of
from safebid_advice.reading.reports.performance import Report, price_is_bid, read_performance
from safebid_advice.reading.reports.several import ONE_ACCOUNT, in_order, joined
from safebid_advice.reading.serving import serving_of
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.columns import checked_names
from safebid_advice.reading.tables.dates import ORDERS
from safebid_advice.reading.tables.table import Spelling
from safebid_advice.reading.tables.titles import CHANGES, REPORT
from safebid_advice.reading.vocabulary import plain
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal.files import PathLike

DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}
PRICE_AS_BID = "the price paid per click stands in for the bid, and it moves with the market as much as with the bid"


class Files(NamedTuple):
    """`read_report` describes these, and the `Options`."""

    reports: Sequence[PathLike]
    bids: PathLike | None = None
    bulk: PathLike | None = None
    log: PathLike | None = None


class Options(NamedTuple):
    bids_columns: Mapping[str, str] | None = None
    sum_duplicates: bool = False
    days: int | None = None
    currency: str | None = None


def read_report(
    path: PathLike | Sequence[PathLike],
    *,
    bids: PathLike | None = None,
    bulk: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    bids_columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    sum_duplicates: bool = False,
    days: int | None = None,
    currency: str | None = None,
    log: PathLike | None = None,
) -> Reading:
    """Read a report as an ad platform exports it, and return the `Reading` that `advise` takes.

    Its `history` is a table with a row per day and subcampaign, and its `notes` say what was read as what. Pass it to
    `advise` whole, since it also has the platform's limits on bids, and the money outside the keywords.

    All this is read without help:

    - Files: CSV with commas, tabs, semicolons or bars; xlsx, strict too, with merged cells and the stored values of
      formulas; and Parquet. They are told by their content.
    - Encodings: UTF-8 and UTF-16. A legacy code page is guessed, and the note shows a sample.
    - Rows: titles, totals, footers and empty rows are left out, and an exact repeat counts once.
    - Numbers: currency signs, thousands separators and decimal commas. `--` is 0. Orders with an empty revenue cell
      are valued at the usual order.
    - Days: `2026-03-31`, `31.03.2026`, `3/31/26`, `Mar 31, 2026`, `20260331`, a spreadsheet's serial dates, and plain
      day numbers. Months may be named in any of seven languages. A time of day is dropped.

    Keywords are joined across the files by ID where both have one, and otherwise by text, match type, ad group and
    campaign. Amazon's categories are found by their number or their name. In a history of changes, the old value gives
    the bid before the first change, and the last change of a day counts for that day. Days before a log's first entry
    are left out, and so are days with activity while it says paused.

    Args:
        path: a report, or a bulk download with performance data. A list of several, of one account, is one history.
        bids: a history of bid changes: day, subcampaign, and the bid from that day on.
        bulk: the platform's bulk download, for today's bids. Without `bids`, they are taken for all past days.
        columns: titles that are not the usual ones, by role, as in `{"spend": "Outlay"}`.
        bids_columns: such titles for the file `bids` alone, which has one more role: `old_bid`.
        encoding: such as "cp1252". Like the next three, it is needed only where the file leaves it open.
        decimal: "point" or "comma".
        date_order: "dmy", "mdy" or "ymd".
        sheet: the name of a workbook's sheet.
        sum_duplicates: sum all rows of one day and subcampaign, and average their bids by clicks.
        days: the length of the period, for a report of totals that does not state it.
        currency: such as "JPY", where no file names it. It sets the unit of a bid, and the platform's limits.
        log: the log that the command writes. The advice reviews the last one in it, as it does if that is `bids`. Its
            bids are those of the past days, unless `bids` or the report has their history.
    """
    spelling = spelling_of(columns, encoding, decimal, date_order, sheet)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise SafeBidError("there is nothing to read: name at least one report")
    options = Options(bids_columns, sum_duplicates, days, currency)
    return read_files(Files(paths, bids, bulk, log), spelling, options)


def spelling_of(
    columns: Mapping[str, str] | None, encoding: str | None, decimal: str | None, order: str | None, sheet: str | None
) -> Spelling:
    if decimal not in DECIMALS:
        raise unknown_name("decimal mark", decimal, ["point", "comma"])
    if order not in (None, *ORDERS):
        raise unknown_name("date order", order, ORDERS)
    return Spelling(checked_names(columns, REPORT), encoding, DECIMALS[decimal], order, sheet)


def read_files(files: Files, spelling: Spelling, options: Options) -> Reading:
    own_log = files.log if files.log is not None and has_bids(files.log) else None
    own_bids = files.bids is None and files.bulk is None and own_log is None
    reports = in_order([read_performance(path, spelling, own_bids, options.days) for path in files.reports])
    report, path, bids, bulk = reports[-1], reports[-1].path, files.bids, files.bulk
    # Totals without dates always end on the same day, so a log cannot be placed against them.
    if bids is None and (report.period_days is None or report.rows["day"].dtype.kind == "M"):
        bids = own_log
    log = (
        None
        if bids is None
        else read_changes(bids, spelling, checked_names(options.bids_columns if files.bids else None, CHANGES))
    )
    download = report.bulk if bulk is None else read_bulk(bulk, spelling)
    platform = download.platform if download else report.platform
    if log is not None and "keyword_id" in report.rows and plain(report.layout.title("keyword_id")) == "id":
        reports = [one._replace(rows=with_logged_names(one.rows, log.rows)) for one in reports]
    rows, parts, notes = joined(reports, own_bids and report.bulk is None, options.sum_duplicates)
    rows = _with_late_sales(rows)
    notes = [*dict.fromkeys(note for one in reports for note in one.notes), *notes]
    notes += [*lookalikes(parts), _summary(rows, parts)]
    latest = rows.sort_values("day").drop_duplicates("subcampaign", keep="last").set_index("subcampaign")
    last_day = latest["day"].max()

    bulk_rows, today = pd.Series(dtype=int), pd.DataFrame(columns=["bid", "stops", "is_video"], dtype=float)
    if download is not None:
        with table.naming(bulk or path):
            _check_account(report, download)
            bulk_rows, more = rows_of(download, parts)
        today = download.keywords.loc[bulk_rows].set_axis(bulk_rows.index)
        notes += [*download.notes, *more]
    delivery = delivery_of(parts.join(latest), today, platform)
    # Under automated bidding, a download's bid is a leftover or a placeholder.
    todays_bids = today["bid"].mask(delivery["automated"][today.index])
    has_history = (rows["bid"].where(rows["bid"] > 0).groupby(rows["subcampaign"]).nunique() > 1).any()
    if download is not None:
        lacking = ~(rows["bid"] > 0).groupby(rows["subcampaign"]).transform("any")
        rows = rows.assign(bid=rows["bid"].mask(lacking, rows["subcampaign"].map(todays_bids)))
    elif log is not None and "advised_at" in log.rows:
        todays_bids = latest["bid"][latest["bid"] > 0]
    # What the platform's own files show the bids to be. Our log only says what they should have been.
    found_bids = todays_bids.mask(todays_bids.index.isin(today.index[today["stops"] != 0]), 0.0)
    found_bids = found_bids.combine_first(latest["bid"])
    logged_pauses, started = [], []
    if bids is not None and log is not None:
        with table.naming(bids):
            changes, more = changes_by_day(log.rows, parts, rows["day"], todays_bids)
        notes += [*log.notes, *more]
        first, last = (
            changes.drop_duplicates("subcampaign", keep=end).set_index("subcampaign") for end in ("first", "last")
        )
        if "advised_at" not in log.rows:
            found_bids = last["bid"].combine_first(found_bids)
            started = list(first.index[first["old_bid"].isna()])
        if len(reports) == 1 or report.period_days is None:  # else each download has the bids of its own period
            rows = with_logged_bids(rows, changes, only_gaps=bool(has_history) and files.bids is None)
            logged_pauses = list(last.index[last["paused"]])

    serving = serving_of(parts.join(latest), logged_pauses, today if download else None, last_day)
    runs = serving.stopped == ""
    with table.naming(bulk or path):
        notes += [*serving.notes, *delivery_notes(delivery[runs[delivery.index]], platform)]
    rows, unused, more = _without_unknown_bids(rows)
    if rows["bid"].isna().all():
        why = "its bids all come after the report's days; start it with the bids on the first day"
        raise SafeBidError(f"{bids}: {why}" if bids else f"{bulk or path}: none of the report's keywords has a bid")
    rows, moved = _with_todays_bids(rows, todays_bids[runs[todays_bids.index]])
    held = delivery["automated"] | serving.doubtful
    if download is not None:
        held |= ~held.index.isin(todays_bids.dropna().index)
    is_video = today["is_video"].eq(True).reindex(parts.index, fill_value=False)
    limits, on_limits = bid_limits(platform, _currency(report.currency, options.currency), rows, is_video)
    outside = outside_of(reports, download, bulk)
    notes += [*more, *moved, *_outside_notes(outside), *on_limits]
    if bids is not None and is_rearranged(bids):
        notes.append(f"{bids} is no longer laid out as SafeBid wrote it, so its bids count, but no advice is reviewed")
    advices = [last_advice(own, parts, last_day, found_bids) for own in dict.fromkeys((files.log, bids)) if own]
    return Reading(
        _history(rows, parts, delivery, {"paused": ~runs, "keep_bid": held}),
        tuple(notes),
        parts,
        download,
        bulk_rows,
        stopped=serving.stopped[~runs].to_dict(),
        started=frozenset([*started, *unused["subcampaign"]]),
        unused=unused,
        outside=outside,
        bid_limits=limits,
        period_end=report.period_end,
        doubts=(PRICE_AS_BID,) * price_is_bid(report.layout),
        placements=tuple(download.placements) if download else (),
        last_advice=next(filter(None, advices), None),
    )


def _check_account(report: Report, download: Bulk) -> None:
    theirs = [own for own in download.keywords.get("account", pd.Series()).unique() if re.fullmatch(ACCOUNT_ID, own)]
    if theirs and report.account_ids and {*map(plain, theirs)}.isdisjoint(map(plain, report.account_ids)):
        raise SafeBidError(f"its account is {theirs[0]}, and the report's {report.account_ids[0]}; {ONE_ACCOUNT}")


def _outside_notes(outside: pd.DataFrame | None) -> list[str]:
    if outside is None:
        return []
    return [
        f"not advised on, but counted toward the limits: {what}, with spend {spend:,.2f}. If that does not share your "
        "limits, delete it from the file"
        for what, spend in outside[outside["runs"]].groupby("what")["spend"].sum().items()
    ]


def _currency(stated: str | None, given: str | None) -> str | None:
    from babel.numbers import list_currencies

    if given is None:
        return stated
    if str(given).upper() not in list_currencies():
        raise SafeBidError(f"unknown currency {given!r}; give its three letters, such as USD or JPY")
    if stated not in (None, given.upper()):
        raise SafeBidError(f"the report is in {stated}, and not in {given.upper()}; leave out `currency=`")
    return given.upper()


def _history(
    rows: pd.DataFrame, parts: pd.DataFrame, delivery: pd.DataFrame, flags: dict[str, pd.Series]
) -> pd.DataFrame:
    """The history's columns. Those that would say nothing are left out."""
    history = rows[[key for key in (*KEY, "bid", *OUTCOMES, *PERIOD) if key in rows]].copy()
    names = history["subcampaign"]
    history = history.assign(**{key: names.map(flag) for key, flag in flags.items() if flag.any()})
    if (delivery["campaign"] != "").any():
        history["campaign"] = names.map(delivery["campaign"])
        history["keyword"] = names.map(short_names(parts))
    if delivery["cap"].notna().any():
        history["campaign_budget"] = names.map(delivery["cap"])
    return history


def _summary(rows: pd.DataFrame, parts: pd.DataFrame) -> str:
    counts = f"subcampaigns {len(parts):,}, clicks {rows['clicks'].sum():,.0f}, {money_in(rows)}"
    if "period_days" in rows:
        return f"in all: {counts}"
    first, last = (str(day)[:10] for day in (rows["day"].min(), rows["day"].max()))
    return f"{first} to {last}: days {rows['day'].nunique():,}, {counts}"


def _with_late_sales(rows: pd.DataFrame) -> pd.DataFrame:
    """A row with a sale and no click may show no bid. It gets the bid of the nearest day."""
    late = rows["bid"].isna() & (rows["clicks"] + rows["spend"] == 0) & (rows.get("revenue", 0) > 0)
    if not late.any():
        return rows
    bids = rows.sort_values("day", kind="stable").groupby("subcampaign")["bid"]
    return rows.assign(bid=rows["bid"].mask(late, bids.ffill().fillna(bids.bfill())))


def _without_unknown_bids(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The rows without the days whose bid is unknown, of subcampaigns that have others; those days' rows; and notes."""
    notes = []
    rows = rows.reset_index(names="row")
    seen = rows["clicks"].notna()
    stopping = (rows["bid"] == 0) & (rows["clicks"] + rows["spend"] > 0)
    has_bids = (seen & (rows["bid"] > 0)).groupby(rows["subcampaign"]).transform("any")
    still_paused = rows.sort_values("day").groupby("subcampaign")["bid"].transform("last").sort_index() == 0
    bidless = ~has_bids & ~still_paused
    stopping, unknown = stopping & ~bidless, seen & rows["bid"].isna() & ~bidless
    reasons = (stopping, "they are active, but logged as paused"), (unknown, "the bid on their day is not known")
    for out, why in reasons:
        if out.any():
            first = rows["row"][out.idxmax()]
            notes.append(f"{out.sum():,} rows are left out, from row {first}, with {money_in(rows[out])}: {why}")
    lost = rows[stopping | unknown].reindex(columns=[*KEY, "spend", "revenue", "conversions"])
    rows.loc[stopping, rows.columns.intersection(OUTCOMES)] = float("nan")
    rows["bid"] = rows["bid"].mask(bidless)
    kept = rows[rows["bid"].notna() | (bidless & seen)].set_index("row").rename_axis(None)
    return kept, lost, notes


def _with_todays_bids(rows: pd.DataFrame, today: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """The rows with today's bids. One that differs from the last known is taken to start after it."""
    latest = rows.dropna(subset="bid").sort_values("day").drop_duplicates("subcampaign", keep="last")
    now = latest["subcampaign"].map(today).to_numpy(float)
    moved = latest[KEY].assign(bid=now)[abs(now - latest["bid"].to_numpy()) > 1e-9 * now]
    if moved.empty:
        return rows, []
    which, last_seen = listed(moved["subcampaign"].tolist()), rows["day"][rows["clicks"].notna()].max()
    moved["day"] = moved["day"].clip(lower=last_seen) + one_day(rows["day"])
    note = f"the downloaded bid is not the history's last for {which}; it is taken as today's"
    return pd.concat([rows, moved]), [note]
