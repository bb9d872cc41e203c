"""Which column holds what."""

import re
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass

from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name

# Per role, its usual titles in Google, Microsoft and Amazon Ads, the best first.
TITLES = {
    "day": "day, date, gregorian date, time period, segments.date, report date, date day, change date",
    "subcampaign": "subcampaign, keyword, search keyword, keyword text, targeting, ad_group_criterion.keyword.text, "
    "keyword or product targeting, criteria",
    "bid": "new bid, new max cpc, bid, max cpc, keyword bid, keyword max cpc, current max cpc, current maximum cpc, "
    "maximum cpc, max bid, cpc bid, ad_group_criterion.cpc_bid_micros, ad_group_criterion.effective_cpc_bid_micros, "
    "cpc bid micros, default max cpc, target bid",
    "default_bid": "default max cpc, ad group default bid, default bid",
    "clicks": "clicks, metrics.clicks",
    "spend": "spend, cost, total cost, total spend, metrics.cost_micros, cost micros",
    "revenue": "revenue, conv value, conversion value, conversions value, total conv value, total conversion value, "
    "metrics.conversions_value, sales, total sales, 7 day total sales, sales 7d, attributed sales 7d, "
    "14 day total sales, sales 14d, attributed sales 14d, sales 30d, attributed sales 30d, sales 1d, all conv value, "
    "all revenue",
    "conversions": "conversions, conv, metrics.conversions, orders, total orders, 7 day total orders, purchases, "
    "purchases 7d, attributed conversions 7d, 14 day total orders, purchases 14d, attributed conversions 14d",
    "impressions": "impressions, impr, metrics.impressions",
    "match_type": "match type, keyword match type, search keyword match type, bid match type, "
    "ad_group_criterion.keyword.match_type",
    "ad_group": "ad group, ad group name",
    "campaign": "campaign, campaign name",
    "account": "account, account name",
    "keyword_id": "keyword id, criterion id, ad_group_criterion.criterion_id",
    "ad_group_id": "ad group id",
    "campaign_id": "campaign id",
    "currency": "currency, currency code, campaign budget currency code, customer.currency_code",
    "status": "keyword status, keyword state, ad keyword status, status, state",
    "segment": "search term, customer search term, conversion action, device, device type, device os, "
    "segments.device, network, network with search partners, top vs other, "
    "ad distribution, hour, hour of day, hour of the day, click type, placement, delivered match type, language",
}
# What tells one subcampaign from another. The first of these that a report has gives the name.
PARTS = ("subcampaign", "match_type", "ad_group", "campaign", "account", "keyword_id", "ad_group_id", "campaign_id")
NAMING = ("subcampaign", "keyword_id", "ad_group", "ad_group_id", "campaign", "campaign_id")
COST_PER_CLICK = {"avgcpc", "averagecpc", "cpc", "costperclick", "costperclickcpc", "metricsaveragecpc"}


def plain(title: object) -> str:
    """A title without case, punctuation, or a currency in brackets."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[](?:[A-Za-z]{3}|[A-Za-z]{0,2}[^\w\s])[)\]]", "", str(title)).casefold())


KNOWN = {role: [plain(title) for title in titles.split(", ")] for role, titles in TITLES.items()}


@dataclass(frozen=True)
class Layout:
    titles: tuple[str, ...]
    roles: dict[str, int]  # each role's column
    segments: tuple[int, ...]  # the columns that split a day's row

    def title(self, role: str) -> str:
        return self.titles[self.roles[role]]

    def describe(self) -> str:
        return ", ".join(f"{self.title(role)!r} as {role}" for role in self.roles)


def naming_role(roles: Container[str]) -> str:
    """Which of a table's roles gives a subcampaign its name."""
    return next(role for role in NAMING if role in roles)


def checked_names(named: Mapping[str, str] | None) -> dict[str, str]:
    for role in named or {}:
        if role not in TITLES:
            raise unknown_name("column role", role, TITLES)
    return dict(named or {})


def header_score(cells: Sequence[object], named: Mapping[str, str]) -> int:
    """How many roles a row's cells are titles for."""
    titles = {plain(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200}
    return sum(
        not titles.isdisjoint([*known, *([plain(named[role])] if role in named else [])])
        for role, known in KNOWN.items()
    )


def find_layout(header: Sequence[object], named: Mapping[str, str], optional: Collection[str]) -> Layout:
    """`named` overrides the usual titles. A named column must be there, unless its role is `optional`."""
    titles = tuple("" if cell is None else str(cell).strip() for cell in header)
    keys = [plain(title) for title in titles]
    roles: dict[str, int] = {}
    for role, title in named.items():
        if title in titles or plain(title) in keys:
            roles[role] = titles.index(title) if title in titles else keys.index(plain(title))
        elif role not in optional:
            raise unknown_name("column", title, filter(None, titles), f" for {role}")
    free = [None if index in roles.values() else key for index, key in enumerate(keys)]
    for role, known in KNOWN.items():
        key = next((key for key in known if key in free), None)
        if key is None or role in roles or role == "segment":
            continue
        if free.count(key) > 1 and role in ("day", "subcampaign", "bid", "clicks", "spend", "revenue"):
            raise SafeBidError(f"{free.count(key)} columns are titled {titles[free.index(key)]!r}; rename all but one")
        roles[role] = free.index(key)
        free[roles[role]] = None
    segments = [index for index, key in enumerate(free) if key in KNOWN["segment"]]
    segments += [roles.pop("segment")] if "segment" in roles else []
    return Layout(titles, {role: roles[role] for role in TITLES if role in roles}, tuple(segments))


def require(layout: Layout, roles: Sequence[str]) -> None:
    shown = ", ".join(map(repr, layout.titles[:20]))
    if "day" not in layout.roles:
        raise SafeBidError(
            "there is no day column, so the rows seem to be totals over a period; export the report split by day, "
            f"or name the column with --column day=TITLE. The columns are {shown}"
        )
    for role in ("subcampaign", *roles):
        if role not in layout.roles and not (role == "subcampaign" and layout.roles.keys() & NAMING):
            raise SafeBidError(
                f"there is no {role} column; name it with --column {role}=TITLE. The columns are {shown}"
            )
