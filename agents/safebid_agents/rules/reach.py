"""How far bids may rise. Far from its data a model is wrong in ways that its variance does not show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from safebid_agents.posterior import UNCROWDED
from safebid_agents.rules.progress import Progress
from safebid_gym.internal.arithmetic import ratio


@dataclass(frozen=True)
class Reach:
    growth: float = 1.3  # times the highest bid tried,
    step: float = 0.8  # plus this share of the account's usual highest, so that one left behind can catch up

    def __call__(self, progress: Progress) -> NDArray[np.bool_]:
        """Per subcampaign and bid, whether it is in reach. The next one above the highest tried always is."""
        grid, highest = progress.campaign.bid_table, progress.highest[:, None]
        usual = grid[:, -1:] * np.median(ratio(highest, grid[:, -1:]))
        step = self.step * min(UNCROWDED / len(grid), 1.0)  # many leaping at once would add up
        next_up = np.arange(grid.shape[1]) <= (grid <= highest).sum(axis=1, keepdims=True)
        return (grid <= self.growth * highest + step * usual) | next_up
