"""What a rule remembers of the bids played."""

import numpy as np

from safebid_agents.observations import Day
from safebid_gym import Campaign


class Progress:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign, self.days = campaign, 0
        self.last = np.zeros(campaign.n_subcampaigns, np.int64)  # the action nearest to the last day's bids
        self.highest = np.zeros(campaign.n_subcampaigns)  # each subcampaign's highest bid so far
        self.tried = campaign.bid_table == 0  # (subcampaigns, bids). A pause needs no trying
        self.most_spent = 0.0  # on one day

    def add(self, day: Day) -> None:
        self.days += 1
        self.last = self.campaign.nearest_action(day.bids)
        self.highest = np.maximum(self.highest, day.bids)
        self.tried[np.arange(len(self.last)), self.last] = True
        self.most_spent = max(self.most_spent, day.spend.sum())
