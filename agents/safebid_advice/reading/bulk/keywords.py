"""What a bulk download says of each keyword: its own row, and what it inherits from its ad group and campaign."""

from contextlib import suppress

import numpy as np
import pandas as pd

from safebid_advice.reading import serving
from safebid_advice.reading.checks import check_amounts, refuse_rows
from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.dates import parse_days
from safebid_advice.reading.tables.numbers import parse_numbers
from safebid_advice.reading.vocabulary import Layout, plain
from safebid_gym import SafeBidError

BID_ON = ("keyword", "producttargeting")  # the kinds of row that get a bid
ADJUSTMENTS = {  # by role
    "percentage": "a placement's adjustment",
    "audience_modifier": "an audience's adjustment",
    "enhanced": "Enhanced CPC",
    "mobile_modifier": "a mobile modifier",
    "desktop_modifier": "a desktop modifier",
    "tablet_modifier": "a tablet modifier",
    "tv_modifier": "a TV screen modifier",
}
OPTIONAL_ROLES = ("budget", "budget_type", "strategy", "inherited_strategy", "ad_format", *ADJUSTMENTS)
NOT_DAILY = "total|lifetime|month"  # kinds of budget


def keywords_of(
    cells: pd.DataFrame, kind: pd.Series, platform: Platform, layout: Layout, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """A table of the keywords, and the file's decimal mark.

    It has their names, their `bid`, and `inherits`, which is true where a keyword has no bid of its own, and so uses
    its ad group's default.
    """
    cells = cells[kind.isin([*BID_ON, "adgroup", "campaign"])]
    kind, amounts = kind[cells.index], [role for role in ("bid", "default_bid") if role in cells]
    values, notes = parse_numbers(cells[amounts].mask(cells[amounts] == platform.erases, ""), decimal)
    money = pd.DataFrame(dict(zip(amounts, values, strict=True)), cells.index).reindex(columns=["bid", "default_bid"])
    for role in amounts:
        check_amounts(money[role], role)
    money = money.where(money > 0)

    group = _places(cells, platform)[1]
    defaults = money["default_bid"].fillna(money["bid"])[kind == "adgroup"].groupby(group).first()
    bid = money["bid"].fillna(money["default_bid"]).fillna(group.map(defaults).astype(float))

    own = cells[kind.isin(BID_ON)].copy()
    for role, other in table.STAND_INS.items():
        if other in own:
            own[role] = own[role].where(own[role] != "", own[other])
    keywords = table.parts_of(own[[role for role in own if role in layout.roles or (own[role] != "").any()]])
    for role in ("keyword_id", "ad_group_id"):
        if role in platform.found_by:
            ids = keywords.get(role, own[role])
            refuse_rows(
                ids, ids == "", f"has no {role.replace('_id', ' ID').replace('_', ' ')}; download the file again"
            )
    if "account_name" in layout.roles:
        keywords["account_name"] = own["account_name"].map(table.as_name)
    keywords = keywords.assign(bid=bid, inherits=money["bid"].isna())
    return keywords, "," if notes or decimal == "," else "."


def inherited_states(
    cells: pd.DataFrame, kind: pd.Series, platform: Platform, layout: Layout, date_order: str | None
) -> pd.DataFrame:
    """For each row, `serving.states_of` together with those of its ad group and its campaign.

    `first_day` and `last_day` are those on which both run, or NaT. `knows` has the causes that the file would show.
    """
    cells = cells.reindex(columns=[*{*cells, *platform.place, "first_day", "last_day"}], fill_value="")
    states = serving.states_of(cells.filter(items=list(serving.STATES)).map(platform.status_in_english))
    knows = serving.PAUSED | sum({serving.STATES.get(role, 0) for role in layout.roles} - {serving.PAUSED})
    states = states.assign(knows=knows, first_day=pd.NaT, last_day=pd.NaT)
    own = states.copy()
    levels = ("campaign", serving.CAMPAIGN_PAUSED), ("adgroup", serving.GROUP_PAUSED)
    for place, (parent, paused) in zip(_places(cells, platform), levels, strict=True):
        is_parent = (kind == parent) & (place.str.strip() != "")
        stops = own["stops"][is_parent]
        stops = (stops & ~serving.PAUSED) | paused * (stops & serving.PAUSED != 0)
        states["stops"] |= place.map(serving.any_of(stops, place)).fillna(0).astype(int)
        unknown = own["unknown_status"][is_parent].groupby(place).first().reindex(place, fill_value="").to_numpy()
        states["unknown_status"] = states["unknown_status"].where(states["unknown_status"] != "", unknown)
        states["at_cap"] |= place.isin(place[own["at_cap"]])
        is_listed = place.isin(place[is_parent])
        states["knows"] |= paused * is_listed
        for role, cause, end in (("first_day", serving.PENDING, "max"), ("last_day", serving.ENDED, "min")):
            dates = _dates(cells[role][is_parent], platform.date_order or date_order, role).groupby(place).first()
            both = pd.DataFrame({"own": states[role], "parent": dates.reindex(place).to_numpy()})
            states[role] = both.astype("datetime64[s]").agg(end, axis=1)
            states["knows"] |= cause * (is_listed & (role in layout.roles) & (parent == "campaign"))
    return states


def campaign_facts(cells: pd.DataFrame, kind: pd.Series, platform: Platform, decimal: str | None) -> pd.DataFrame:
    """For each keyword's row, its campaign's daily budget (`cap`) and bid `strategy`, and more.

    `ADJUSTMENTS` say how it moves the bids, and `is_video` that its ads are videos.
    """
    cells = cells.reindex(columns=[*{*cells, *OPTIONAL_ROLES}], fill_value="")
    campaign = cells[platform.place[0]].map(table.as_name)
    own = kind.isin(BID_ON)

    def of_campaign(column: pd.Series) -> pd.Series:
        return campaign[own].map(column.dropna().groupby(campaign).first())

    def stated(role: str) -> pd.Series:
        return cells[role].where(cells[role] != "")

    is_daily = (kind == "campaign") & ~cells["budget_type"].map(plain).str.contains(NOT_DAILY)
    budgets = _numbers(cells.loc[is_daily, ["budget"]], decimal)
    strategy = of_campaign(stated("strategy")[kind == "campaign"]).astype(object)
    for role in ("inherited_strategy", "strategy"):
        strategy = strategy.where(strategy.notna(), stated(role)[own])
    is_video = kind.str.contains("video") | cells["ad_format"].map(plain).str.contains("video")
    facts = {
        "cap": of_campaign(budgets.where(budgets > 0)).astype(float),
        "strategy": strategy.where(strategy.notna(), "").astype(str),
        "is_video": campaign[own].isin(campaign[is_video]),
        **{
            role: campaign[own].isin(campaign[cells[role].astype(str).str.contains("(?i)[1-9]|^enabled")])
            for role in ADJUSTMENTS
        },
    }
    return pd.DataFrame(facts)


def _places(cells: pd.DataFrame, platform: Platform) -> tuple[pd.Series, pd.Series]:
    """A key for each row's campaign, and one for its ad group."""
    campaign, group = (cells[role].map(table.as_name).astype(str) for role in platform.place)
    return campaign, campaign + "\n" + group


def _dates(cells: pd.Series, order: str | None, role: str) -> pd.Series:
    """The cells that hold a date. An ambiguous start is taken at its earlier reading, which stops no keyword."""
    cells = cells[cells.astype(str).str.contains(r"\d")]  # Editor writes [] for none
    if cells.empty:
        return pd.Series(index=cells.index, dtype="datetime64[s]")
    readings = []
    for own in ("dmy", "mdy") if order is None and role == "first_day" else ():
        with suppress(SafeBidError):
            readings.append(parse_days(cells, own)[0])
    days = np.min(readings, axis=0) if readings else parse_days(cells, order)[0]
    refuse_rows(cells, np.full(len(cells), days.dtype.kind != "M"), "has {} for a campaign's start or end, not a date")
    return pd.Series(days, cells.index)


def _numbers(cells: pd.DataFrame, decimal: str | None) -> pd.Series:
    """The amounts in a column of budgets. Cells without a digit, such as a shared budget's name, are left out."""
    column = cells.columns[0]
    cells = cells[cells[column].astype(str).str.contains(r"\d")]
    try:
        values = pd.Series(parse_numbers(cells, decimal)[0][0], cells.index)
        check_amounts(values, column)
    except SafeBidError as error:
        raise SafeBidError(f"a campaign's budget cannot be read: {error}") from None
    return values
