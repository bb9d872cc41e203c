"""What a period can earn because a cap stops the ads on days whose clicks are expensive.

The days that are served then have a better ROI than the average day. So bids can earn more than the expected curves
allow, and an optimum that knew only those curves could be beaten.
"""

from typing import Any

import numpy as np

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.engine.capping import served_share
from safebid_gym.engine.split_days import Relaxed, every_action
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Market
from safebid_gym.markets.days import FEWEST_DAYS

CAPS = 0.5 ** np.arange(9)  # as shares of the daily cap: that itself, and what may be left of the period's money
LEVELS = 24  # a campaign with many actions has so many tried, from the least spend to the most
GLANCE = slice(None, None, -6)  # those of them that are tried first
NOTICEABLE = 1e-3  # the least gain from the caps that counts, as a share of the revenue


def revenue_under_caps(market: Market, campaign: Campaign, days: range, money: Floats, bound: Relaxed) -> float:
    """The most that any mix of actions is expected to earn in these `days`, or 0 if the caps add nothing to `bound`.

    Each day's expectations are those by which the env scores. `money` has one day if the market does not drift.
    """
    money = np.broadcast_to(money, (2, len(days), *money.shape[2:]))
    gains = np.resize(bound.gains, len(days))
    caps = CAPS * min(campaign.daily_cap, len(days)) * finite_budget(campaign)

    def tried(index: int, actions: Ints) -> Floats:
        return np.array([_outcomes(market, campaign, one, days[index], money[:, index], caps) for one in actions])

    def is_gain(index: int, actions: Ints) -> bool:
        best = (tried(index, actions)[:, :2, 0] @ bound.prices).max()
        return bool(best - gains[index] > NOTICEABLE * bound.revenue)

    # A full search is slow, so a few days and actions show first whether it is needed. Our markets change smoothly.
    probes = sorted({0, len(days) // 2, len(days) - 1}) if market.drifts or not market.is_built_in else [0]
    actions = {index: _worth_trying(market, campaign, days[index], money[:, index], caps[0]) for index in probes}
    if market.is_built_in:
        glances = [(index, actions[index][GLANCE]) for index in probes]
    else:
        glances = [*actions.items(), *((index, actions[0][GLANCE][:2]) for index in range(len(days)) if market.drifts)]
    if not any(is_gain(*glance) for glance in glances):
        return 0.0
    every = np.unique(np.concatenate(list(actions.values())), axis=0)
    return _best_mix(np.array([tried(index, every) for index in range(len(days))]), campaign)


def _outcomes(market: Market, campaign: Campaign, action: Ints, day: int, money: Floats, caps: Floats) -> Floats:
    """The expected revenue and spend under each cap, and the chance that the ads stop at it: shape (3, caps)."""
    whole = money[:, np.arange(len(action)), action]
    revenue, spend = market.possible_days(np.random.default_rng(day), campaign, action, day, whole)[:, None]
    served = served_share(spend, caps[:, None])
    return np.mean([revenue * served, spend * served, served < 1], axis=-1)


def _worth_trying(market: Market, campaign: Campaign, day: int, money: Floats, cap: float) -> Ints:
    """All actions if they are few. Else those that earn the most for their spend, with and without the cap."""
    if (actions := every_action(campaign)) is not None:
        return actions
    tables = [money] if market.is_built_in else [money, money * _kept_under_cap(market, campaign, day, cap)]
    return np.unique(np.concatenate([_efficient_actions(table) for table in tables]), axis=0)


def _efficient_actions(money: Floats) -> Ints:
    revenue, spend = money
    top_roi = revenue[:, -1].sum() / (spend[:, -1].sum() or 1.0)
    prices = top_roi * np.geomspace(300, 0.1, 4 * LEVELS)
    actions = (revenue - prices[:, None, None] * spend).argmax(axis=2)
    actions = actions[np.append(True, (np.diff(actions, axis=0) != 0).any(axis=1))]
    return actions[np.unique(np.linspace(0, len(actions) - 1, LEVELS).round().astype(int))]


def _kept_under_cap(market: Market, campaign: Campaign, day: int, cap: float) -> Floats:
    """The shares of its revenue and spend that each bid would keep, if its subcampaign ran alone under the cap."""
    places = np.unique(np.geomspace(1, campaign.grid_sizes.max(), 8).round().astype(int)) - 1
    kept = []
    for bids in campaign.bid_table.T[places]:
        rng = np.random.default_rng(day)
        episode = market.start(rng, campaign)
        seen = np.array([episode.sample(rng, bids, day)[:2] for _ in range(FEWEST_DAYS)])
        kept.append(ratio((seen * served_share(seen[:, 1:], cap)).sum(axis=0), seen.sum(axis=0), 1.0))
    return np.apply_along_axis(lambda own: np.interp(range(places[-1] + 1), places, own), -1, np.stack(kept, -1))


def _best_mix(outcomes: Floats, campaign: Campaign) -> float:
    """A linear program in the chance of playing each action under each cap on each day: (days, actions, 3, caps)."""
    from scipy.optimize import linprog
    from scipy.sparse import eye, kron, vstack

    days = len(outcomes)
    revenue, spend, stops = np.moveaxis(outcomes, 2, 0)
    unit, money = revenue.max() or 1.0, spend.max() or 1.0
    # Ads can stop for the want of the period's money only once.
    rows = [spend / money, (campaign.min_roi * spend - revenue) / unit, stops * (CAPS < 1)]
    limits = [min(campaign.budget / money, 1.0) * days, 0, 1, *np.ones(days)]
    one_a_day = kron(eye(days), np.ones(revenue[0].size))
    best: Any = linprog(-revenue.ravel() / unit, vstack([np.reshape(rows, (3, -1)), one_a_day]), limits)
    return float(-best.fun * unit)
