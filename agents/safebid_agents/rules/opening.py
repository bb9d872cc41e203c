"""Bids for the days on which the models have too little to go by: the opening, and probes from a pause.

In the opening, all subcampaigns bid one level: the same multiple of their break-even bids (budget_level.py). It rises
day by day, as fast as the budget is likely to allow, and may fall if noise hides an overspend. From eight subcampaigns
up, a quarter of them place higher, exploratory bids, which find the level that exhausts the budget sooner.
"""

from itertools import compress

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.rules.budget_level import BudgetLevel
from safebid_agents.rules.settings import Settings
from safebid_agents.rules.trust_region import RISE
from safebid_agents.solving import unpaused
from safebid_agents.tables import break_even_bids
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

OPENING, PROBING, PAUSED = "opening", "probing", "paused"
LEAST_GROWTH = 1.5  # the opening ends when it can no longer raise the bids by this factor
# The chance that a bid lies above the level that exhausts the budget. The exploratory bids' chances are spread evenly
# from 0 to the first number, and all other bids have the second.
EXPLORER_CHANCE = 0.2
OTHERS_CHANCE = 0.006
CLEARLY = 3.0  # a spend is told from noise at so many standard deviations
PROBE_SPACING = 3  # a market that cannot pay is probed after 1, 3, 9, 27... paused days in all


def opening_bids(evidence: Evidence, budget_level: BudgetLevel, settings: Settings) -> Ints | None:
    """Today's bids in the opening, or None once the models can take over."""
    campaign = evidence.campaign
    spend, noise = _spend_and_noise(evidence)
    # The latest days may together show a spend that none of them does alone.
    has_spent = bool((spend[::-1].cumsum() > CLEARLY * np.sqrt((noise[::-1] ** 2).cumsum())).any())
    if not settings.bounded or _is_over(evidence, has_spent or bool((spend > CLEARLY * noise).any())):
        return None

    unit = break_even_bids(campaign)
    last_level = np.median(evidence["bids"][-1:].sum(axis=0) / unit)
    levels = budget_level.quantile(_chances(evidence, budget_level, settings))
    if has_spent:
        levels = np.minimum(levels, campaign.bid_table[:, -1] / unit).clip(max=_level_at_the_floor(evidence))
        return unpaused(campaign, levels * unit) if np.median(levels) >= LEAST_GROWTH * last_level else None
    if (spend + CLEARLY * noise)[-1:].sum() > campaign.budget:
        # The noise may hide an overspend, so the bids go where the budget level says, up or down.
        return unpaused(campaign, budget_level.quantile(EXPLORER_CHANCE / 2) * unit)
    # The last day clearly spent little, so every bid rises.
    levels = np.maximum(levels, RISE**budget_level.inverse_elasticity * last_level)
    next_up = np.minimum(campaign.nearest_action(last_level * unit) + 1, campaign.grid_sizes - 1)
    return np.maximum(unpaused(campaign, levels * unit), next_up)


def probe_bids(evidence: Evidence) -> Ints | None:
    """The bids of the cheapest day that clearly spent, to be tried again; or None if no such probe is due.

    A paused agent learns nothing, so it probes, ever more seldom. If that day spent over half the budget, its bids are
    halved.
    """
    spend, noise = _spend_and_noise(evidence)
    telling = np.flatnonzero(spend > CLEARLY * noise)
    is_due = evidence.statuses.count(PAUSED) >= PROBE_SPACING ** evidence.statuses.count(PROBING)
    if not (is_due and len(telling)):
        return None
    cheapest = telling[spend[telling].argmin()]
    bids = evidence["bids"][cheapest]
    if spend[cheapest] > evidence.campaign.budget / 2:
        bids = bids / RISE
    return np.where(bids > 0, unpaused(evidence.campaign, bids), 0)


def _is_over(evidence: Evidence, any_spend_shows: bool) -> bool:
    """A day of bids that the agent did not choose, as in a past, ends the opening. It resumes if no spend shows."""
    statuses = set(compress(evidence.statuses, evidence["bids"].any(axis=1)))
    others_have_bid = None in statuses
    models_took_over = bool(statuses - {OPENING}) and any_spend_shows
    at_the_top = (evidence["bids"].max(axis=0, initial=0.0) >= evidence.campaign.bid_table[:, -1]).all()
    return bool(others_have_bid or models_took_over or at_the_top)


def _chances(evidence: Evidence, budget_level: BudgetLevel, settings: Settings) -> Floats:
    """Per subcampaign, the chance to take that its opening bid lies above the level that exhausts the budget."""
    campaign = evidence.campaign
    count = campaign.n_subcampaigns
    explorers = np.arange(int(settings.explorers * count))
    # One exploratory bid cannot tell a cheap keyword from a cheap market, so use two or none.
    if len(explorers) >= 2:
        chances = np.full(count, OTHERS_CHANCE)
        todays = (explorers * count // len(explorers) + evidence.count) % count  # others take the role each day
        chances[todays] = EXPLORER_CHANCE * (explorers + 0.5) / len(explorers)
        return chances
    if evidence["bids"].any():
        return np.full(count, settings.overshoot_chance / 2 * budget_level.inverse_elasticity)
    if campaign.period:  # its daily cap stops the ads, so a first day too high costs little
        return np.full(count, settings.overshoot_chance / 2)
    # A small campaign's first day takes the chance that a large one's subcampaigns take on average.
    return np.full(count, settings.explorers * EXPLORER_CHANCE / 2 + OTHERS_CHANCE)


def _spend_and_noise(evidence: Evidence) -> tuple[Floats, Floats]:
    """Each day's total spend, and the sd that it has at no volume: that of the noise, and a click's price."""
    noise = evidence.additive_noise("spend") * np.sqrt(evidence.campaign.n_subcampaigns)
    bids = evidence["bids"].mean(axis=1)
    # A click may cost far less than its bid. Until there are clicks, one that cost its whole bid stands in for them.
    stand_in = bids[:1].sum()
    paid = evidence["spend"].clip(0).sum() + stand_in
    offered = (evidence["clicks"].clip(0) * evidence["bids"]).sum() + stand_in
    return evidence["spend"].sum(axis=1), noise + bids * ratio(paid, offered, 1.0).clip(max=1)


def _level_at_the_floor(evidence: Evidence) -> float:
    """The level of bids at which the ROI would fall to the floor, if a click's price rises as the root of the bid."""
    campaign = evidence.campaign
    values = campaign.value_per_click
    spend = evidence["spend"][-1].clip(0)
    if not spend.any():
        return np.inf
    level = spend @ (evidence["bids"][-1] / break_even_bids(campaign)) / spend.sum()
    # One unlucky day should not end the opening, so it is credited with two more clicks, and two sds of their noise.
    credit = 2 * (values.mean() + evidence.additive_noise("clicks") * np.linalg.norm(values))
    revenue = evidence["clicks"][-1].clip(0) @ values + credit
    return float(level * ratio(revenue, campaign.min_roi * spend.sum(), np.inf) ** 2)
