"""What a click is worth, as an analyst would work it out. The baselines use this."""

import numpy as np

from safebid_agents.observations import Day
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import revenue_seen

PRIOR_SALES = 3.0  # a keyword's value per click is smoothed with so many sales' worth of the account's


class SmoothedValues:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._revenue = np.zeros(campaign.n_subcampaigns)
        self._sales = 0.0
        self.clicks = np.zeros(campaign.n_subcampaigns)

    def update(self, day: Day) -> None:
        revenue = revenue_seen(self._campaign, day).clip(0)
        self.clicks = self.clicks + day.served * day.clicks.clip(0)
        self._revenue = self._revenue + revenue
        self._sales += day.get("conversions", revenue > 0).sum()

    def values(self) -> Floats:
        if self._campaign.values_known or not (self._sales and self._revenue.any()):
            return self._campaign.value_per_click
        borrowed_clicks = PRIOR_SALES * self.clicks.sum() / self._sales
        return ratio(self._revenue + PRIOR_SALES * self._revenue.sum() / self._sales, self.clicks + borrowed_clicks)
