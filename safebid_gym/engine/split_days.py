"""What a period can earn when ads may stop in the middle of a day, at the daily cap or when its money runs out.

A plan of whole days cannot do that, so on its own it is no bound on what an agent earns.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.engine.capping import expected_under_cap
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Market
from safebid_gym.solver.relaxation import relax

FEW_ACTIONS = 64  # a campaign with no more has each one tried under the cap
MOST_NODES = 10_000


class Days(NamedTuple):
    choices: Ints  # (days, subcampaigns)
    revenue: Floats  # (days,)
    spend: Floats


class Relaxed(NamedTuple):
    """The Lagrangian bound on a period, which leaves the noise out."""

    revenue: float  # of the average day
    prices: Floats  # a day's gain is its revenue and spend times these
    gains: Floats  # the most that each day can gain


def relaxed(money: Floats, campaign: Campaign) -> Relaxed:
    """The most that can be earned, if each subcampaign may mix its bids and each day may be cut short.

    `money` is the revenue and spend: (2, days, subcampaigns, bids).
    """
    _, days, count, width = money.shape
    revenue, spend = money.reshape(2, -1)
    deficit = campaign.min_roi * spend - revenue
    items = np.array([revenue, spend, deficit])
    # In place of no budget, one that the highest bids cannot reach.
    budget = campaign.budget if campaign.budget < np.inf else 2 * float(money[1].max(axis=2).sum()) + 1
    of_spend, of_deficit, *_ = relax(items, np.arange(days * count + 1) * width, days * budget)
    gains = (revenue - of_spend * spend - of_deficit * deficit).reshape(days, count, width)
    best = gains.max(axis=2).sum(axis=1).clip(0)
    prices = np.array([1 + of_deficit, -of_spend - of_deficit * campaign.min_roi])
    return Relaxed(of_spend * budget + float(best.mean()), prices, best)


def every_action(campaign: Campaign) -> Ints | None:
    """None if there are more than a few."""
    are_few = np.log(campaign.grid_sizes).sum() <= np.log(FEW_ACTIONS + 0.5)
    return np.array(list(product(*map(range, campaign.grid_sizes)))) if are_few else None


class CappedActions:
    """All actions of a small market that does not drift, with what each is expected to bring under the daily cap.

    Noise counts here. The cap cuts the days on which clicks were costly, so those that are served cost a little less.
    """

    def __init__(self, market: Market, campaign: Campaign, money: Floats, actions: Ints) -> None:
        self._campaign, self._actions = campaign, actions
        cap = campaign.daily_cap * finite_budget(campaign)
        outcomes = [money[:, np.arange(len(action)), action] for action in self._actions]
        self._money = np.transpose(
            [
                expected_under_cap(market, campaign, action, 0, own, cap)
                for action, own in zip(self._actions, outcomes, strict=True)
            ]
        )

    def mixed_revenue(self, days: int) -> float:
        """The most that any mix of these actions earns. Noise lets an agent play such a mix, on average."""
        best = self._solved(days, whole_days=False)
        return 0.0 if best.x is None else float(self._money[0] @ np.add(*best.x.reshape(3, -1)[:2]))

    def best_days(self, days: int) -> Days | None:
        """The best plan of these actions: whole days, and then perhaps one on which the period's money runs out."""
        best = self._solved(days, whole_days=True)
        if best.x is None:
            return None
        whole, last_share, _ = best.x.reshape(3, -1)
        cheapest_first = np.argsort(self._money[1], kind="stable")
        played = np.repeat(cheapest_first, whole.round().astype(int)[cheapest_first])
        served = np.zeros(days)
        served[: len(played)] = 1.0
        served[len(played) : len(played) + 1] = last_share.max()
        played = np.append(played, np.full(days - len(played), last_share.argmax()))
        return Days(self._actions[played], *(self._money[:, played] * served))

    def _solved(self, days: int, whole_days: bool) -> Any:
        """Each action has three unknowns: its whole days, its share of the last day, and 1 if it has that day."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        revenue, spend = self._money / finite_budget(self._campaign)
        unit = revenue.max() or 1.0
        margin = (revenue - self._campaign.min_roi * spend) / unit
        ones, zeros, identity = np.ones_like(spend), np.zeros_like(spend), np.eye(len(spend))
        constraints = [
            LinearConstraint(np.r_[spend, spend, zeros], ub=days),
            LinearConstraint(np.r_[margin, margin, zeros], lb=0),
            LinearConstraint(np.r_[ones, zeros, ones], ub=days),
            LinearConstraint(np.hstack([0 * identity, identity, -identity]), ub=0),
            # There is at most one such last day. It uses up the money, and without it every day is played.
            LinearConstraint(np.r_[zeros, zeros, ones], ub=1),
            LinearConstraint(np.r_[spend, spend, -days * ones], lb=0),
            LinearConstraint(np.r_[ones, zeros, days * ones], lb=days),
        ]
        return milp(
            -np.r_[revenue, revenue, zeros] / unit,
            constraints=constraints if whole_days else constraints[:4],
            integrality=np.r_[ones, zeros, ones] * whole_days,
            bounds=Bounds(0, days),
            options={"mip_rel_gap": 1e-9, "node_limit": MOST_NODES},
        )
