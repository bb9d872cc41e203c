"""What an account's files say, as the one value that the later stages take."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.platforms.bid_limits import BidLimits
from safebid_advice.reading.vocabulary import Layout


@dataclass(frozen=True)
class Bulk:
    """A platform's bulk download."""

    platform: Platform
    layout: Layout
    cells: pd.DataFrame  # the keywords' rows as they are in the file, by row number, with a column per role
    keywords: pd.DataFrame  # those rows parsed, with the columns of `bulk_keywords.py`
    version: str  # the format's version, which only Microsoft states
    delimiter: str
    encoding: str
    decimal: str
    sheet: str | None
    notes: list[str]
    other_money: pd.DataFrame  # what is in the file and not in its keywords
    placements: list[dict[str, Any]]


@dataclass(frozen=True)
class Reading:
    """An account's history, with all else that its files say. `advise` takes it whole.

    To advise on a changed history, pass `dataclasses.replace(reading, history=...)`.

    Attributes:
        history: a row per day and subcampaign, indexed by its row in the file. A subcampaign whose bid is not known has
            NaN for it on every row. Totals over a period come as one row each, on the period's last day, with its
            length in the column `period_days`.
        notes: what was read as what, and what was left out.
    """

    history: pd.DataFrame
    notes: tuple[str, ...] = ()
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)  # of each subcampaign's name, as the report has them
    bulk: Bulk | None = None
    # By subcampaign, its row in the bulk download, for those that the download has.
    bulk_rows: pd.Series = field(default_factory=lambda: pd.Series(dtype=int))
    stopped: dict[str, str] = field(default_factory=dict)  # by subcampaign that cannot serve, the reason
    started: frozenset[str] = frozenset()  # subcampaigns whose bid before their first row is not known
    unused: pd.DataFrame | None = None  # the `day`, `spend` and `revenue` of rows that the history lacks
    outside: pd.DataFrame | None = None  # money that is on no keyword's row, as `outside.py` gives it
    bid_limits: BidLimits | None = None
    period_end: pd.Timestamp | None = None  # the last day that the title of a report by day states
    doubts: tuple[str, ...] = ()  # why no advice from this history can be certified
    placements: tuple[dict[str, Any], ...] = ()  # as `bulk_money.placements_of` gives them
    last_advice: dict[str, Any] | None = None  # as `advice_log.last_advice` gives it
