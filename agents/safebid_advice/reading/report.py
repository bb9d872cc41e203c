"""A report, with perhaps a history of bid changes and a bulk download, as the history that `advise` takes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from safebid_advice.reading.advice_log import is_rearranged, last_advice
from safebid_advice.reading.bid_log import changes_by_day, marked_paused, with_logged_bids
from safebid_advice.reading.bulk import Bulk, read_bulk
from safebid_advice.reading.bulk_money import MONEY
from safebid_advice.reading.changes import read_changes
from safebid_advice.reading.checks import FLAGS, KEY, PERIOD, listed, money_in
from safebid_advice.reading.daily import OUTCOMES
from safebid_advice.reading.delivery import delivery_notes, delivery_of
from safebid_advice.reading.names import lookalikes, short_names, with_logged_names
from safebid_advice.reading.performance import Report, price_is_bid, read_performance
from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.platforms.platform import unit_of
from safebid_advice.reading.several import in_order, joined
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


@dataclass(frozen=True)
class Reading:
    history: pd.DataFrame
    parts: pd.DataFrame  # of each subcampaign's name, as the report has them
    bulk: Bulk | None
    bulk_rows: pd.Series  # by subcampaign, for those that the bulk download has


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
) -> pd.DataFrame:
    """Read a report as an ad platform exports it, and return the history that `advise` takes.

    The history has a row per day and subcampaign, indexed by its row in the file. `attrs["notes"]` says what was read
    as what. A subcampaign whose bid is not known has NaN for it on every row. Totals over a period come as one row
    each, on the period's last day, with its length in the column `period_days`.

    All this is read without help:

    - Files: CSV with commas, tabs, semicolons or bars; xlsx, strict too, with merged cells and the stored values of
      formulas; and Parquet. They are told by their content.
    - Encodings: UTF-8 and UTF-16. A legacy code page is guessed, and the note shows a sample.
    - Rows: titles, totals, footers and empty rows are left out, and an exact repeat counts once.
    - Numbers: currency signs, thousands separators and decimal commas. `--` is 0, and so is an empty revenue cell.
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
        currency: such as "JPY", where no file names it. It sets the unit of a bid, and the platform's least.
        log: the file that `--log` writes. The advice then reviews the last one in it, as it does if that is `bids`.
    """
    spelling = spelling_of(columns, encoding, decimal, date_order, sheet)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise SafeBidError("there is nothing to read: name at least one report")
    options = Options(bids_columns, sum_duplicates, days, currency)
    return read_files(Files(paths, bids, bulk, log), spelling, options).history


def spelling_of(
    columns: Mapping[str, str] | None, encoding: str | None, decimal: str | None, order: str | None, sheet: str | None
) -> Spelling:
    if decimal not in DECIMALS:
        raise unknown_name("decimal mark", decimal, ["point", "comma"])
    if order not in (None, *ORDERS):
        raise unknown_name("date order", order, ORDERS)
    return Spelling(checked_names(columns, REPORT), encoding, DECIMALS[decimal], order, sheet)


def read_files(files: Files, spelling: Spelling, options: Options) -> Reading:
    own_bids = files.bids is None and files.bulk is None
    reports = in_order([read_performance(path, spelling, own_bids, options.days) for path in files.reports])
    report, path, bids, bulk = reports[-1], reports[-1].path, files.bids, files.bulk
    log = None if bids is None else read_changes(bids, spelling, checked_names(options.bids_columns, CHANGES))
    download = report.bulk if bulk is None else read_bulk(bulk, spelling)
    platform = download.platform if download else report.platform
    notes = list(dict.fromkeys(note for one in reports for note in one.notes))
    if log is not None and "keyword_id" in report.rows and plain(report.layout.title("keyword_id")) == "id":
        reports = [one._replace(rows=with_logged_names(one.rows, log.rows)) for one in reports]
    rows, parts = joined(reports, own_bids and report.bulk is None, options.sum_duplicates, notes)
    rows = _with_late_sales(rows)
    notes += [*lookalikes(parts), _summary(rows, parts)]

    bulk_rows, today = pd.Series(dtype=int), pd.DataFrame(columns=["bid", "paused"], dtype=float)
    if download is not None:
        notes += download.notes
        with table.naming(bulk or path):
            bulk_rows = download.rows_of(parts, notes)
        today = _without_ended(download.keywords.loc[bulk_rows].set_axis(bulk_rows.index), rows["day"].max(), notes)
    latest = rows.sort_values("day").drop_duplicates("subcampaign", keep="last").set_index("subcampaign")
    delivery = delivery_of(parts.join(latest), today, platform)
    with table.naming(bulk or path):
        notes += delivery_notes(delivery, platform)
    if download is not None:
        # Under automated bidding, a download's bid is a leftover or a placeholder.
        today["bid"] = today["bid"].mask(delivery["automated"][today.index])
        lacking = ~(rows["bid"] > 0).groupby(rows["subcampaign"]).transform("any")
        rows = rows.assign(bid=rows["bid"].mask(lacking, rows["subcampaign"].map(today["bid"])))
    # What the platform's own files show the bids to be. Our log only says what they should have been.
    found_bids = today["bid"].mask(today["paused"].eq(True), 0.0).combine_first(latest["bid"])
    if bids is not None and log is not None:
        notes += log.notes
        with table.naming(bids):
            changes = changes_by_day(log.rows, parts, rows["day"], today["bid"], notes)
        if "advised_at" not in log.rows:
            found_bids = changes.sort_values("day").groupby("subcampaign")["bid"].last().combine_first(found_bids)
        if len(reports) == 1 or report.period_days is None:  # else each download has the bids of its own period
            rows = with_logged_bids(rows, changes)
    rows, unused = _without_unknown_bids(rows, notes)
    if rows["bid"].isna().all():
        why = "its bids all come after the report's days; start it with the bids on the first day"
        raise SafeBidError(f"{bids}: {why}" if bids else f"{bulk or path}: none of the report's keywords has a bid")
    if download is not None:
        rows = _with_todays_bids(rows, today, notes)

    history = _with_delivery(rows, parts, delivery)
    currency = _currency(report.currency, options.currency)
    logs = (last_advice(own, parts, latest["day"].max(), found_bids) for own in (files.log, bids) if own is not None)
    if bids is not None and is_rearranged(bids):
        notes.append(f"{bids} is no longer laid out as --log wrote it, so its bids count, but no advice is reviewed")
    history.attrs = {
        "notes": notes,
        "unused": unused,
        "outside": _outside(reports, notes),
        "doubts": [PRICE_AS_BID] * price_is_bid(report.layout),
        "least_bid": _least_bid(platform, currency, notes),
        "bid_unit": unit_of(currency) if download or options.currency else None,
        "placements": download.placements if download else [],
        "last_advice": next(filter(None, logs), None),
    }
    return Reading(history, parts, download, bulk_rows)


def _without_ended(today: pd.DataFrame, last_day: object, notes: list[str]) -> pd.DataFrame:
    """The download's keywords, with those of campaigns past their end date as paused."""
    if not isinstance(last_day, pd.Timestamp):
        last_day = pd.Timestamp.today()
    ended = (today["last_day"] <= last_day) & ~today["paused"]
    if ended.any():
        which = listed(list(today.get("campaign", today.index.to_series())[ended].unique()))
        notes.append(f"past their end date, and so left out: {which}")
    return today.assign(paused=today["paused"] | ended)


def _outside(reports: list[Report], notes: list[str]) -> list[dict[str, Any]]:
    """The money in the downloads that is not on a keyword's row. Days that several of them cover count once."""
    rows, covered_until = [], None
    for report in reports:
        last_day, share = report.rows["day"].max(), 1.0
        if covered_until is not None and report.period_days:
            share = min((last_day - covered_until).days / report.period_days, 1.0)
        covered_until = last_day
        rows += [
            own | {key: share * own[key] for key in MONEY} for own in (report.bulk.other_money if report.bulk else [])
        ]
    sums = pd.DataFrame(rows, columns=["what", *MONEY]).groupby("what", sort=False, as_index=False).sum()
    for own in sums.to_dict("records"):
        notes.append(
            f"left out, and not counted toward the limits: {own['what']}, with spend {own['spend']:,.2f}. If that "
            "shares your budget, ask for a smaller one"
        )
    return list(sums.to_dict("records"))


def _currency(stated: str | None, given: str | None) -> str | None:
    from babel.numbers import list_currencies

    if given is None:
        return stated
    if str(given).upper() not in list_currencies():
        raise SafeBidError(f"unknown currency {given!r}; give its three letters, such as USD or JPY")
    if stated not in (None, given.upper()):
        raise SafeBidError(f"the report is in {stated}, and not in {given.upper()}; leave out --currency")
    return given.upper()


def _with_delivery(rows: pd.DataFrame, parts: pd.DataFrame, delivery: pd.DataFrame) -> pd.DataFrame:
    """The history's columns. Those that would say nothing are left out."""
    history = rows[[key for key in (*KEY, "bid", *OUTCOMES, *FLAGS, *PERIOD) if key in rows]].copy()
    names = history["subcampaign"]
    if (held := delivery["automated"] | (delivery["unknown_status"] != "")).any():
        history["keep_bid"] = names.map(held) | history.get("keep_bid", False)
    if (delivery["campaign"] != "").any():
        history["campaign"] = names.map(delivery["campaign"])
        history["keyword"] = names.map(short_names(parts))
    if delivery["cap"].notna().any():
        history["campaign_budget"] = names.map(delivery["cap"])
    return history


def _least_bid(platform: Platform | None, currency: str | None, notes: list[str]) -> float:
    if platform is None:
        return 0.0
    if currency is None and platform.least_bids:
        notes.append(
            f"no file names the currency, so bids follow the dollar's rules: whole cents, from "
            f"{platform.usual_least_bid:.2f}. For another, pass --currency, as in --currency JPY"
        )
    if currency and platform.least_bids and currency not in platform.least_bids:
        notes.append(f"{platform.name}'s least bid in {currency} is not known here; look it up, and pass --min-bid")
    return platform.least_bid(currency)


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


def _without_unknown_bids(rows: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[tuple[str, float, float]]]:
    """Without the days whose bid is unknown, of subcampaigns that have others; and each day's money in those."""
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
    lost = rows[stopping | unknown].reindex(columns=["day", "spend", "revenue"]).groupby("day").sum()
    rows.loc[stopping, rows.columns.intersection(OUTCOMES)] = float("nan")
    rows["bid"] = rows["bid"].mask(bidless)
    kept = rows[rows["bid"].notna() | (bidless & seen)].set_index("row").rename_axis(None)
    return kept, [(str(day)[:10], spend, revenue) for day, spend, revenue in lost.itertuples()]


def _with_todays_bids(rows: pd.DataFrame, today: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The bulk download has the last word. A bid that differs from the last known is taken to start after it."""
    latest = rows.dropna(subset="bid").sort_values("day").drop_duplicates("subcampaign", keep="last")
    now = latest["subcampaign"].map(today["bid"].where(~today["paused"])).to_numpy()
    moved = latest[KEY].assign(bid=now)[abs(now - latest["bid"].to_numpy()) > 1e-9 * now]
    if len(moved):
        which = listed(moved["subcampaign"].tolist())
        notes.append(f"the bulk download's bid is not the history's last for {which}; it is taken as today's")
        one_day = pd.Timedelta(days=1) if rows["day"].dtype.kind == "M" else 1
        last_seen = rows["day"][rows["clicks"].notna()].max()
        rows = pd.concat([rows, moved.assign(day=moved["day"].clip(lower=last_seen) + one_day)])
    # The download's status is today's, so the report's no longer counts for the keywords that it has.
    if "paused" in rows:
        rows["paused"] = rows["paused"].eq(True) & ~rows["subcampaign"].isin(today.index)
    rows = marked_paused(rows, today.index[today["paused"]])
    return rows.assign(keep_bid=~rows["subcampaign"].isin(today.index[today["bid"].notna()]))
