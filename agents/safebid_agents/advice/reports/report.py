"""A report, and perhaps a log of bid changes, as the history that `advise` takes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from safebid_agents.advice.checks import AMOUNTS, KEY, note_empty_revenue, refuse_clash, refuse_rows, without_repeats
from safebid_agents.advice.reports.bid_log import with_logged_bids
from safebid_agents.advice.reports.columns import COST_PER_CLICK, TITLES, checked_names, plain
from safebid_agents.advice.reports.dates import ORDERS
from safebid_agents.advice.reports.names import named
from safebid_agents.advice.reports.table import Spelling, Table, read_table
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.files import PathLike

OUTCOMES = AMOUNTS[1:]
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}


def read_report(
    path: PathLike,
    *,
    bids: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    sum_duplicates: bool = False,
) -> pd.DataFrame:
    """A row per day and subcampaign, indexed by its row in the file. `attrs["notes"]` says what was read as what.

    Args:
        path: a CSV, TSV, xlsx or Parquet file.
        bids: a log of bid changes, in such a file: day, subcampaign, and the bid from that day on.
        columns: titles that are not the usual ones, by role, as in {"spend": "Kosten"}.
        decimal: "point" or "comma". Like `encoding`, `date_order` ("dmy", "mdy" or "ymd") and `sheet`, it is needed
            only where the file leaves it open.
        sum_duplicates: sum all rows of one day and subcampaign, and average their bids by clicks.
    """
    if decimal not in DECIMALS:
        raise unknown_name("decimal mark", decimal, ["point", "comma"])
    if date_order not in (None, *ORDERS):
        raise unknown_name("date order", date_order, ORDERS)
    spelling = Spelling(checked_names(columns), encoding, DECIMALS[decimal], date_order, sheet)
    report = read_table(path, spelling, OUTCOMES[:2], optional=["bid"] if bids else [])
    log = None if bids is None else read_table(bids, replace(spelling, sheet=None), ["bid"], optional=TITLES)
    notes = list(report.notes)
    try:
        rows, parts = named(report.rows)
        if log is None:
            notes += _check_bid_column(report)
        rows = _filled(rows, notes, log is None)
        rows = _by_day(rows if sum_duplicates else _distinct(rows, notes, log is None), notes)
        rows = rows.dropna(subset="bid") if log is None else rows
    except SafeBidError as error:
        raise SafeBidError(f"{path}: {error}") from None
    totals = ", ".join(
        f"{key} {rows[key].sum():,.{0 if key == 'clicks' else 2}f}" for key in OUTCOMES[:3] if key in rows
    )
    first, last = (str(day)[:10] for day in (rows["day"].min(), rows["day"].max()))
    notes.append(f"{first} to {last}: days {rows['day'].nunique():,}, subcampaigns {len(parts):,}, {totals}")
    if log is not None:
        notes += log.notes
        try:
            rows = with_logged_bids(rows, parts, log.rows, notes)
        except SafeBidError as error:
            raise SafeBidError(f"{bids}: {error}") from None
    history = rows[[key for key in ("day", "subcampaign", "bid", *OUTCOMES, "paused") if key in rows]]
    history.attrs["notes"] = notes
    return history


def _check_bid_column(report: Table) -> list[str]:
    titles = [title for title in report.layout.titles if plain(title) in COST_PER_CLICK]
    if "bid" not in report.rows:
        aside = f" ({titles[0]!r} is the price paid, which is not the bid)" if titles else ""
        raise SafeBidError(
            f"there is no bid column{aside}; pass a log of bid changes with --bids, or name the column with "
            "--column bid=TITLE"
        )
    if report.layout.title("bid") in titles:
        return ["as asked, the price paid per click stands in for the bid; the advised bids are then such prices too"]
    return []


def _filled(rows: pd.DataFrame, notes: list[str], with_bids: bool) -> pd.DataFrame:
    """Empty cells: a row with neither clicks nor spend is as if absent, and with one of them it is in doubt."""
    known = rows["clicks"].notna() | rows["spend"].notna()
    active = (rows["clicks"] > 0) | (rows["spend"] > 0)
    for key in ("bid", "clicks", "spend")[not with_bids :]:
        refuse_rows(rows[key], active & rows[key].isna(), f"has activity, but its {key} cell is empty; fill it in")
    if with_bids:
        mend = "pass --bids, or if it is bid automatically, delete its rows and take its spend off the budget"
        refuse_rows(rows["bid"], active & (rows["bid"] == 0), f"has activity but no bid; {mend}")
    note_empty_revenue(rows, notes)
    return rows.assign(**{key: rows[key].mask(known & rows[key].isna(), 0.0) for key in OUTCOMES if key in rows})


def _distinct(rows: pd.DataFrame, notes: list[str], with_bids: bool) -> pd.DataFrame:
    """Without exact repeats. Other rows of one day must differ in a segment, as the device, and agree on the bid."""
    distinct = without_repeats(rows, notes)
    mend = (
        "delete one; or if each is a part of the day, export the column that tells them apart or pass --sum-duplicates"
    )
    refuse_clash(distinct, [*KEY, "segment"], mend)
    if with_bids:
        priced = distinct[distinct["bid"] > 0].drop_duplicates([*KEY, "bid"])
        refuse_clash(priced, KEY, "their bids differ; pass --bids, or --sum-duplicates to average them")
    # A row with no segment may be the sum of those with one.
    whole = distinct["segment"] == 0
    amounts = distinct[["clicks", "spend"]]
    of_parts = amounts.mask(whole, 0.0, axis=0).groupby([distinct[key] for key in KEY]).transform("sum")
    subtotal = whole & (amounts["clicks"] > 0) & np.isclose(amounts, of_parts, rtol=0.01).all(axis=1)
    if subtotal.any():
        notes.append(f"{subtotal.sum():,} rows, from row {subtotal.idxmax()}, are left out as the sums of others")
    return distinct[~subtotal]


def _by_day(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    group = rows.groupby(KEY, sort=False).ngroup()
    summed = rows[~group.duplicated()].copy()
    if len(summed) == len(rows):
        return summed
    notes.append(f"{len(rows):,} rows, split by device or the like, are summed into {len(summed):,}")
    for key in OUTCOMES:
        if key in rows:
            summed[key] = rows[key].groupby(group).sum(min_count=1).to_numpy()
    if "bid" in rows:
        bids, clicks = rows["bid"].groupby(group), rows["clicks"].groupby(group).sum()
        mean = (rows["bid"] * rows["clicks"]).groupby(group).sum() / clicks
        summed["bid"] = bids.max().where((bids.max() == bids.min()) | (clicks == 0), mean).to_numpy()
    return summed
