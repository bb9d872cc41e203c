"""What a bulk download says of each keyword: its own row, and what it inherits from its ad group and campaign."""

import numpy as np
import pandas as pd

from safebid_advice.reading.checks import check_amounts, refuse_rows
from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.columns import Layout
from safebid_advice.reading.tables.dates import parse_days
from safebid_advice.reading.tables.numbers import parse_numbers
from safebid_advice.reading.tables.titles import OUT_OF_BUDGET, STOPPED
from safebid_advice.reading.vocabulary import plain
from safebid_gym import SafeBidError

BID_ON = ("keyword", "producttargeting")  # the kinds of row that get a bid
ADJUSTMENTS = {
    "placements": "a placement's adjustment",
    "enhanced": "Enhanced CPC",
    "mobile_modifier": "a mobile modifier",
}
OPTIONAL_ROLES = (
    "budget",
    "budget_type",
    "strategy",
    "inherited_strategy",
    "percentage",
    "first_day",
    "last_day",
    "enhanced",
    "mobile_modifier",
)
NOT_DAILY = "total|lifetime|month"  # kinds of budget


def keywords_of(
    cells: pd.DataFrame, kind: pd.Series, platform: Platform, layout: Layout, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """A table of the keywords, and the file's decimal mark.

    It has their names, `bid`, `inherits`, `paused` and `unknown_status`. `inherits` is true where a keyword has no bid
    of its own, and so uses its ad group's default. A keyword with a status that is not known counts as paused.
    """
    cells = cells[kind.isin([*BID_ON, "adgroup", "campaign"])]
    kind, amounts = kind[cells.index], [role for role in ("bid", "default_bid") if role in cells]
    values, notes = parse_numbers(cells[amounts], decimal)
    money = pd.DataFrame(dict(zip(amounts, values, strict=True)), cells.index).reindex(columns=["bid", "default_bid"])
    for role in amounts:
        check_amounts(money[role], role)
    money = money.where(money > 0)

    campaign, group = (cells[role].map(table.as_name) for role in platform.place)
    group = campaign + "\n" + group
    states = cells.filter(like="status").map(platform.status_in_english)
    stopped = states.apply(lambda column: column.str.contains(STOPPED)).any(axis=1)
    unknown = table.unknown_statuses(states)
    stopped |= unknown != ""
    for place, parent in ((campaign, "campaign"), (group, "adgroup")):
        of_parents = unknown[kind == parent].groupby(place).first()
        inherited = of_parents.reindex(place, fill_value="").set_axis(place.index)
        unknown = unknown.where(unknown != "", inherited)
        stopped |= place.isin(place[stopped & (kind == parent) & (campaign != "")])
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
    keywords = keywords.assign(bid=bid, inherits=money["bid"].isna(), paused=stopped, unknown_status=unknown)
    return keywords, "," if notes or decimal == "," else "."


def campaign_facts(cells: pd.DataFrame, kind: pd.Series, platform: Platform, decimal: str | None) -> pd.DataFrame:
    """For each keyword's row, its campaign's daily budget (`cap`) and bid `strategy`, and more.

    `at_cap` says that the campaign has run out of budget, and `ADJUSTMENTS` how it moves the bids. `first_day` and
    `last_day` are those on which it runs, or NaT.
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
    states = cells.filter(like="status").astype(str)
    ran_out = states.apply(lambda column: column.str.contains(OUT_OF_BUDGET)).any(axis=1)
    raised = cells["percentage"].astype(str).str.contains("[1-9]") & (kind == "biddingadjustment")
    facts = {
        "cap": of_campaign(budgets.where(budgets > 0)).astype(float),
        "strategy": strategy.where(strategy.notna(), "").astype(str),
        "at_cap": campaign[own].isin(campaign[ran_out]),
        "placements": campaign[own].isin(campaign[raised]),
        "enhanced": campaign[own].isin(campaign[cells["enhanced"].map(plain) == "enabled"]),
        "mobile_modifier": campaign[own].isin(campaign[cells["mobile_modifier"].astype(str).str.contains("[1-9]")]),
        **{
            role: pd.to_datetime(of_campaign(_dates(stated(role)[kind == "campaign"]).astype(object)))
            for role in ("first_day", "last_day")
        },
    }
    return pd.DataFrame(facts)


def _dates(cells: pd.Series) -> pd.Series:
    cells = cells.dropna()
    days = parse_days(cells, None)[0] if len(cells) else np.array([], "datetime64[D]")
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
