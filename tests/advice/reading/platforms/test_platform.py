"""A platform is only its record, and its rows in the table of bids."""

from pathlib import Path

import pandas as pd

from safebid_advice.reading.bulk import download
from safebid_advice.reading.platforms import PLATFORMS, Platform, bid_limits
from safebid_advice.reading.vocabulary import merged

TITLES = {"kind": "sort", "status": "switch", "keyword_id": "ref", "campaign": "stall", "ad_group": "shelf"}
TITLES |= {"subcampaign": "phrase", "bid": "offer", "clicks": "taps", "spend": "paid", "revenue": "takings"}
KIOSK = Platform(
    "Kiosk",
    merged(TITLES),
    marks=("kind", "keyword_id", "bid"),
    place=("campaign", "ad_group"),
    found_by=("keyword_id",),
    enabled="Open",
    paused="Shut",
    suffixes=("csv",),
    budget_rule="a day never spends more",
    kinds={"phrase": "keyword"},
)
DOWNLOAD = """Sort,Switch,Ref,Stall,Shelf,Phrase,Offer,Taps,Paid,Takings
Phrase,Open,1,Shoes,Run,red shoes,0.80,600,360,2400
Phrase,Open,2,Shoes,Run,cheap shoes,0.27,1500,350,40
Phrase,Shut,3,Shoes,Run,old shoes,0.50,50,20,200
"""


def test_its_own_titles_statuses_and_least_bid_are_read_and_written(safebid, monkeypatch):
    monkeypatch.setattr(download, "PLATFORMS", (*PLATFORMS, KIOSK))
    own = pd.DataFrame([{"platform": "Kiosk", "product": "", "currency": "USD", "least": 0.25}])
    table = pd.concat([bid_limits.limits_table(), own])
    monkeypatch.setattr(bid_limits, "limits_table", lambda: table)
    Path("kiosk.csv").write_text(DOWNLOAD)
    status, _, notes = safebid(
        "advise", "kiosk.csv", "--days", 30, "--budget", 22, "--min-roi", 3, "--upload", "up.csv"
    )
    assert status == 0 and "paused or removed: 'old shoes'" in notes
    assert pd.read_csv("up.csv").set_index("Ref")["Offer"][2] == 0.25
