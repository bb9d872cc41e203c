"""Finding each column's role in a header. A role is what the column holds, such as "day", "bid" or "spend"."""

from collections.abc import Collection, Container, Mapping, Sequence

from safebid_advice.reading.tables.titles import LAST_RESORT
from safebid_advice.reading.vocabulary import Layout, Titles, plain
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name

# The "parts" of a subcampaign's name: the roles that tell one subcampaign from another.
PARTS = ("subcampaign", "match_type", "ad_group", "campaign", "account", "keyword_id", "ad_group_id", "campaign_id")
# The first of these roles that a report has gives each subcampaign its name.
NAMING = ("subcampaign", "keyword_id", "ad_group", "ad_group_id", "campaign", "campaign_id")
ESSENTIAL = ("day", "subcampaign", "bid", "clicks", "spend", "revenue")
TITLES_SHOWN = 30


def naming_role(roles: Container[str]) -> str:
    """Which of a table's roles gives a subcampaign its name."""
    return next(role for role in NAMING if role in roles)


def checked_names(named: Mapping[str, str] | None, known: Titles) -> dict[str, str]:
    for role in named or {}:
        if role not in known:
            raise unknown_name("column role", role, known)
    return dict(named or {})


def header_score(cells: Sequence[object], named: Mapping[str, str], known: Titles) -> int:
    """How many roles a row's cells are titles for."""
    titles = {plain(cell) for cell in cells if isinstance(cell, str) and len(cell) < 200}
    return sum(
        not titles.isdisjoint([*usual, *([plain(named[role])] if role in named else [])])
        for role, usual in known.items()
    )


def find_layout(
    header: Sequence[object], named: Mapping[str, str], known: Titles, optional: Collection[str] = ()
) -> Layout:
    """The layout of a header, found by the `known` titles of each role.

    `named` has the user's own titles, which come first. Each must be in the header, unless its role is `optional`.
    """
    titles = tuple("" if cell is None else str(cell).strip() for cell in header)
    keys = [plain(title) for title in titles]
    roles: dict[str, int] = {}
    for role, title in named.items():
        if title in titles or plain(title) in keys:
            roles[role] = titles.index(title) if title in titles else keys.index(plain(title))
        elif role not in optional:
            raise unknown_name("column", title, filter(None, titles), f" for {role}")
    free = [None if index in roles.values() else key for index, key in enumerate(keys)]

    def take(role: str, usual: list[str]) -> None:
        key = next((key for key in usual if key in free), None)
        if key is None or role in roles:
            return
        if free.count(key) > 1 and role in ESSENTIAL:
            raise SafeBidError(f"{free.count(key)} columns are titled {titles[free.index(key)]!r}; rename all but one")
        roles[role] = free.index(key)
        free[roles[role]] = None

    for role, usual in known.items():
        if role not in ("segment", "price"):
            take(role, usual)
    for role, usual in LAST_RESORT.items():
        if not roles.keys() & NAMING:
            take(role, usual)
    if "spend" in roles:
        roles.pop("price", None)
    elif prices := [keys.index(key) for key in known.get("price", []) if key in keys]:
        roles.setdefault("price", prices[0])  # it may stand in for the bid as well
    segments = [index for index, key in enumerate(free) if key in known.get("segment", [])]
    segments += [roles.pop("segment")] if "segment" in roles else []
    return Layout(titles, {role: roles[role] for role in known if role in roles}, tuple(segments))


def require(layout: Layout, roles: Sequence[str], argument: str) -> None:
    """Refuse a layout that lacks one of the `roles`, or a column of names. The error suggests this `argument`."""
    found = {*layout.roles, *(["subcampaign"] if layout.roles.keys() & NAMING else [])}
    found |= {"spend"} if "price" in found else set()
    missing = [role for role in ("subcampaign", *roles) if role not in found]
    if not missing:
        return
    remedy = f"name {'them' if missing[1:] else 'it'} with `{argument}={dict.fromkeys(missing, 'TITLE')}`"
    titles = [title for title in layout.titles if title]
    shown = ", ".join(map(repr, titles[:TITLES_SHOWN])) + " and more" * (len(titles) > TITLES_SHOWN)
    lacking = " and ".join(f"no {role} column" for role in missing)
    raise SafeBidError(f"there is {lacking}; {remedy}. The columns are {shown}")
