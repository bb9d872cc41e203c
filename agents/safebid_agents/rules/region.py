"""How far bids may rise. Far from its data a model is wrong in ways that its variance does not show.

The region is the set of bids that may be played on a day. It is set by the bids tried so far, and by the wall: the
level of bids at which the budget runs out (see wall.py). In a calm market whose spend rises gently, a bid may reach
twice the highest tried. In a steep or bursty one, it may reach little more than the next on its grid.

The opening is the first days, on which nothing else is known, so all bids rise together along the region's edge. From
eight subcampaigns up, a quarter of them are then scouts: they bid higher than the others, to find the wall sooner.
"""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import Evidence
from safebid_agents.rules.selection import unpaused
from safebid_agents.rules.settings import Settings
from safebid_agents.rules.wall import Wall
from safebid_agents.tables import break_even_bids
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

OPENING, PROBING, PAUSED = "opening", "probing", "paused"
RISE = 2.0  # a bid may rise as far as is likely to multiply its spend by this, and never to more than this multiple
FAST = 1.5  # the opening ends when it can no longer raise the bids by this factor
SCOUT_CHANCE = 0.2  # the scouts' chances of bidding past the wall are spread evenly from 0 to this
CROWD_CHANCE = 0.006  # the chance that the other subcampaigns bid past the wall, on a day with scouts
CLEARLY = 3.0  # standard deviations of noise
PROBE_SPACING = 3  # so a market that cannot pay is probed after 1, 3, 9, 27... paused days


def region(evidence: Evidence, wall: Wall, settings: Settings) -> NDArray[np.bool_]:
    """Per subcampaign and bid, whether it is in reach. The next bid above the highest tried always is."""
    campaign = evidence.campaign
    grid = campaign.bid_table
    if not settings.bounded:
        return grid >= 0
    highest = evidence["bids"].max(axis=0, initial=0.0)
    growth = max(RISE**wall.gentleness, settings.least_rise)
    edge = wall.level(settings.wall_chance * wall.gentleness) * break_even_bids(campaign)
    edge = np.where(highest > 0, edge.clip(growth * highest, RISE * highest), edge)
    next_up = (grid <= highest[:, None]).sum(axis=1, keepdims=True)
    return (grid <= edge[:, None]) | (np.arange(grid.shape[1]) <= next_up)


def near_the_data(evidence: Evidence, settings: Settings) -> NDArray[np.bool_]:
    """Per subcampaign and bid, whether the advice may certify it.

    It may certify a pause, and the range of bids tried, widened at both ends by the share `least_rise` − 1.
    """
    grid = evidence.campaign.bid_table
    played = evidence["bids"]
    rise = settings.least_rise * (1 + 1e-9)
    lowest = np.where(played > 0, played, np.inf).min(axis=0)[:, None]
    return (grid == 0) | ((grid >= (2 - rise) * lowest) & (grid <= rise * played.max(axis=0)[:, None]))


def opening_bids(evidence: Evidence, wall: Wall, settings: Settings) -> Ints | None:
    """Today's bids in the opening, or None once the model can take over.

    All subcampaigns but the scouts bid the same multiple of their break-even bids, which rises day by day. The opening
    starts again if the days so far turn out to have been all noise.
    """
    campaign = evidence.campaign
    tops = campaign.bid_table[:, -1]
    unit = break_even_bids(campaign)
    highest = evidence["bids"].max(axis=0, initial=0.0)
    spend, noise = _spend_and_noise(evidence)
    # The latest days may together show a spend that none of them does alone.
    has_spent = (spend[::-1].cumsum() > CLEARLY * np.sqrt((noise[::-1] ** 2).cumsum())).any()
    statuses = {status for status, bids in zip(evidence.statuses, evidence["bids"], strict=True) if bids.any()}
    model_took_over = statuses - {OPENING} and (has_spent or (spend > CLEARLY * noise).any())
    if None in statuses or model_took_over or (highest >= tops).all():
        return None

    last_level = np.median(evidence["bids"][-1:].sum(axis=0) / unit)
    levels = wall.level(_chances(evidence, wall, settings))
    if has_spent:
        levels = np.minimum(levels, tops / unit).clip(max=_floors_level(evidence))
        return unpaused(campaign, levels * unit) if np.median(levels) >= FAST * last_level else None
    if (spend + CLEARLY * noise)[-1:].sum() > campaign.budget:
        # The last day may have overspent, so only the wall's estimate says where to go: up or down.
        return unpaused(campaign, wall.level(SCOUT_CHANCE / 2) * unit)
    # The last day clearly spent little, so every bid rises.
    levels = np.maximum(levels, RISE**wall.gentleness * last_level)
    next_up = np.minimum(campaign.nearest_action(last_level * unit) + 1, campaign.grid_sizes - 1)
    return np.maximum(unpaused(campaign, levels * unit), next_up)


def probe_bids(evidence: Evidence) -> Ints | None:
    """The bids of the cheapest day that clearly spent, to be tried again; or None if no such probe is due.

    A paused agent learns nothing, so it probes, ever more seldom. If that day spent over half the budget, its bids are
    halved.
    """
    spend, noise = _spend_and_noise(evidence)
    telling = np.flatnonzero(spend > CLEARLY * noise)
    due = evidence.statuses.count(PAUSED) >= PROBE_SPACING ** evidence.statuses.count(PROBING)
    if not (due and len(telling)):
        return None
    spend = spend[telling]
    bids = evidence["bids"][telling[spend.argmin()]]
    if spend.min() > evidence.campaign.budget / 2:
        bids = bids / RISE
    return np.where(bids > 0, unpaused(evidence.campaign, bids), 0)


def _chances(evidence: Evidence, wall: Wall, settings: Settings) -> Floats:
    """Per subcampaign, the chance to take that its opening bid is past the wall. Scouts are few, so may take more."""
    campaign = evidence.campaign
    count = campaign.n_subcampaigns
    scouts = np.arange(int(settings.scouts * count))
    # One scout cannot tell a cheap keyword from a cheap market, so there are two or none.
    if len(scouts) < 2:
        if evidence["bids"].any():
            return np.full(count, settings.wall_chance / 2 * wall.gentleness)
        as_with_scouts = settings.scouts * SCOUT_CHANCE / 2 + CROWD_CHANCE  # on average over the subcampaigns
        return np.full(count, settings.wall_chance / 2 if campaign.period else as_with_scouts)  # a cap stops the ads
    chances = np.full(count, CROWD_CHANCE)
    chances[(scouts * count // len(scouts) + evidence.count) % count] = SCOUT_CHANCE * (scouts + 0.5) / len(scouts)
    return chances


def _spend_and_noise(evidence: Evidence) -> tuple[Floats, Floats]:
    """Each day's total spend, and the sd that it has at no volume: that of the noise, and a click's price."""
    blur = evidence.blur("spend") * np.sqrt(evidence.campaign.n_subcampaigns)
    return evidence["spend"].sum(axis=1), blur + evidence["bids"].mean(axis=1)


def _floors_level(evidence: Evidence) -> float:
    """The level of bids at which the ROI would fall to the floor, if a click's price rises as the root of the bid."""
    campaign = evidence.campaign
    values = campaign.value_per_click
    spend = evidence["spend"][-1].clip(0)
    if not spend.any():
        return np.inf
    level = spend @ (evidence["bids"][-1] / break_even_bids(campaign)) / spend.sum()
    # The clicks get the benefit of the doubt: two more, and two standard deviations of their noise.
    doubt = 2 * (values.mean() + evidence.blur("clicks") * np.linalg.norm(values))
    revenue = evidence["clicks"][-1].clip(0) @ values + doubt
    return float(level * ratio(revenue, campaign.min_roi * spend.sum(), np.inf) ** 2)
