"""What a rule remembers of the bids played."""

import numpy as np

from safebid_agents.observations import Day, days_after
from safebid_gym import Campaign


class Progress:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign, self.days = campaign, 0
        self.last = np.zeros(campaign.n_subcampaigns, np.int64)  # the action nearest to the last day's bids
        self.highest = np.zeros(campaign.n_subcampaigns)  # each subcampaign's highest bid so far

    def add(self, day: Day) -> None:
        self.days = days_after(self.days, day)
        self.last = self.campaign.nearest_action(day.bids)
        self.highest = np.maximum(self.highest, day.bids)
