"""The advice for each subcampaign and each campaign, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice.learner import Learner
from safebid_advice.what_if import WhatIf
from safebid_advice.words import Words, words_for
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.forecast import Z_95
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.stepping import Limit
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

NEAR_CAP = 0.85  # a campaign that spends less than this share of its cap would gain nothing from a higher one
CAPS_TRIED = 20  # a higher cap is tried for at most this many campaigns, the largest first


def bands_of(outlook: Outlook) -> dict[str, Floats]:
    """The revenue and spend curves and the ends of their 95% bands, each of shape (subcampaigns, bids)."""
    tables: dict[str, Floats] = {}
    sd = outlook.cell_sd()
    for name, curve in (("revenue", REVENUE), ("spend", SPEND)):
        mean, half = outlook.mean[curve], Z_95 * sd[curve]
        tables |= {name: mean, f"{name}_low": np.maximum(mean - half, 0.0), f"{name}_high": mean + half}
    return tables


def subcampaign_table(
    learner: Learner,
    bands: dict[str, Floats],
    action: Ints,
    may_stay: NDArray[np.bool_],
    limits: Mapping[str | None, Limit],
    values: Floats | None,
) -> pd.DataFrame:
    """A row per subcampaign, with its advised bid, what to expect of it, and the reason for any change.

    `today` and `bid` are NaN where the bid is not known. The `actual_` columns are totals over the whole report.
    """
    campaign, account, today = learner.campaign, learner.account, learner.today
    each = np.arange(len(action))
    bids = {"today": account.today, "bid": np.where(action == today, account.today, campaign.bids_of(action))}
    actual = {key: table.sum(axis=0).round(8) for key, table in account.outcomes().items()}
    table = pd.DataFrame(
        {"subcampaign": campaign.names}
        | {name: np.where(account.bid_known, own, np.nan) for name, own in bids.items()}
        | {name: band[each, action] for name, band in bands.items()}
        | {"value_per_click": campaign.value_per_click, "value_per_click_sd": learner.values.sd}
        | {f"{name}_change": bands[name][each, action] - bands[name][each, today] for name in ("revenue", "spend")}
    )
    facts = {
        "keyword": account.keywords,
        "campaign": account.campaigns,
        "actual_clicks": actual["clicks"],
        "actual_conversions": actual.get("conversions", np.nan),
        "actual_spend": actual["spend"],
        "actual_revenue": actual["revenue"] if values is None else actual["clicks"] * values,
    }
    table = table.assign(held=account.held, why="", **facts)
    words = words_for(account.counts_conversions)
    for index, row in table[action != today].to_dict("index").items():
        floor = limits.get(row["campaign"], limits[None]).min_roi or limits[None].min_roi
        table.at[index, "why"] = _why(row, bool(may_stay[index]), floor, words)
    return table


def campaign_table(subcampaigns: pd.DataFrame, what_if: WhatIf) -> pd.DataFrame:
    """A row per campaign, the largest spend first. A limit that a campaign lacks is NaN.

    `extra_revenue` is what a higher cap would add. It is NaN unless the campaign spends close to its cap.
    """
    named = subcampaigns[subcampaigns["campaign"] != ""]
    table = named.groupby("campaign")[["revenue", "spend", "revenue_change", "spend_change"]].sum()
    table = table.sort_values("spend", ascending=False, kind="stable")
    for key in ("cap", "budget", "min_roi"):
        own = {name: getattr(limit, key) for name, limit in what_if.limits.items() if name is not None}
        table[key] = pd.Series(own, dtype=float).replace([np.inf, 0.0], np.nan)
    capped = table.index[table["spend"] >= NEAR_CAP * table["cap"]][:CAPS_TRIED]
    table["extra_revenue"] = pd.Series({name: what_if.gain_from_cap(name) for name in capped}, dtype=float)
    return table.reset_index()


def curve_table(learner: Learner, bands: dict[str, Floats]) -> pd.DataFrame:
    """A row per subcampaign and bid, with the curves and their bands. Subcampaigns with no known bid are left out."""
    campaign = learner.campaign
    at = np.nonzero((campaign.bid_table < campaign.bid_table[:, -1:]) & learner.account.bid_known[:, None])
    columns = {"subcampaign": pd.Categorical.from_codes(at[0], campaign.names), "bid": campaign.bid_table[at]}
    return pd.DataFrame(columns | {name: table[at] for name, table in bands.items()})


def _why(row: dict[Any, Any], may_stay: bool, floor: float, words: Words) -> str:
    """The reason for a change of bid, judged by only the clicks that the change adds or gives up."""
    if not may_stay:
        return "Today's bid is outside the bounds that you set"
    rises = row["bid"] > row["today"]
    if row["spend_change"] == 0 or (row["spend_change"] > 0) != rises:
        return "The history does not tell these bids apart"
    roi = max(row["revenue_change"] / row["spend_change"], 0.0)
    record_is_good = ratio(row["actual_revenue"], row["actual_spend"], np.inf) >= floor
    if rises:
        why = f"Extra clicks are expected to have {words.of_roi(roi)}"
        if roi < floor:
            return f"{why}. That misses the floor, but the other keywords leave room for it"
        return why + ("" if record_is_good else ". Its record so far may be bad luck")
    clicks = "The clicks given up" if row["bid"] else "Its clicks"
    if roi >= floor:
        return f"{clicks} are expected to have {words.of_roi(roi)}, and the money does more elsewhere"
    why = f"{clicks} are expected to have {words.of_roi(roi)}"
    return why + (", though its record is better" if record_is_good else "")
