"""The trust region: how far bids may rise. Far from its data a model is wrong in ways that its variance does not show.

The region ends where the budget may run out (budget_level.py), within two bounds. It never passes twice the highest bid
tried. And it always reaches as far as is likely to double the spend: nearly twice that bid where spend rises slowly
with the bids, and hardly past it in a steep or bursty market. The next bid on the grid is always allowed. The opening
(opening.py) has bounds of its own.
"""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import Evidence
from safebid_agents.rules.budget_level import BudgetLevel
from safebid_agents.rules.settings import Settings
from safebid_agents.tables import break_even_bids

RISE = 2.0  # the "twice" and the "double" above


def trust_region(evidence: Evidence, budget_level: BudgetLevel, settings: Settings) -> NDArray[np.bool_]:
    """Per subcampaign and bid, whether it may be played. The next bid above the highest tried always may."""
    campaign = evidence.campaign
    grid = campaign.bid_table
    if not settings.bounded:
        return grid >= 0
    highest = evidence["bids"].max(axis=0, initial=0.0)
    least_rise = max(RISE**budget_level.inverse_elasticity, settings.least_rise)
    # Accept less chance of overspending where spend is steep or bursty.
    level = budget_level.quantile(settings.overshoot_chance * budget_level.inverse_elasticity)
    edge = level * break_even_bids(campaign)
    edge = np.where(highest > 0, edge.clip(least_rise * highest, RISE * highest), edge)
    next_up = (grid <= highest[:, None]).sum(axis=1, keepdims=True)
    return (grid <= edge[:, None]) | (np.arange(grid.shape[1]) <= next_up)
