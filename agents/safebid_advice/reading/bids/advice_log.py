"""The format of SafeBid's own log, and the last advice that it holds.

Version 1 has a row for each bid: `day`, the parts of a name, and `BID_TITLES`. Version 2 adds `FORECAST_TITLES`, which
repeat the account's forecast on each row of an advice. Every row is still a bid, so any release reads it as `bids`.
"""

import csv
import io
from pathlib import Path
from typing import Any

import pandas as pd

from safebid_advice.reading.matching import match, why_no_match
from safebid_advice.reading.tables.columns import PARTS
from safebid_advice.reading.tables.dates import parse_days
from safebid_advice.reading.tables.table import as_name, naming
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, decode_marked, read_bytes

VERSION = 2
HEADER_BYTES = 4096
NAME_TITLES = {role: "keyword" if role == "subcampaign" else role.replace("_", " ") for role in PARTS}
BID_TITLES = ["bid", "old bid", "advised at"]
ENDS = ("low", "mean", "high")
AMOUNT_TITLES = {(total, end): f"forecast {total} {end}" for total in ("revenue", "spend") for end in ENDS}
FORECAST_TITLES = ["log version", "forecast counts", *AMOUNT_TITLES.values()]


def log_rows(path: PathLike) -> list[list[str]] | None:
    """The header and rows of a log, as version 2; or None if the file is not such a log."""
    try:
        text = decode_marked(read_bytes(path, limits.MAX_REPORT_BYTES))
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    except (UnicodeError, csv.Error):
        return None
    if rows and rows[0][-len(BID_TITLES) :] == BID_TITLES:
        rows[0] += FORECAST_TITLES
    if not rows or rows[0][-len(BID_TITLES + FORECAST_TITLES) :] != BID_TITLES + FORECAST_TITLES:
        return None
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    at = rows[0].index("log version")
    if newer := {row[at] for row in rows[1:] if row[at].isdecimal() and int(row[at][:9]) > VERSION}:
        raise SafeBidError(
            f"{path} has log version {max(newer)}, and this release reads 1 to {VERSION}; upgrade SafeBid"
        )
    return rows


def has_bids(path: PathLike) -> bool:
    """Whether the file is a log with at least one row."""
    return Path(path).is_file() and len(log_rows(path) or ()) > 1


def is_rearranged(path: PathLike) -> bool:
    """Whether the file was a log of advice, and has since been saved in another layout."""
    if not Path(path).is_file() or log_rows(path) is not None:
        return False
    start = read_bytes(path, limits.MAX_REPORT_BYTES)[:HEADER_BYTES]
    return BID_TITLES[-1].encode() in start.replace(b"\0", b"").lower()


def last_advice(path: PathLike, parts: pd.DataFrame, last_day: Any, found_bids: pd.Series) -> dict[str, Any] | None:
    """The last advice for a day up to `last_day`, in plain values; or None if the file holds none.

    `found_bids` are the bids that other files show the subcampaigns to have had since.
    """
    rows = log_rows(path) if Path(path).is_file() else None
    if rows is None:
        return None
    header, *rows = rows
    log = pd.DataFrame([row[: len(header)] for row in rows], range(2, len(rows) + 2), header, dtype=object)
    if log.empty:
        return None
    with naming(path):
        names = pd.DataFrame({role: log[title].map(as_name) for role, title in NAME_TITLES.items() if title in log})
        log["subcampaign"] = match(names, parts)
        if log["subcampaign"].isna().all():
            raise SafeBidError(f"{why_no_match(names, parts)}; each account needs a log of its own")
        log = log[log["advised at"] != ""]
        if log.empty:
            return None
        days = pd.Series(parse_days(log["day"], None)[0], log.index)
        if (days.dtype.kind == "M") != isinstance(last_day, pd.Timestamp) or not (days <= last_day).any():
            return None
        day = days[days <= last_day].max()
        # Where advice was asked for twice on one day, each later row takes the place of an earlier one.
        advised = log[days == day]
        last_row = advised.iloc[-1]
        advised = advised.dropna(subset="subcampaign").drop_duplicates("subcampaign", keep="last")
        old, new = (_numbers(advised[title]) for title in ("old bid", "bid"))
        amounts = _numbers(last_row[list(AMOUNT_TITLES.values())].set_axis(list(AMOUNT_TITLES)))
    found = advised["subcampaign"].map(found_bids).astype(object)
    changes = zip(advised["subcampaign"], old, new, found.where(found.notna(), None), strict=True)
    forecast = {total: {end: amounts[total, end] for end in ENDS} for total in ("revenue", "spend")}
    return {
        "day": str(day)[:10] if isinstance(day, pd.Timestamp) else int(day),
        "changes": [list(change) for change in changes if abs(change[1] - change[2]) > 0],
        "forecast": None if amounts.isna().any() else forecast,
        "counts_conversions": last_row["forecast counts"] == "conversions",
    }


def _numbers(cells: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if (bad := ~numbers.between(0, limits.MAX_VALUE) & (cells != "")).any():
        raise SafeBidError(f"its last advice has {cells[bad].iloc[0][:40]!r} where a number belongs; correct it")
    return numbers
