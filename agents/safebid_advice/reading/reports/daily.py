"""From a report's rows to one for each day and subcampaign."""

import numpy as np
import pandas as pd

from safebid_advice.reading.bulk.delivery import is_automated
from safebid_advice.reading.checks import (
    AMOUNTS,
    KEY,
    listed,
    refuse_clash,
    refuse_rows,
    with_revenue_filled,
    without_repeats,
)
from safebid_advice.reading.tables.titles import REPORT
from safebid_advice.reading.vocabulary import Layout

OUTCOMES = AMOUNTS[1:]


def daily_rows(rows: pd.DataFrame, layout: Layout, own_bids: bool, sum_all: bool) -> tuple[pd.DataFrame, list[str]]:
    """The rows merged into one per day and subcampaign, and notes.

    `own_bids` says that no other file gives bids. With `sum_all`, even rows that look like duplicates are summed.
    """
    finer = layout.unused(REPORT["subcampaign"]) if "subcampaign" in layout.roles else None
    cause = f"they are different rows of the column {finer!r}, which is not used" if finer else None
    if "day" not in layout.roles and not sum_all:
        remedy = (
            "there is no day column to tell them apart; if one has the day, name it with `columns={'day': 'TITLE'}`"
        )
        refuse_clash(
            rows.drop_duplicates(),
            [*KEY, "segment"],
            f"{remedy}. If they are parts of one total, pass `sum_duplicates=True`",
        )
    rows, repeats = (rows, []) if sum_all else _distinct(rows, own_bids, cause)
    rows, filled = _filled(rows, own_bids)
    rows, summed = _summed(rows, cause)
    return rows, [*filled, *repeats, *summed]


def _filled(rows: pd.DataFrame, own_bids: bool) -> tuple[pd.DataFrame, list[str]]:
    """The rows with empty outcomes set to 0. A row with no outcome at all stays empty, as if it were absent.

    A row that shows activity is refused if its clicks or its spend is empty.
    """
    known = rows["clicks"].notna() | rows["spend"].notna() | (rows.get("revenue", 0) > 0)
    active = (rows["clicks"] > 0) | (rows["spend"] > 0)
    for key in ("clicks", "spend"):
        refuse_rows(rows[key], active & rows[key].isna(), f"has activity, but its {key} cell is empty; fill it in")
    # A keyword that has activity but never a bid is taken to have its bids set automatically.
    by_name = rows["subcampaign"]
    bidless = ~(rows["bid"] > 0).groupby(by_name).transform("any") & active.groupby(by_name).transform("any")
    if own_bids:
        doubtful = active if bidless.all() else active & ~bidless
        if "strategy" in rows:
            doubtful = doubtful & ~is_automated(rows["strategy"], None)
        remedy = "fill it in, or pass a log or a history of bid changes with `bids=`"
        refuse_rows(rows["bid"], doubtful & rows["bid"].isna(), f"has activity, but its bid cell is empty; {remedy}")
        if bidless.all():
            remedy += ". No row has a bid, as when every campaign bids automatically, and then none can be advised"
        refuse_rows(rows["bid"], doubtful & (rows["bid"] == 0), f"has activity but no bid; {remedy}")
    rows, notes = with_revenue_filled(rows)
    outcomes = {key: rows[key].mask(known & rows[key].isna(), 0.0) for key in OUTCOMES if key in rows}
    return rows.assign(bid=rows["bid"].mask(bidless), **outcomes), notes


def _distinct(rows: pd.DataFrame, own_bids: bool, cause: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The rows without exact repeats and subtotals.

    Other rows of one day and subcampaign must differ in a segment, such as the device. With `own_bids`, they must also
    agree on the bid.
    """
    distinct, notes = without_repeats(rows)
    remedy = (
        f"{cause}, and each may have its own bid; leave out `columns={{'subcampaign': '...'}}`"
        if cause
        else "delete one; or if each is a part of the day, export the column that tells them apart or pass "
        "`sum_duplicates=True`"
    )
    refuse_clash(distinct, [*KEY, "segment"], remedy)
    if own_bids:
        priced = distinct[distinct["bid"] > 0].drop_duplicates([*KEY, "bid"])
        refuse_clash(priced, KEY, "their bids differ; pass `bids=`, or `sum_duplicates=True` to average them")
    # A row with no segment may be the sum of those with one.
    whole = distinct["segment"] == 0
    amounts = distinct[["clicks", "spend"]]
    of_parts = amounts.mask(whole, 0.0, axis=0).groupby([distinct[key] for key in KEY]).transform("sum")
    subtotal = whole & (amounts["clicks"] > 0) & np.isclose(amounts, of_parts, rtol=0.01).all(axis=1)
    if subtotal.any():
        notes.append(f"{subtotal.sum():,} rows, from row {subtotal.idxmax()}, are left out as the sums of others")
    return distinct[~subtotal], notes


def _summed(rows: pd.DataFrame, cause: str | None) -> tuple[pd.DataFrame, list[str]]:
    group = rows.groupby(KEY, sort=False).ngroup()
    summed = rows[~group.duplicated()].copy()
    if len(summed) == len(rows):
        return summed, []
    notes = [f"{len(rows):,} rows, split by device or the like, are summed into {len(summed):,}"]
    for key in OUTCOMES:
        if key in rows:
            summed[key] = rows[key].groupby(group).sum(min_count=1).to_numpy()
    bids, weights = rows["bid"].groupby(group), rows["clicks"].where(rows["bid"] > 0, 0.0)
    clicks = weights.groupby(group).sum()
    mean = (rows["bid"] * weights).groupby(group).sum() / clicks
    differ = bids.max() > rows["bid"].where(rows["bid"] > 0).groupby(group).min()
    summed["bid"] = bids.max().where(~differ | (clicks == 0), mean).to_numpy()
    if differ.any():
        which = listed(list(summed["subcampaign"][differ.to_numpy()].unique()))
        why = f" ({cause})" if cause else ""
        notes.append(f"different bids on one day are blended into their mean by clicks{why}, for {which}")
    return summed, notes
