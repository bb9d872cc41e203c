"""The budget level: the level of bids that exhausts the budget, judged from the account's daily spend alone.

On the first days a curve model has too little to go by. This asks a smaller question. A subcampaign's break-even bid is
its value per click over the ROI floor, and a `level` is one multiple of those for all subcampaigns. The account's
spend, in budgets, is taken to be an S-curve of that level:

    spend = SIZE / (1 + (SIZE − 1) × (budget level / level) ** steepness)

The budget level and the steepness are unknown, so they lie on a grid, where Bayes' rule weighs them by the days seen.
It also weighs whether the days are calm or bursty.
"""

from typing import NamedTuple

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.tables import break_even_bids
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

LOG_LEVELS = np.linspace(-5.5, 1.5, 59)  # the grid of levels: logs of a level over that of the top bids
STEEPNESS = np.geomspace(1, 16, 7)  # from spend in proportion to the bid, to rivals within a tenth of each other
SIZE = 4.0  # what winning every auction would cost, in budgets
NOISES = (0.15, 1.1)  # the sd of the log of a day's spend: a calm account, and one whose days come in bursts
LEAST_SPEND = 0.003  # a spend under this share of the budget says nothing of the curve's shape
DAYS = 8  # only this many of the latest days are used

# The budget level's prior is a sum of two heavy-tailed bumps. Each is (its level, the sd of the level's log, its
# weight).
NEAR_BREAK_EVEN = (1.0, 0.3, 1.0)
BELOW_THE_TOP = (0.3, 0.8, 2.0)  # this level is a share of the top bids'

_STEEP = np.exp(STEEPNESS[:, None] * (LOG_LEVELS[:, None, None] - LOG_LEVELS))  # (budget levels, steepnesses, levels)


class BudgetLevel(NamedTuple):
    """The posterior of the level of bids that exhausts the budget."""

    log_levels: Floats
    below: Floats  # the chance that the budget level lies below each of these levels
    # 1 / the elasticity of spend in the bids, times the chance that days are calm. It is near 1 where a step too far
    # is cheap and shows at once, and near 0 in a steep or bursty market.
    inverse_elasticity: float

    def quantile(self, chance: Floats | float) -> Floats:
        """The level of bids that is above the budget level with this chance."""
        return np.exp(np.interp(chance, self.below, self.log_levels))


def budget_level_of(evidence: Evidence) -> BudgetLevel:
    campaign = evidence.campaign
    unit = break_even_bids(campaign)
    top = float(ratio(campaign.bid_table[:, -1].sum(), unit.sum())) or 1.0
    prior = _bump(LOG_LEVELS + np.log(top), *NEAR_BREAK_EVEN) + _bump(LOG_LEVELS, *BELOW_THE_TOP)
    belief = prior[:, None] * _likelihood(evidence, top * unit)
    belief /= belief.sum()
    of_levels = belief.sum(axis=(0, 2))
    steepness = belief.sum(axis=(0, 1)) @ STEEPNESS
    calm = belief[0].sum()
    return BudgetLevel(LOG_LEVELS + np.log(top), of_levels.cumsum() - of_levels / 2, float(calm / steepness))


def _bump(log_levels: Floats, level: float, sd: float, weight: float) -> Floats:
    return weight * _student((log_levels - np.log(level)) / sd) / sd


def _student(miss: Floats) -> Floats:
    """The shape of Student's t with four degrees of freedom, under which one odd day decides little."""
    return (1 + miss**2 / 4) ** -2.5


def _likelihood(evidence: Evidence, top_bids: Floats) -> Floats:
    """The likelihood of the days' total spend, with the shape (noises, budget levels, steepnesses)."""
    campaign = evidence.campaign
    days = np.flatnonzero(evidence["bids"].any(axis=1) & (evidence["spend"].any(axis=1) | (evidence.weights > 0)))
    days = days[-DAYS:]
    # Exploratory bids (opening.py) lie far above the others, so their spend counts as a separate observation.
    levels = evidence["bids"][days] / top_bids
    far_above = levels > 2 * np.median(levels, axis=1, keepdims=True)
    has_explorers = far_above.any(axis=1)
    counted = np.concatenate([~far_above, far_above[has_explorers]])
    days = np.concatenate([days, days[has_explorers]])
    bids = evidence["bids"][days] * counted
    seen = (evidence["spend"][days] * counted).sum(axis=1) / campaign.budget

    # Each subcampaign is taken to spend an even share of what the account would at its level.
    places = np.interp(bids / top_bids, np.exp(LOG_LEVELS), np.arange(len(LOG_LEVELS))).round().astype(int)
    shares = np.zeros((len(LOG_LEVELS), len(days)))
    np.add.at(shares, (places, np.arange(len(days))[:, None]), (bids > 0) / campaign.n_subcampaigns)
    expected = np.tensordot(SIZE / (1 + (SIZE - 1) * _STEEP), shares, 1)

    # Noise is in proportion to the spend, but never less than a click's price, or than what is there at no volume.
    least_noise = (
        LEAST_SPEND + (evidence.additive_noise("spend") * np.sqrt(bids.shape[1]) + bids.mean(axis=1)) / campaign.budget
    )
    likelihoods = []
    for noise in NOISES:
        # Noise is skewed: the usual day brings less than the average one.
        usual = expected * np.exp(-(noise**2) / 2)
        scale = noise / least_noise
        miss = (np.arcsinh(seen * scale) - np.arcsinh(usual * scale)) / noise
        likelihoods.append(_student(miss).prod(axis=-1) / np.hypot(seen * scale, 1).prod())
    return np.array(likelihoods)
