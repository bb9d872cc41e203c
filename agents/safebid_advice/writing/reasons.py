"""The reason for each change, in figures that an owner can check."""

from collections.abc import Mapping
from typing import Any

from safebid_advice.reading.account import Account
from safebid_advice.stepping.stopping import Limit
from safebid_advice.writing.words import Words, count_text, words_for
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.text import money

# A placement is named if it has this share of its campaign's spend, and earns under this share of the others' ROI.
PLACEMENT_SPEND = 0.2
PLACEMENT_ROI = 0.5
LEAST_ORDERS = 5  # that the campaign's other placements must have, or the difference may be luck
PLACEMENTS_NAMED = 3


def why_changed(row: Mapping[Any, Any], may_stay: bool, floor: float, words: Words) -> str:
    """The reason for a row of `Advice.subcampaigns`, judged by only the clicks that the change adds or gives up."""
    if not may_stay:
        return "Today's bid is outside the bounds that you set"
    rises = row["bid"] > row["today"]
    if row["spend_change"] == 0 or (row["spend_change"] > 0) != rises:
        return "The history does not tell these bids apart"
    roi = max(row["revenue_change"] / row["spend_change"], 0.0)
    clicks = "The extra clicks" if rises else "The clicks given up" if row["bid"] else "Its clicks"
    why = f"{clicks} are expected to have {words.of_cost(roi)}"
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


def placement_advice(account: Account, limits: Mapping[str | None, Limit]) -> list[str]:
    """Where a placement that a campaign bids extra for misses the floor by far, change that extra first."""
    words = words_for(account.counts_conversions)
    revenue = "conversions" if account.counts_conversions else "revenue"
    found = []
    for own in sorted(account.placements, key=lambda own: -own["spend"]):
        floor = limits.get(own["campaign"], limits[None]).min_roi or limits[None].min_roi
        roi = own[revenue] / own["spend"]
        other_roi = float(ratio(own[f"other_{revenue}"], own["other_spend"]))
        is_large = own["spend"] >= PLACEMENT_SPEND * (own["spend"] + own["other_spend"])
        is_poor = roi < min(floor, PLACEMENT_ROI * other_roi) and own["other_conversions"] >= LEAST_ORDERS
        if is_large and is_poor and own["campaign"] in account.campaigns:
            found.append(
                f"change a placement first: in {own['campaign']!r}, {own['placement']!r} is bid up by "
                f"{own['percentage']:g}% and has {words.of_cost(roi)}, where the rest has {words.of_cost(other_roi)}. "
                "Lower that adjustment before you cut this campaign's bids, and ask again in a week"
            )
    return found[:PLACEMENTS_NAMED]


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _evidence(row: Mapping[Any, Any]) -> str:
    return f"{count_text(row['actual_clicks'])} clicks"
