"""How far bids may rise. Far from its data a model is wrong in ways that its variance does not show.

One region bounds every day's bids. The opening is the days on which its edge is played, as nothing else is known yet.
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
RISE = 2.0  # times the highest bid tried, at most
SPEND_RISE = 2.5  # a bid may always rise as far as is likely to multiply its spend by this
FAST = 1.5  # the opening ends when it can no longer raise the bids by this factor
SCOUT_CHANCE = 0.25  # that the highest scout bids past the wall
CROWD_CHANCE = 0.006  # that the others do, on a day with scouts
PROBE_SPACING = 3  # so a market that cannot pay is probed after 1, 3, 9, 27... paused days


def region(evidence: Evidence, wall: Wall, settings: Settings) -> NDArray[np.bool_]:
    """Per subcampaign and bid, whether it is in reach. The next bid above the highest tried always is."""
    campaign = evidence.campaign
    grid = campaign.bid_table
    if not settings.bounded:
        return grid >= 0
    highest = evidence["bids"].max(axis=0, initial=0.0)
    growth = max(SPEND_RISE**wall.gentleness, settings.least_rise)
    edge = wall.level(settings.wall_chance * wall.gentleness) * break_even_bids(campaign)
    edge = np.where(highest > 0, edge.clip(growth * highest, RISE * highest), edge)
    next_up = (grid <= highest[:, None]).sum(axis=1, keepdims=True)
    return (grid <= edge[:, None]) | (np.arange(grid.shape[1]) <= next_up)


def near_the_data(evidence: Evidence, settings: Settings) -> NDArray[np.bool_]:
    """A pause, and the bids within one step of those tried, either way. No others are certified as a step."""
    grid = evidence.campaign.bid_table
    played = evidence["bids"]
    rise = settings.least_rise * (1 + 1e-9)
    lowest = np.where(played > 0, played, np.inf).min(axis=0)[:, None]
    return (grid == 0) | ((grid >= (2 - rise) * lowest) & (grid <= rise * played.max(axis=0)[:, None]))


def opening_bids(evidence: Evidence, wall: Wall, settings: Settings) -> Ints | None:
    """All bid one level of their break-even bids, which rises day by day. None once the model can take over.

    The opening also starts again if the days so far turn out to have been all noise.
    """
    campaign = evidence.campaign
    tops = campaign.bid_table[:, -1]
    unit = break_even_bids(campaign)
    highest = evidence["bids"].max(axis=0, initial=0.0)
    telling = _telling_days(evidence)
    statuses = {status for status, bids in zip(evidence.statuses, evidence["bids"], strict=True) if bids.any()}
    if None in statuses or (statuses - {OPENING} and telling.any()) or (highest >= tops).all():
        return None

    last_level = np.median(evidence["bids"][-1:].sum(axis=0) / unit)
    levels = wall.level(_chances(evidence, wall, settings))
    if telling[-1:].any():
        levels = np.minimum(levels, tops / unit).clip(max=_floors_level(evidence))
        if np.median(levels) < FAST * last_level:
            return None
        return unpaused(campaign, levels * unit)
    # So far nothing shows, so no bid stays where it is.
    levels = np.maximum(levels, SPEND_RISE**wall.gentleness * last_level)
    next_up = np.minimum(campaign.nearest_action(last_level * unit) + 1, campaign.grid_sizes - 1)
    return np.maximum(unpaused(campaign, levels * unit), next_up)


def probe_bids(evidence: Evidence) -> Ints | None:
    """A paused agent learns nothing, so ever more seldom it plays its cheapest telling day again. None if not due."""
    telling = np.flatnonzero(_telling_days(evidence))
    due = evidence.statuses.count(PAUSED) >= PROBE_SPACING ** evidence.statuses.count(PROBING)
    if not (due and len(telling)):
        return None
    spend = evidence["spend"][telling].sum(axis=1)
    bids = evidence["bids"][telling[spend.argmin()]]
    if spend.min() > evidence.campaign.budget / 2:
        bids = bids / RISE
    return np.where(bids > 0, unpaused(evidence.campaign, bids), 0)


def _chances(evidence: Evidence, wall: Wall, settings: Settings) -> Floats:
    """Per subcampaign, that its opening bid is past the wall. Scouts risk little, since they are few."""
    campaign = evidence.campaign
    count = campaign.n_subcampaigns
    scouts = np.arange(int(settings.scouts * count))
    # One scout alone says more of itself than of the account.
    if len(scouts) < 2:
        later_chance = min(settings.wall_chance * wall.gentleness, settings.opening_chance)
        return np.full(count, later_chance if evidence["bids"].any() else settings.opening_chance)
    chances = np.full(count, CROWD_CHANCE)
    chances[(scouts * count // len(scouts) + evidence.count) % count] = SCOUT_CHANCE * (scouts + 0.5) / len(scouts)
    return chances


def _telling_days(evidence: Evidence) -> NDArray[np.bool_]:
    """Those whose spend stands clear of the noise, and is more than a few clicks would cost."""
    noise = evidence.blur("spend") * np.sqrt(evidence.campaign.n_subcampaigns)
    return evidence["spend"].sum(axis=1) > 3 * (noise + evidence["bids"].mean(axis=1))


def _floors_level(evidence: Evidence) -> float:
    """Where the ROI would reach the floor, if a click's price rises as the root of the bid."""
    campaign = evidence.campaign
    values = campaign.value_per_click
    spend = evidence["spend"][-1].clip(0)
    level = spend @ (evidence["bids"][-1] / break_even_bids(campaign)) / spend.sum()
    # The clicks get the benefit of the doubt: two more, and two standard deviations of their noise.
    doubt = 2 * (values.mean() + evidence.blur("clicks") * np.linalg.norm(values))
    revenue = evidence["clicks"][-1].clip(0) @ values + doubt
    return float(level * ratio(revenue, campaign.min_roi * spend.sum(), np.inf) ** 2)
