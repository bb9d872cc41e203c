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
    """Titles, kinds and strategies are in their `plain` form."""

    name: str
    titles: Titles  # of its bulk download
    marks: tuple[str, ...]  # the roles by which that download is known
    report_marks: tuple[str, ...]  # titles that only its reports have
    place: tuple[str, str]  # the roles that say which campaign and ad group a row belongs to
    found_by: tuple[str, ...]  # the roles by which it finds the keyword to change
    enabled: str
    paused: str
    suffixes: tuple[str, ...]  # of an upload
    usual_least_bid: float  # where the currency is not stated
    least_bids: Mapping[str, float]  # by currency
    budget_rule: str  # how it applies a campaign's daily budget
    automated: str = NEVER  # a pattern for the strategies under which it ignores keywords' bids,
    adjusting: str = NEVER  # and one for those under which it moves them in each auction
    kinds: Mapping[str, str] = field(default_factory=dict)  # its words for kinds of row, where they are not English
    sheet: str | None = None  # of a workbook, where it insists on one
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
    """All three platforms take bids in multiples of this."""
    return 1.0 if currency in WHOLE_CURRENCIES else CENT
