"""One or several reports of an account, as one table with a row per day, or per period, and subcampaign."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from safebid_advice.reading.checks import KEY, listed
from safebid_advice.reading.reports.daily import daily_rows
from safebid_advice.reading.reports.names import named
from safebid_advice.reading.reports.performance import Report
from safebid_advice.reading.reports.totals import without_overlaps
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.columns import PARTS
from safebid_gym import SafeBidError

LEAST_SHARED = 0.25  # of the smaller file's keywords. Files that share fewer are of different accounts
ONE_ACCOUNT = "files of different accounts cannot be one history, so ask for each account's advice apart"


class Joined(NamedTuple):
    rows: pd.DataFrame
    parts: pd.DataFrame  # of each subcampaign's name
    notes: list[str]


def in_order(reports: Sequence[Report]) -> list[Report]:
    """The reports by their last day, and the shorter first. Files that cannot be one history are refused."""
    for one, other in pairwise(reports):
        _check_alike(one, other)
    return sorted(reports, key=lambda report: (report.rows["day"].max(), report.period_days or 0))


def joined(reports: Sequence[Report], own_bids: bool, sum_duplicates: bool) -> Joined:
    """`reports` are `in_order`. `own_bids` says that no other file gives the bids."""
    with table.naming(reports[-1].path):
        everything, parts = named(pd.concat([report.rows for report in reports], ignore_index=True))
    files, notes, start = [], [], 0
    for report in reports:
        rows = everything[start : start + len(report.rows)].set_axis(report.rows.index)
        start += len(rows)
        with table.naming(report.path):
            rows, more = daily_rows(
                rows if "bid" in rows else rows.assign(bid=float("nan")), report.layout, own_bids, sum_duplicates
            )
        notes += more
        files.append(rows if report.period_days is None else rows.assign(period_days=report.period_days))
    if len(files) == 1:
        return Joined(files[0], parts, notes)

    for (_, earlier), (report, later) in pairwise(zip(reports, files, strict=True)):
        _check_shared(earlier, later, report, reports)
    if reports[0].period_days is None:
        rows, more = _latest_of_each_day(files)
        return Joined(rows, parts, notes + more)
    files = [*map(_with_pauses_as_bids, files[:-1]), files[-1]]
    # Of two downloads of one period, the later one given has more of its late sales.
    by_period = {
        (rows["day"].iloc[0], rows["period_days"].iloc[0]): (str(report.path), rows)
        for report, rows in zip(reports, files, strict=True)
    }
    if len(by_period) < len(files):
        notes.append(f"{len(files) - len(by_period):,} files cover the very period of another, which counts once")
    rows, more = without_overlaps(list(by_period.values()))
    return Joined(rows, parts, notes + more)


def _check_alike(one: Report, other: Report) -> None:
    both = f"{one.path} and {other.path}"
    facts: dict[str, list[Any]] = {
        "platforms": [report.platform and report.platform.name for report in (one, other)],
        "accounts": [report.account for report in (one, other)],
        "accounts' IDs": [", ".join(report.account_ids) for report in (one, other)],
        "currencies": [report.currency for report in (one, other)],
    }
    for what, (mine, theirs) in facts.items():
        if mine and theirs and mine != theirs:
            raise SafeBidError(f"{both} are of different {what}, {mine} and {theirs}; {ONE_ACCOUNT}")
    if (one.period_days is None) != (other.period_days is None):
        raise SafeBidError(
            f"of {both}, one is by day and one has totals; pass the report by day, and a download with `bulk=`"
        )
    if one.rows["day"].dtype.kind != other.rows["day"].dtype.kind:
        raise SafeBidError(f"of {both}, one has dates and the other none, so their order is not known")
    if differing := [role for role in (*PARTS, "revenue", "period_days") if (role in one.rows) != (role in other.rows)]:
        raise SafeBidError(f"only one of {both} has the columns {listed(differing)}; export them with the same columns")


def _check_shared(earlier: pd.DataFrame, later: pd.DataFrame, report: Report, reports: Sequence[Report]) -> None:
    mine, theirs = set(earlier["subcampaign"]), set(later["subcampaign"])
    if len(mine & theirs) < LEAST_SHARED * min(len(mine), len(theirs)):
        before = reports[[one is report for one in reports].index(True) - 1]
        raise SafeBidError(f"{before.path} and {report.path} share only {len(mine & theirs):,} keywords; {ONE_ACCOUNT}")


def _latest_of_each_day(files: list[pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
    """Where two reports have a day, the later one counts, since it has more of that day's late sales."""
    rows = pd.concat(files, ignore_index=True)
    kept = rows.drop_duplicates(KEY, keep="last")
    repeated = rows["day"].drop(kept.index).nunique()
    return kept, [f"{repeated:,} days are in several files, and count once, as the latest has them"] * bool(repeated)


def _with_pauses_as_bids(rows: pd.DataFrame) -> pd.DataFrame:
    """An earlier download's paused keywords may run again today. Those without a click bid nothing in its period."""
    was_paused = (rows["stops"] != 0) & (rows["clicks"] + rows["spend"] == 0)
    return rows.assign(bid=rows["bid"].mask(was_paused, 0.0))
