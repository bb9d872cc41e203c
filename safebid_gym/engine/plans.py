"""The optimum under limits over a period: the best bids for all its days together."""

from dataclasses import dataclass

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import notices
from safebid_gym.internal.checks import Floats, Ints, frozen
from safebid_gym.markets.base import Market
from safebid_gym.solver import Allocation
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import Problem
from safebid_gym.spaces import days_left

EXACT_CELLS = 1_000  # a plan of no more days × subcampaigns × bids is solved exactly,
GAP = 1e-4  # and a larger one to within this share of its revenue


@dataclass(frozen=True, eq=False)
class Plan:
    """The bids that earn the most over one period, within its budget and its ROI floor.

    The solver leaves the daily cap out. Where a day of the plan spends more than that, `upper_bound` is true: no agent
    can then earn quite as much.
    """

    choices: Ints  # (days, subcampaigns): each day's action
    revenue: Floats  # (days,)
    spend: Floats
    gap: float  # proven, as an `Allocation`'s
    upper_bound: bool

    def on(self, day: int) -> Allocation:
        """`day` counts from 0 within the period."""
        revenue = float(self.revenue[day])
        return Allocation(self.choices[day], revenue, revenue, float(self.spend[day]), self.gap)


class Plans:
    """One market's plans, each solved when it is first asked for."""

    def __init__(self, market: Market, campaign: Campaign) -> None:
        self._market = market
        self._campaign = campaign
        self._solved: dict[range, Plan] = {}

    def starting(self, first_day: int) -> Plan:
        length = days_left(self._campaign, first_day)
        if not self._market.drifts:
            first_day = 0  # periods of one length are then alike
        days = range(first_day, first_day + length)
        if days not in self._solved:
            self._solved[days] = _best_plan(self._market, self._campaign, days)
        return self._solved[days]


def _best_plan(market: Market, campaign: Campaign, days: range) -> Plan:
    """The best bids for a whole period. The solver treats each subcampaign on each day as one of its rows."""
    if market.drifts:
        money = np.concatenate([_money(market, campaign, day) for day in days], axis=1)
    else:
        money = np.tile(_money(market, campaign, 0), (1, len(days), 1))
    revenue, spend = money
    sizes = np.tile(campaign.grid_sizes, len(days))
    problem = Problem(revenue, spend, revenue, sizes, len(days) * campaign.budget, campaign.min_roi)
    best = solve_checked(problem, gap=0.0 if revenue.size <= EXACT_CELLS else GAP)
    if best is None:
        raise SafeBidError("no bids keep both limits over a period; loosen a limit, or add a bid of 0 to each grid")

    choices = best.choice.reshape(len(days), -1)
    if not market.drifts:
        choices = _evened_out(choices, spend)
    chosen = money[:, np.arange(choices.size), choices.ravel()].reshape(2, *choices.shape)
    daily_revenue, daily_spend = frozen(chosen.sum(axis=-1))
    upper_bound = bool(daily_spend.max() > campaign.daily_cap * campaign.budget)
    if upper_bound:
        notices.say_once("the best plan for a period spends over the daily cap on some days, so it is an upper bound")
    return Plan(frozen(choices), daily_revenue, daily_spend, best.gap, upper_bound)


def _money(market: Market, campaign: Campaign, day: int) -> Floats:
    """Revenue and spend: (2, subcampaigns, bids)."""
    clicks, spend = market.expected(campaign, day)
    return np.array([market.values_on(campaign, day)[:, None] * clicks, spend])


def _evened_out(choices: Ints, spend: Floats) -> Ints:
    """Where all days are alike, any order is as good. So each subcampaign's dearest bids go to the cheapest days."""
    choices = choices.copy()
    daily_spend = np.zeros(len(choices))
    for j in np.flatnonzero((choices != choices[0]).any(axis=0)):
        dearest_first = choices[np.argsort(-spend[j, choices[:, j]]), j]
        choices[daily_spend.argsort(), j] = dearest_first
        daily_spend += spend[j, choices[:, j]]
    return choices
