"""The reason for each change, and for a change that is not made, in figures that an owner can check."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.reading.accounts.account import Account
from safebid_advice.stepping.stopping import Limit
from safebid_advice.stepping.what_if import WhatIf
from safebid_advice.writing.words import Words, count_text
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.internal.text import money

# A placement is named if it has this share of its campaign's spend, and earns under this share of the others' ROI.
PLACEMENT_SPEND = 0.2
PLACEMENT_ROI = 0.5
LEAST_ORDERS = 5  # that the campaign's other placements must have, or the difference may be luck
PLACEMENTS_NAMED = 3
# An owner expects a cut where this many clicks brought no sale, if they cost what an order may, or this share of all.
MANY_CLICKS = 10
REAL_MONEY = 0.01
# And a rise where this many orders, or else clicks, came at this multiple of the floor.
PROVEN_ORDERS, PROVEN_CLICKS = 3, 30
FAR_INSIDE = 2.0
SMALL_KEYWORD = 0.02  # of the account's spend


def with_reasons(table: pd.DataFrame, what_if: WhatIf, today: Ints, words: Words) -> pd.DataFrame:
    """`Advice.subcampaigns`, with its columns `why` and `why_kept`."""
    path, limits = what_if.path, what_if.limits
    floors = {name: _floor(limits, name) for name in table["campaign"].unique()}
    floor = table["campaign"].map(floors)
    why, why_kept = [""] * len(table), [""] * len(table)
    for at, row in table[table["state"] == "changed"].to_dict("index").items():
        why[at] = why_changed(row, bool(path.today[at] == today[at]), floors[row["campaign"]], words)

    clicks, orders, spend, revenue = (table[f"actual_{key}"] for key in ("clicks", "conversions", "spend", "revenue"))
    floor = floor.where(floor > 0, float(ratio(revenue.sum(), spend.sum())))
    an_order = ratio(revenue.sum(), orders.sum(), np.inf)
    is_costly = (spend * floor >= an_order) | (spend >= REAL_MONEY * spend.sum())
    loses = (revenue == 0) & ~(orders > 0) & (clicks >= MANY_CLICKS) & is_costly
    is_proven = (orders >= PROVEN_ORDERS) | (orders.isna() & (clicks >= PROVEN_CLICKS))
    wins = is_proven & (spend > 0) & (revenue >= FAR_INSIDE * floor * spend)
    may_rise = np.isin(table.index, path.owners[path.bids > today[path.owners]])
    may_move = np.where(wins, may_rise, path.lowest < today)
    is_small = table["spend"] < SMALL_KEYWORD * table["spend"].sum()
    for at, row in table[(table["state"] == "kept") & (wins | loses)].to_dict("index").items():
        why_kept[at] = _why_kept(row, bool(may_move[at]), bool(is_small[at]), floor[at], words)
    return table.assign(why=why, why_kept=why_kept)


def _why_kept(row: Mapping[Any, Any], may_move: bool, is_small: bool, floor: float, words: Words) -> str:
    spent, wins = f"{money(row['actual_spend'])} on {_evidence(row)}", row["actual_revenue"] > 0
    record = f"It spent {spent} without a sale"
    if wins:
        record = f"It has {words.of_roi(row['actual_revenue'] / row['actual_spend'])}, from {spent}"
    move = "a rise" if wins else "a cut"
    if not may_move and is_small:
        return f"{record}, but {move} would move too little money to be worth a change"
    if not may_move:
        return f"{record}, but no {move[2:]} within the bounds on bids is expected to help"
    if wins:
        return f"{record}, but its extra clicks would cost more, and the limits leave no room for them"
    roi = float(ratio(row["revenue"], row["spend"]))
    luck = "That may be bad luck" if roi >= floor else "Other bids are cut first, or no cut is needed"
    return f"{record}. {luck}: going by the other keywords, it is expected to have {words.of_roi(roi)}"


def why_changed(row: Mapping[Any, Any], may_stay: bool, floor: float, words: Words) -> str:
    """The reason for a row of `Advice.subcampaigns`, judged by only the clicks that the change adds or gives up."""
    if not may_stay:
        return "Today's bid is outside the bounds that you set"
    rises = row["bid"] > row["today"]
    if row["spend_change"] == 0 or (row["spend_change"] > 0) != rises:
        return "The history does not tell these bids apart"
    roi = max(row["revenue_change"] / row["spend_change"], 0.0)
    clicks = "The extra clicks" if rises else "The clicks given up" if row["bid"] else "Its clicks"
    why = f"{clicks} are expected to have {words.of_roi(roi)}"
    record_is_good = ratio(row["actual_revenue"], row["actual_spend"], float("inf")) >= floor
    if rises and not row["actual_revenue"]:
        return f"It has no sale yet, but only {_evidence(row)}. Going by the account's other keywords, {_lower(why)}"
    if rises and roi < floor:
        return f"{why}. That misses your limit, but the other keywords leave room for it"
    if rises:
        return why if record_is_good else f"{why}. Its record, on {_evidence(row)}, may be bad luck"
    if not record_is_good or not row["actual_revenue"] or not floor:
        return why + (", and the money does more elsewhere" if roi >= floor else "")
    price = row["value_per_click"] / roi if roi else 0.0
    own_price = row["actual_spend"] / row["actual_clicks"] if row["actual_clicks"] else 0.0
    return (
        f"Its record is inside your limit, on {_evidence(row)} at {money(own_price)}. But {_lower(why)}: each "
        f"adds {money(price)} to the spend, and brings about {money(row['value_per_click'])}"
        + (". The money does more elsewhere" if roi >= floor else "")
    )


def placement_advice(account: Account, limits: Mapping[str | None, Limit], words: Words) -> list[str]:
    """Where a placement that a campaign bids extra for misses the floor by far, change that extra first."""
    revenue = "conversions" if account.counts_conversions else "revenue"
    found = []
    for own in sorted(account.placements, key=lambda own: -own["spend"]):
        floor = _floor(limits, own["campaign"])
        roi = own[revenue] / own["spend"]
        other_roi = float(ratio(own[f"other_{revenue}"], own["other_spend"]))
        is_large = own["spend"] >= PLACEMENT_SPEND * (own["spend"] + own["other_spend"])
        is_poor = roi < min(floor, PLACEMENT_ROI * other_roi) and own["other_conversions"] >= LEAST_ORDERS
        if is_large and is_poor and own["campaign"] in account.campaigns:
            found.append(
                f"change a placement first: in {own['campaign']!r}, {own['placement']!r} is bid up by "
                f"{own['percentage']:g}% and has {words.of_roi(roi)}, where the rest has {words.of_roi(other_roi)}. "
                "Lower that adjustment before you cut this campaign's bids, and ask again in a week"
            )
    return found[:PLACEMENTS_NAMED]


def _floor(limits: Mapping[str | None, Limit], campaign: str) -> float:
    return limits.get(campaign, limits[None]).min_roi or limits[None].min_roi


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _evidence(row: Mapping[Any, Any]) -> str:
    return f"{count_text(row['actual_clicks'])} clicks"
