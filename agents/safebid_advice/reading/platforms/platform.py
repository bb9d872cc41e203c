"""The facts that SafeBid needs of a platform.

Each platform's file marks where a fact is from: "docs" is the platform's own documentation, "file" a real export,
"tools" other people's programs, and "unchecked" our recollection.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from safebid_advice.reading.vocabulary import Titles, plain

CENT = 0.01
NEVER = r"(?!)"


@dataclass(frozen=True)
class Platform:
    """One platform's file formats and bidding rules.

    Titles, kinds and strategies are compared in their `plain` form, so write them so; `merged` does that for `titles`.
    Those are the titles of its bulk download. Reports by day share one list of titles, in tables/titles.py.

    A role is what a column holds. A download needs the roles "subcampaign" (the keyword's text), "bid", and those in
    `place` and `found_by`. It may have these:

    - "kind", "match_type", "target", "alias", "account", "campaign", "ad_group", and IDs such as "keyword_id";
    - "status", "campaign_status", "ad_group_status", "approval", "first_day" and "last_day", which say whether a
      keyword runs;
    - "default_bid", "budget", "budget_type", "strategy" and "inherited_strategy";
    - "placement" with its "percentage", and the other roles in `bulk_keywords.ADJUSTMENTS`, which adjust the bids;
    - "ad_format", as video has its own least bid, and "account_name", where "account" is an ID;
    - "operation" and "version", if an upload needs an `operation` or a `version_row`;
    - "impressions", "clicks", "spend", "revenue" and "conversions", with which it is a report of totals too.
    """

    name: str
    titles: Titles  # the column titles of its bulk download, by role
    marks: tuple[str, ...]  # a file that has a column for each of these roles is taken for its bulk download
    place: tuple[str, str]  # the roles that say which campaign and ad group a row belongs to
    found_by: tuple[str, ...]  # the roles by which it finds the keyword to change
    enabled: str  # its word for the status of what runs
    paused: str
    suffixes: tuple[str, ...]  # the file types that an upload may have
    budget_rule: str  # how it applies a campaign's daily budget
    company: str = ""  # its name in bid_limits.csv, if that is not `name`
    report_marks: tuple[str, ...] = ()  # titles that only its reports have
    # Where its keyword reports have all the `marks` too: titles that only its bulk download has.
    download_marks: tuple[str, ...] = ()
    product: str = ""  # where the role "product" tells its ad products apart, the word for this one
    account_in_name: str = NEVER  # a pattern for a download's file name, whose group is the account
    automated: str = NEVER  # a pattern for the bid strategies under which it ignores keywords' bids
    adjusting: str = NEVER  # a pattern for the bid strategies under which it moves bids in each auction
    kinds: Mapping[str, str] = field(default_factory=dict)  # its words for kinds of row, where they are not English
    infer_kinds: Callable[[pd.DataFrame], pd.Series] | None = None  # where no column has the role "kind"
    repeats_status: bool = False  # whether every row of an upload must state a status
    sheets: tuple[str, ...] = ()  # the names that a workbook's sheet may have, if it insists; the usual one first
    date_order: str | None = None  # of its start and end dates, if that is the same in every country
    erases: str = ""  # what an upload's cell must say to erase a keyword's own bid, if it can
    operation: str | None = None  # what a changed row of an upload must say
    version_row: bool = False  # whether an upload starts with the format's version
    upload_caveat: str = ""

    def kinds_of(self, cells: pd.DataFrame) -> pd.Series:
        """The kind of each row of a download, in plain English form: "keyword", "adgroup", "campaign" and so on."""
        if self.infer_kinds is not None:
            return self.infer_kinds(cells)
        return cells["kind"].map(plain).replace(dict(self.kinds)).astype(str)

    def status_in_english(self, status: object) -> str:
        """Its own two words as "enabled" and "paused". Any other status is left for the usual words to judge."""
        return {self.enabled.casefold(): "enabled", self.paused.casefold(): "paused"}.get(
            str(status).casefold(), str(status)
        )

    def ignores_bids(self, strategy: object) -> bool:
        return bool(re.match(self.automated, plain(strategy)))

    def adjusts_bids(self, strategy: object) -> bool:
        return bool(re.match(self.adjusting, plain(strategy)))
