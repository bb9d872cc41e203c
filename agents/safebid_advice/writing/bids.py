"""The advised bids as a plain table."""

from pathlib import Path

from safebid_advice.writing.cells import guarded, write_csv
from safebid_advice.writing.result import Advice

HEADER = ["day", "subcampaign", "bid", "previous_bid", "certified"]


def write_bids(advice: Advice, path: Path) -> Path:
    known = advice.subcampaigns.dropna(subset="bid")[["subcampaign", "bid", "today"]]
    rows = [[advice.day, guarded(name), bid, today, advice.certified] for name, bid, today in known.to_numpy()]
    return write_csv(path, [HEADER, *rows])
