"""The safe action nearest to one that is wanted, by squared distance in shares of the top bids."""

import numpy as np
from scipy.special import stdtrit

from safebid_agents.beliefs import TAILS, Beliefs
from safebid_agents.rules.limits import Limits
from safebid_agents.rules.outlook import Outlook, within_reach
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints

DRAWS = 128
STEPS_BETWEEN = 12  # bids considered between a known action's and the wanted ones
WIDENINGS = (0.9, 1.0, 1.1, 1.3, 1.7)  # the solver only estimates the risk, so it is asked for several distances


def nearest_within(
    risk: float, model: Beliefs, campaign: Campaign, limits: Limits, wanted: Ints, start: Ints
) -> Ints | None:
    """The nearest action that a short search from `start` finds with at most this `risk` of a violation, if any."""
    if limits.risks(model.totals(wanted)).sum() <= risk:
        return wanted.copy()
    line = np.linspace(start, wanted, STEPS_BETWEEN).round().astype(np.int64)
    among = np.sort(np.hstack([within_reach(model, campaign, 1 / 3), line.T]), axis=1)
    outlook = Outlook(model, campaign, among, DRAWS, np.random.default_rng(0))
    distances = ratio(campaign.bid_table - campaign.bids_of(wanted)[:, None], campaign.bid_table[:, -1:]) ** 2
    nearness, spreads = -np.take_along_axis(distances, among, 1), outlook.spreads(limits.min_roi)
    # Under a period the pace is the caller's to set.
    for_solver = limits if limits.share is None else limits._replace(budget=np.inf)
    found, around = [0 * start, *line[:-1]], (among == start[:, None]).argmax(axis=1)
    revenue, spend = outlook.typical
    for widening in WIDENINGS:
        margins = limits.at_distance(spreads.around(around), -widening * stdtrit(TAILS, min(risk, 0.49)))
        choice = for_solver.best(nearness, revenue, spend, margins)
        if choice is not None:
            found.append(outlook.action(choice))
            around = choice
    actions = np.array(found)
    actions = actions[limits.risks(model.totals(actions)).sum(axis=1) <= risk]
    return actions[distances[outlook.rows, actions].sum(axis=1).argmin()] if len(actions) else None
