"""Telling subcampaigns apart, and naming them."""

import unicodedata
from typing import Any

import pandas as pd

from safebid_advice.reading.checks import listed
from safebid_advice.reading.tables.columns import PARTS, naming_role
from safebid_gym import SafeBidError
from safebid_gym.internal import limits


def named(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with one `subcampaign` column in place of the `PARTS` columns; and those parts, indexed by that name.

    A keyword that occurs twice gets, in brackets, as much of its match type, ad group and so on as sets it apart.
    """
    roles = [role for role in PARTS if role in rows]
    rows = _with_latest_names(rows)
    parts, first = rows[roles].drop_duplicates(), naming_role(roles)
    limits.check_limit("subcampaigns", len(parts), limits.MAX_SUBCAMPAIGNS)
    parts.index = pd.Index(_names(parts, [first]))
    if parts.index.has_duplicates:
        raise SafeBidError(
            f"two subcampaigns would both be called {parts.index[parts.index.duplicated()][0]!r}; rename one"
        )
    which = rows.groupby(roles, sort=False).ngroup().to_numpy()
    return rows.drop(columns=roles).assign(subcampaign=parts.index[which]), parts


def short_names(parts: pd.DataFrame) -> pd.Series:
    """Each subcampaign's name for showing beside its campaign, so it need only be unique within that campaign."""
    return pd.Series(_names(parts, [naming_role(parts), *{"campaign"} & {*parts} - {naming_role(parts)}]), parts.index)


def _names(parts: pd.DataFrame, known: list[str]) -> list[str]:
    """A name for each row of `parts`, taken from the first of the `known` columns.

    Rows that agree in all the `known` columns also get, in brackets, the other parts that set them apart.
    """
    names = parts[known[0]].tolist()
    cells = parts.to_dict("records")
    for positions in parts.groupby(known).indices.values():
        alike = [cells[position] for position in positions]
        used: list[str] = []
        for role in parts.columns if len(alike) > 1 else ():
            if _kinds(alike, [*used, role]) > _kinds(alike, used):
                used.append(role)
        for position in positions if used else ():
            names[position] += f" ({', '.join(cells[position][role] for role in used)})"
    return names


def lookalikes(parts: pd.DataFrame) -> list[str]:
    """A note on names that may be one subcampaign's, typed in two ways. Platforms allow both, so none is merged."""
    loose = parts.map(lambda part: unicodedata.normalize("NFKC", part).casefold().rstrip("."))
    alike = parts.index[loose.duplicated(keep=False)].tolist()
    return [f"names that differ only in case, width or a last dot are kept apart: {listed(alike)}"] if alike else []


def _kinds(rows: list[dict[Any, Any]], roles: list[str]) -> int:
    return len({tuple(row[role] for role in roles) for row in rows})


def _with_latest_names(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with each renamed campaign or ad group under its latest name.

    One counts as renamed if the same IDs go on under a name whose rows start after those of the old name end.
    """
    ids = [role for role in ("keyword_id", "ad_group_id", "campaign_id") if role in rows]
    for role in ("campaign", "ad_group"):
        if role not in rows or not ids or (role == "ad_group" and ids == ["campaign_id"]):
            continue
        span = rows.groupby(role)["day"].agg(["min", "max"])
        with_id = rows[rows[ids[0]] != ""].sort_values("day", kind="stable")
        latest = with_id.groupby(ids)[role].transform("last").reindex(rows.index).fillna(rows[role])
        rows = rows.assign(**{role: latest.where(rows[role].map(span["max"]) < latest.map(span["min"]), rows[role])})
    return rows


def with_logged_names(rows: pd.DataFrame, log: pd.DataFrame) -> pd.DataFrame:
    """The rows with each keyword's text taken from the history of changes, as Apple's daily table has only IDs."""
    if not {"keyword_id", "subcampaign"} <= {*log}:
        return rows
    texts = log.sort_values(["day", "time"]).groupby("keyword_id")["subcampaign"].last()
    return rows.assign(subcampaign=rows["keyword_id"].map(texts).fillna(rows["keyword_id"]))
