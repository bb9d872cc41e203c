"""What a bulk download says of each keyword: its own row, and what it inherits from its ad group and campaign."""

import numpy as np
import pandas as pd

from safebid_advice.checks import check_amounts, refuse_rows
from safebid_advice.platforms import GOOGLE, Platform
from safebid_advice.reports import table
from safebid_advice.reports.columns import Layout
from safebid_advice.reports.numbers import parse_numbers
from safebid_advice.reports.titles import OUT_OF_BUDGET, STOPPED
from safebid_advice.vocabulary import plain
from safebid_gym import SafeBidError

BID_ON = ("keyword", "producttargeting")  # the kinds of row that get a bid
NOT_DAILY = "total|lifetime|month"  # kinds of budget


def kinds_of(cells: pd.DataFrame, platform: Platform) -> pd.Series:
    """The kind of each row, in plain English form: "keyword", "adgroup", "campaign" and so on."""
    if platform is not GOOGLE:
        return cells["kind"].map(plain).replace(dict(platform.kinds))
    kind = cells["match_type"].map(plain)
    tests = {
        "negative": kind.str.contains("negative"),
        "keyword": cells["subcampaign"] != "",
        # The rows of ads and audiences name an ad group too, but they have a status.
        "adgroup": (cells["ad_group"] != "") & (kind == "") & (cells["status"] == ""),
        "campaign": (cells["ad_group"] == "") & ((cells["budget"] != "") | (cells["strategy"] != "")),
    }
    return pd.Series(np.select([test.to_numpy(bool) for test in tests.values()], list(tests), "other"), cells.index)


def keywords_of(
    cells: pd.DataFrame, kind: pd.Series, platform: Platform, layout: Layout, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """A table of the keywords, with their names, `bid`, `inherits` and `paused`; and the file's decimal mark.

    `inherits` is true where a keyword has no bid of its own, and so uses its ad group's default.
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
    states = cells.filter(like="status").astype(str)
    stopped = states.apply(lambda column: column.str.contains(STOPPED)).any(axis=1)
    for place, parent in ((campaign, "campaign"), (group, "adgroup")):
        stopped |= place.isin(place[stopped & (kind == parent) & (campaign != "")])
    defaults = money["default_bid"].fillna(money["bid"])[kind == "adgroup"].groupby(group).first()
    bid = money["bid"].fillna(money["default_bid"]).fillna(group.map(defaults).astype(float))

    own = cells[kind.isin(BID_ON)].copy()
    for role, other in (("subcampaign", "target"), ("keyword_id", "target_id")):
        if other in own:
            own[role] = own[role].where(own[role] != "", own[other])
    keywords = table.parts_of(own[[role for role in own if role in layout.roles or (own[role] != "").any()]])
    for role in ("keyword_id", "ad_group_id"):
        if role in platform.found_by:
            ids = keywords.get(role, own[role])
            refuse_rows(
                ids, ids == "", f"has no {role.replace('_id', ' ID').replace('_', ' ')}; download the file again"
            )
    keywords = keywords.assign(bid=bid, inherits=money["bid"].isna(), paused=stopped)
    return keywords, "," if notes or decimal == "," else "."


def campaign_facts(cells: pd.DataFrame, kind: pd.Series, platform: Platform, decimal: str | None) -> pd.DataFrame:
    """For each keyword's row, its campaign's daily budget (`cap`) and bid `strategy`, and two flags.

    `at_cap` says that the campaign has run out of budget, and `placements` that it adjusts bids by placement.
    """
    cells = cells.reindex(columns=[*{*cells, "budget_type", "inherited_strategy", "percentage"}], fill_value="")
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
    }
    return pd.DataFrame(facts)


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
