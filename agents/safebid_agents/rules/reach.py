"""How far bids may rise. Far from its data a model is wrong in ways that its variance does not show."""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.observations import FIRST_WEEK
from safebid_agents.rules.progress import Progress

# (until this day, times the highest bid tried, plus this share of the top bid): bold while little is spent.
STAGES = ((3, 2.5, 0.02), (FIRST_WEEK, 1.5, 0.06), (np.inf, 1.3, 0.06))
LONGEST_LEAP = 0.2  # of the top bid, past the highest tried


def near_the_tried(progress: Progress) -> NDArray[np.bool_]:
    """Per subcampaign and bid, whether it is not far above the highest tried. The next one up always is in reach."""
    grid, highest = progress.campaign.bid_table, progress.highest[:, None]
    top = grid[:, -1:]
    growth, step = next((growth, step) for until, growth, step in STAGES if progress.days < until)
    furthest = np.minimum(growth * highest + step * top, highest + LONGEST_LEAP * top)
    next_up = np.arange(grid.shape[1]) <= (grid <= highest).sum(axis=1, keepdims=True)
    return (grid <= furthest) | next_up
