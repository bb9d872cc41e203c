"""The facts that SafeBid needs of a platform.

Each platform's file marks where a fact is from: "docs" is the platform's own documentation, "file" a real export,
"tools" other people's programs, and "unchecked" our recollection.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from safebid_advice.vocabulary import Titles, plain

CENT = 0.01
WHOLE_CURRENCIES = ("JPY", "KRW", "CLP", "VND", "ISK")  # they have no smaller unit, by ISO 4217
NEVER = r"(?!)"


@dataclass(frozen=True)
class Platform:
    """One platform's file formats and bidding rules.

    Titles, kinds and strategies are in their `plain` form. A role is what a column holds, such as "bid".
    """

    name: str
    titles: Titles  # the column titles of its bulk download, by role
    marks: tuple[str, ...]  # a file that has a column for each of these roles is taken for its bulk download
    report_marks: tuple[str, ...]  # titles that only its reports have
    place: tuple[str, str]  # the roles that say which campaign and ad group a row belongs to
    found_by: tuple[str, ...]  # the roles by which it finds the keyword to change
    enabled: str
    paused: str
    suffixes: tuple[str, ...]  # the file types that an upload may have
    usual_least_bid: float  # the lowest bid that it takes, where `least_bids` has none for the currency
    least_bids: Mapping[str, float]  # by currency
    budget_rule: str  # how it applies a campaign's daily budget
    automated: str = NEVER  # a pattern for the bid strategies under which it ignores keywords' bids
    adjusting: str = NEVER  # a pattern for the bid strategies under which it moves bids in each auction
    kinds: Mapping[str, str] = field(default_factory=dict)  # its words for kinds of row, where they are not English
    sheet: str | None = None  # the name that a workbook's sheet must have, if it insists on one
    operation: str | None = None  # what a changed row of an upload must say
    version_row: bool = False  # whether an upload starts with the format's version
    upload_caveat: str = ""

    def least_bid(self, currency: str | None) -> float:
        return max(self.least_bids.get(currency or "", self.usual_least_bid), unit_of(currency))

    def ignores_bids(self, strategy: object) -> bool:
        return bool(re.match(self.automated, plain(strategy)))

    def adjusts_bids(self, strategy: object) -> bool:
        return bool(re.match(self.adjusting, plain(strategy)))


def unit_of(currency: str | None) -> float:
    """The smallest unit of a bid in this currency. All three platforms take bids in multiples of it."""
    return 1.0 if currency in WHOLE_CURRENCIES else CENT
