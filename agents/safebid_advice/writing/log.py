"""A log of bids that grows with each advice, and that `--bids` reads next time."""

import csv
import io
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from safebid_advice.reports.columns import PARTS
from safebid_advice.result import Advice
from safebid_advice.words import bid_text
from safebid_advice.writing.cells import guarded, write_csv
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import decode_marked, read_bytes

NAME_TITLES = {role: "keyword" if role == "subcampaign" else role.replace("_", " ") for role in PARTS}
LAST_TITLES = ["bid", "old bid", "advised at"]


def read_log(path: Path, parts: pd.DataFrame) -> list[list[str]]:
    """The log's header and rows, or just a header if there is no file yet. A file that is not such a log is refused."""
    header = ["day", *(NAME_TITLES[role] for role in parts), *LAST_TITLES]
    if not path.exists():
        return [header]
    try:
        text = decode_marked(read_bytes(path, limits.MAX_REPORT_BYTES))
        rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row] or [header]
    except (UnicodeError, csv.Error):
        rows = [[]]
    if rows[0][-len(LAST_TITLES) :] != LAST_TITLES:
        raise SafeBidError(f"{path} is not a log as --log writes it, so nothing is added to it; name a new file")
    if rows[0] != header:
        raise SafeBidError(
            f"{path} names keywords by {', '.join(rows[0][1:-3])}, and this report by {', '.join(header[1:-3])}; "
            "export the report with the same columns as before, or pass this log to --bids and a new file to --log"
        )
    return rows


def append_log(advice: Advice, history: pd.DataFrame, parts: pd.DataFrame, path: Path) -> Path:
    """Add the advised changes. A subcampaign that is new to the log first gets the past bids that `history` has."""
    rows = read_log(path, parts)
    latest = {tuple(row[1:-3]): row[-3] for row in rows[1:] if len(row) == len(rows[0])}
    names = {name: tuple(map(guarded, own)) for name, *own in parts.itertuples()}

    past = history.dropna(subset="bid").sort_values("day", kind="stable")
    past = past.assign(old=past.groupby("subcampaign")["bid"].shift())
    new_to_log = {name for name, own in names.items() if own not in latest}
    past = past[(past["bid"] != past["old"]) & past["subcampaign"].isin(new_to_log)]
    for day, name, bid, old in past[["day", "subcampaign", "bid", "old"]].itertuples(index=False):
        rows.append([str(day)[:10], *names[name], bid_text(bid), "" if pd.isna(old) else bid_text(old), ""])
        latest[names[name]] = bid_text(bid)

    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    for name, bid, today in advice.subcampaigns.dropna(subset="bid")[["subcampaign", "bid", "today"]].to_numpy():
        # An unchanged bid is logged too if the log's latest differs, since that earlier advice is now withdrawn or was
        # not followed.
        if bid != today or latest.get(names[name]) != bid_text(bid):
            rows.append([str(advice.day), *names[name], bid_text(bid), bid_text(today), now])
    return write_csv(path, rows)
