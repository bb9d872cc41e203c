"""A log of bids and forecasts that grows with each advice. `reading/advice_log.py` describes its format."""

from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from safebid_advice.reading.bids.advice_log import (
    AMOUNT_TITLES,
    BID_TITLES,
    FORECAST_TITLES,
    NAME_TITLES,
    VERSION,
    log_rows,
)
from safebid_advice.writing.cells import guarded
from safebid_advice.writing.result import Advice
from safebid_advice.writing.words import bid_text
from safebid_gym import SafeBidError


def read_log(path: Path, parts: pd.DataFrame) -> list[list[str]]:
    """The log's header and rows, or just a header if there is no file yet. A file that is not such a log is refused."""
    names = [NAME_TITLES[role] for role in parts]
    header = ["day", *names, *BID_TITLES, *FORECAST_TITLES]
    if not path.exists() or not path.stat().st_size:
        return [header]
    rows = log_rows(path)
    if rows is None:
        raise SafeBidError(f"{path} is not a log as SafeBid writes it, so nothing is added to it; name a new file")
    if rows[0] != header:
        raise SafeBidError(
            f"{path} names keywords by {', '.join(rows[0][1 : rows[0].index('bid')])}, and this report by "
            f"{', '.join(names)}; export the report with the same columns as before, or pass this log to `bids=` and a "
            "new file to `log=`"
        )
    return rows


def extended_log(advice: Advice, history: pd.DataFrame, parts: pd.DataFrame, path: Path) -> list[list[str]]:
    """The log's rows, and the advised changes. A subcampaign that is new to it first gets its bids in `history`."""
    rows = read_log(path, parts)
    bid_at = rows[0].index("bid")
    latest = {tuple(row[1:bid_at]): row[bid_at] for row in rows[1:]}
    names = {name: tuple(map(guarded, own)) for name, *own in parts.itertuples()}

    past = history.dropna(subset="bid").sort_values("day", kind="stable")
    past = past.assign(old=past.groupby("subcampaign")["bid"].shift())
    new_to_log = {name for name, own in names.items() if own not in latest}
    past = past[(past["bid"] != past["old"]) & past["subcampaign"].isin(new_to_log)]
    not_advised = [""] * (1 + len(FORECAST_TITLES))
    for day, name, bid, old in past[["day", "subcampaign", "bid", "old"]].itertuples(index=False):
        rows.append([str(day)[:10], *names[name], bid_text(bid), "" if pd.isna(old) else bid_text(old), *not_advised])
        latest[names[name]] = bid_text(bid)

    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    amounts = [f"{getattr(getattr(advice, total), end):.6g}" for total, end in AMOUNT_TITLES]
    advised = [now, str(VERSION), advice.words.revenue, *amounts]
    bids = advice.subcampaigns.dropna(subset="bid")[["subcampaign", "bid", "today"]].to_numpy().tolist()
    # An unchanged bid is logged too if the log's latest differs, since that earlier advice is now withdrawn or was not
    # followed. Where nothing changes, one is logged to carry the forecast.
    logged = [row for row in bids if row[1] != row[2] or latest.get(names[row[0]]) != bid_text(row[1])] or bids[:1]
    rows += [[str(advice.day), *names[name], bid_text(bid), bid_text(today), *advised] for name, bid, today in logged]
    return rows
