"""The advice for each subcampaign, as tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice.learner import Learner
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.forecast import Z_95
from safebid_agents.rules.outlook import Outlook
from safebid_gym.internal.checks import Floats, Ints


def bands_of(outlook: Outlook) -> dict[str, Floats]:
    """Each curve with its 95% band: (subcampaigns, bids) each."""
    tables: dict[str, Floats] = {}
    sd = outlook.cell_sd()
    for name, curve in (("revenue", REVENUE), ("spend", SPEND)):
        mean, half = outlook.mean[curve], Z_95 * sd[curve]
        tables |= {name: mean, f"{name}_low": np.maximum(mean - half, 0.0), f"{name}_high": mean + half}
    return tables


def subcampaign_table(
    learner: Learner, bands: dict[str, Floats], action: Ints, offered_today: NDArray[np.bool_]
) -> pd.DataFrame:
    """`today` and `bid` are NaN where the bid is not known."""
    campaign, account, each = learner.campaign, learner.account, np.arange(len(action))
    today = learner.today
    bids = {"today": account.today, "bid": np.where(action == today, account.today, campaign.bids_of(action))}
    table = pd.DataFrame(
        {"subcampaign": campaign.names}
        | {name: np.where(account.bid_known, own, np.nan) for name, own in bids.items()}
        | {name: band[each, action] for name, band in bands.items()}
        | {"value_per_click": campaign.value_per_click, "value_per_click_sd": learner.values.sd}
        | {f"{name}_change": bands[name][each, action] - bands[name][each, today] for name in ("revenue", "spend")}
    )
    facts = zip(
        table["bid"], table["today"], table["revenue_change"], table["spend_change"], offered_today, strict=True
    )
    return table.assign(held=account.held, why=[_why(*own, campaign.min_roi) for own in facts])


def curve_table(learner: Learner, bands: dict[str, Floats]) -> pd.DataFrame:
    """Without the subcampaigns whose bid is not known."""
    campaign = learner.campaign
    at = np.nonzero((campaign.bid_table < campaign.bid_table[:, -1:]) & learner.account.bid_known[:, None])
    columns = {"subcampaign": pd.Categorical.from_codes(at[0], campaign.names), "bid": campaign.bid_table[at]}
    return pd.DataFrame(columns | {name: table[at] for name, table in bands.items()})


def _why(bid: float, today: float, revenue: float, spend: float, may_stay: bool, floor: float) -> str:
    """The reason for a change, from the ROI of just the clicks that it adds or gives up."""
    if bid == today or np.isnan(bid):
        return ""
    if not may_stay:
        return "Today's bid is outside the bounds that you set"
    if spend * (bid - today) <= 0 or revenue * (bid - today) < 0:
        return "The history does not tell these bids apart; this tries the other"
    roi = revenue / spend
    if bid > today:
        return f"Extra clicks have an ROI of {roi:.1f}" + (", which the others make up for" if roi < floor else "")
    clicks = "The clicks given up" if bid else "Its clicks"
    return f"{clicks} have an ROI of {roi:.1f}, " + ("under the floor" if roi < floor else "less than other keywords'")
