"""Finding the report's subcampaigns in another file: by ID where both have one, and else by name."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from safebid_advice.reading.checks import listed
from safebid_advice.reading.tables.columns import PARTS, naming_role
from safebid_advice.reading.tables.titles import MATCH_TYPES
from safebid_advice.reading.vocabulary import plain
from safebid_gym import SafeBidError

IDS = ("keyword_id", "ad_group_id", "campaign_id")
WORDS = ("subcampaign", "match_type", "ad_group", "campaign")
ACCOUNT_ID = r"[\d -]+"
MARKED = {"exact": r"^\[(.+)\]$", "phrase": r'^"(.+)"$'}  # as Google shows a keyword's match type


def match(other: pd.DataFrame, parts: pd.DataFrame) -> pd.Series:
    """The report's subcampaign for each row of `other`, or None where there is none.

    `parts` has the columns that identify the report's subcampaigns, indexed by name. Amazon names a category by its
    number in some files and by its name in others, so a row that finds no match is tried again by its `alias`.
    """
    other = _with_comparable_account(other, parts)
    names = _match(other, parts)
    if "alias" in other and (again := names.isna() & (other["alias"] != "")).any():
        names[again] = _match(other[again].assign(subcampaign=other["alias"]), parts)
    return names


def why_no_match(other: pd.DataFrame, parts: pd.DataFrame) -> str:
    """The message for a file that has none of the report's subcampaigns. It names a column that differs."""
    problem = f"none of its rows names a subcampaign of the report, such as {parts.index[0]!r}"
    other = _with_comparable_account(other, parts)
    theirs, mine = (_without_case(own[[role for role in PARTS if role in own]]) for own in (other, parts))
    for role in ("account", *WORDS):
        if role in other and role in parts and not theirs[role].isin(mine[role]).any():
            title = "keyword" if role == "subcampaign" else role.replace("_", " ")
            return (
                f"{problem}: its {title} column has {other[role].iloc[0]!r}, and the report's {parts[role].iloc[0]!r}. "
                "Check that both are of one account"
            )
    return problem


def _with_comparable_account(other: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """`other` with an `account` that holds IDs if the report's does, and names if not; or with none."""
    if "account" not in parts:
        return other
    has_ids = parts["account"].str.fullmatch(ACCOUNT_ID).all()
    for role in ("account", "account_name"):
        if role in other and other[role].str.fullmatch(ACCOUNT_ID).all() == has_ids:
            return other.assign(account=other[role])
    return other.drop(columns="account", errors="ignore")


def _match(other: pd.DataFrame, parts: pd.DataFrame) -> pd.Series:
    roles = [role for role in PARTS if role in other]
    distinct = other[roles].drop_duplicates()
    found: dict[int, list[str]] = {row: [] for row in distinct.index}
    name_role = naming_role(parts)
    if by_id := _identifying(distinct, parts):
        found = _candidates(distinct, parts, by_id)
        found = {row: names if distinct.at[row, by_id[0]] else [] for row, names in found.items()}
    ids_agree = any(found.values())  # a third-party export may use other IDs than the platform's own

    shared = [role for role in (*WORDS, "account", *([] if by_id else IDS)) if role in distinct and role in parts]
    spellings: tuple[Callable[[pd.DataFrame], pd.DataFrame], ...] = (lambda table: table, _unmarked, _without_case)
    for spell in spellings if name_role in shared else ():
        mine, theirs = spell(parts), spell(distinct)
        both = [*shared, *({"match_type"} & {*mine} & {*theirs} - {*shared})]
        for row, names in _candidates(theirs, mine, both).items():
            if len(found[row]) > 1:  # Google gives a keyword one ID in all ad groups
                found[row] = [name for name in names if name in found[row]] or found[row]
            elif not found[row]:
                has_id = ids_agree and distinct.at[row, by_id[0]]
                found[row] = [name for name in names if not (has_id and parts.at[name, by_id[0]])]
    label = naming_role(distinct)
    for row, own in distinct[label].items():
        if not found[row] and own in parts.index and (label not in shared or parts.at[own, label] != own):
            found[row] = [own]  # the name that SafeBid prints
        if len(found[row]) > 1:
            raise SafeBidError(f"row {row} may mean any of {listed(found[row])}; use one of those names")
    names = pd.Series([own[0] if own else None for own in found.values()], dtype=object)
    return pd.Series(names.to_numpy()[other.groupby(roles, sort=False).ngroup()], other.index, dtype=object)


def mixed_up(other: pd.DataFrame, names: pd.Series, parts: pd.DataFrame) -> list[str]:
    """The subcampaigns that match several keywords of `other`, as the report lacks a column to tell those apart."""
    unseen = [role for role in WORDS if role in other and role not in parts]
    if not unseen or len(_identifying(other, parts)) > 1:
        return []
    kinds = other[unseen].assign(name=names).dropna().drop_duplicates()["name"]
    return list(kinds[kinds.duplicated()].unique())


def _identifying(other: pd.DataFrame, parts: pd.DataFrame) -> list[str]:
    """The ID columns that both tables have; or none, if they do not share the ID of the subcampaigns themselves."""
    own = "keyword_id" if {"subcampaign", "keyword_id"} & {*parts} else naming_role(parts).removesuffix("_id") + "_id"
    shared = [role for role in IDS if role in other and role in parts]
    return shared if own in shared else []


def _candidates(other: pd.DataFrame, parts: pd.DataFrame, roles: Sequence[str]) -> dict[int, list[str]]:
    known: dict[tuple[str, ...], list[str]] = {}
    for name, *values in parts[list(roles)].itertuples():
        known.setdefault(tuple(values), []).append(name)
    return {row: known.get(tuple(values), []) for row, *values in other[list(roles)].itertuples()}


def _unmarked(table: pd.DataFrame) -> pd.DataFrame:
    """The table with match types in one spelling, and Google's [exact] and "phrase" marks moved to that column."""
    table = table.copy()
    if "match_type" in table:
        table["match_type"] = table["match_type"].map(_match_type)
    if "subcampaign" in table:
        for kind, pattern in MARKED.items():
            if (marked := table["subcampaign"].str.fullmatch(pattern)).any():
                table["match_type"] = table.get("match_type", pd.Series("broad", table.index)).mask(marked, kind)
                table["subcampaign"] = table["subcampaign"].str.replace(pattern, r"\1", regex=True)
    return table


def _without_case(table: pd.DataFrame) -> pd.DataFrame:
    """The table as `_unmarked` gives it, in lower case and with single spaces.

    Amazon's report has some products' codes in lower case, unlike its other files.
    """
    return _unmarked(table).map(lambda text: " ".join(text.casefold().split()))


def _match_type(text: str) -> str:
    word = plain(text)
    if word.startswith("targeting"):  # Amazon's products, which its report gives no match type
        return ""
    return next((kind for kind, pattern in MATCH_TYPES.items() if re.search(pattern, word)), word)
