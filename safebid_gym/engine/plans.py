"""The optimum under limits over a period: the best bids for all its days together."""

from dataclasses import dataclass

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.engine.expensive_days import revenue_under_caps
from safebid_gym.engine.split_days import CappedActions, Days, every_action, relaxed
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import notices
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints, frozen
from safebid_gym.markets.base import Market
from safebid_gym.markets.table import TableMarket
from safebid_gym.solver import Allocation
from safebid_gym.solver.exact import solve_checked
from safebid_gym.solver.problem import Problem
from safebid_gym.spaces import days_left

EXACT_CELLS = 1_000  # a plan of no more days × subcampaigns × bids is solved exactly,
GAP = 1e-4  # and a larger one to within this share of its revenue


@dataclass(frozen=True, eq=False)
class Plan:
    """The most that one period can be expected to earn within its budget and its ROI floor, and bids that come near it.

    Ads can stop in the middle of a day, which may earn more than any whole days do. `revenue` allows for that, so no
    agent beats it on average. `upper_bound` is true where the `choices` themselves earn less.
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
        if not self._market.drifts and self._market.is_built_in:
            first_day = 0  # periods of one length are then alike
        days = range(first_day, first_day + length)
        if days not in self._solved:
            self._solved[days] = _best_plan(self._market, self._campaign, days)
        return self._solved[days]


def _best_plan(market: Market, campaign: Campaign, days: range) -> Plan:
    money = np.stack([_money(market, campaign, day) for day in (days if market.drifts else [0])], axis=1)
    actions = None if market.drifts else every_action(campaign)
    capped = None if actions is None else CappedActions(market, campaign, money[:, 0], actions)
    exact = capped.best_days(len(days)) if capped else None
    best, gap = (exact, 0.0) if exact else _best_whole_days(money, campaign, len(days))

    bound = relaxed(money, campaign)
    ceilings = [0.0 if exact else len(days) * bound.revenue]
    if not _is_noiseless(market):
        ceilings.append(revenue_under_caps(market, campaign, days, money, bound))
        ceilings.append(capped.mixed_revenue(len(days)) if capped else 0.0)
    ceiling = max(ceilings)
    is_short = ceiling > (1 + GAP) * best.revenue.sum()
    is_over_cap = bool(best.spend.max() > campaign.daily_cap * campaign.budget * (1 + GAP))
    if is_over_cap:
        notices.say_once("the best plan for a period spends over the daily cap on some days, so it is an upper bound")
    revenue, spend = _raised(best, ceiling, campaign) if is_short else (best.revenue, best.spend)
    return Plan(frozen(best.choices), frozen(revenue), frozen(spend), gap, bool(is_short or is_over_cap))


def _best_whole_days(money: Floats, campaign: Campaign, days: int) -> tuple[Days, float]:
    """The best bids if no day is cut short, and their gap. The solver has a row for each subcampaign on each day."""
    days_are_alike = money.shape[1] == 1
    rows = np.broadcast_to(money, (2, days, *campaign.bid_table.shape)).reshape(2, -1, money.shape[-1]).copy()
    revenue, spend = rows
    sizes = np.tile(campaign.grid_sizes, days)
    problem = Problem(revenue, spend, revenue, sizes, days * campaign.budget, campaign.min_roi)
    best = solve_checked(problem, gap=0.0 if revenue.size <= EXACT_CELLS else GAP)
    if best is None:
        raise SafeBidError("no bids keep both limits over a period; loosen a limit, or add a bid of 0 to each grid")
    choices = best.choice.reshape(days, -1)
    if days_are_alike:
        choices = _evened_out(choices, spend)
    chosen = rows[:, np.arange(choices.size), choices.ravel()].reshape(2, *choices.shape)
    return Days(choices, *chosen.sum(axis=-1)), best.gap


def _raised(plan: Days, ceiling: float, campaign: Campaign) -> tuple[Floats, Floats]:
    """The plan's daily revenue and spend, scaled up to earn the `ceiling` within the budget."""
    budget = campaign.budget
    if not plan.revenue.any():
        revenue = np.full_like(plan.revenue, ceiling / len(plan.revenue))
        return revenue, np.full_like(plan.spend, budget) if budget < np.inf else ratio(revenue, campaign.min_roi)
    factor = ceiling / plan.revenue.sum()
    return factor * plan.revenue, min(factor, float(ratio(budget, plan.spend.mean(), 1.0))) * plan.spend


def _is_noiseless(market: Market) -> bool:
    return isinstance(market, TableMarket) and not market.spend_noise.any()


def _money(market: Market, campaign: Campaign, day: int) -> Floats:
    """Revenue and spend: (2, subcampaigns, bids)."""
    clicks, spend = market.expected(campaign, day)
    return np.array([market.values_on(campaign, day)[:, None] * clicks, spend])


def _evened_out(choices: Ints, spend: Floats) -> Ints:
    """Where all days are alike, any order is as good. So each subcampaign's highest bids go to the cheapest days."""
    choices = choices.copy()
    daily_spend = np.zeros(len(choices))
    for j in np.flatnonzero((choices != choices[0]).any(axis=0)):
        costliest_first = choices[np.argsort(-spend[j, choices[:, j]]), j]
        choices[daily_spend.argsort(), j] = costliest_first
        daily_spend += spend[j, choices[:, j]]
    return choices
