"""Stand-ins for a budget that is infinite, or so large that it says nothing about the size of an account."""

from safebid_gym.campaign import Campaign
from safebid_gym.internal.limits import MAX_VALUE

LOOSEST_DAYS = 30.0
LOOSEST_CLICKS = 300.0


def finite_budget(campaign: Campaign) -> float:
    """The budget, for sums that must stay finite. With no budget, it is larger than any that can be set."""
    return min(campaign.budget, MAX_VALUE)


def spend_scale(campaign: Campaign, largest_spend: float = 0.0) -> float:
    """The budget as a unit of money, brought nearer if it is far out of reach.

    It is at most `LOOSEST_DAYS` times the largest day's spend, or if that is more, `LOOSEST_CLICKS` at each top bid.
    """
    top_bids = float(campaign.bid_table[:, -1].sum()) or 1.0
    return min(campaign.budget, max(LOOSEST_DAYS * largest_spend, LOOSEST_CLICKS * top_bids))


def budget_or_scale(campaign: Campaign, largest_spend: float = 0.0) -> float:
    """The budget, however large, or `spend_scale` if there is none."""
    return campaign.budget if campaign.budget < MAX_VALUE else spend_scale(campaign, largest_spend)
