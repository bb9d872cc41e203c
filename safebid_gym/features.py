"""An account's days as numbers that are free of its size and currency: a row per subcampaign, and one for the account.

`xp` is `numpy` or `torch`, so that a simulator in torch and the env give a policy the very same numbers. Any leading
axes are a batch.
"""

from typing import Any, NamedTuple

import numpy as np

from safebid_gym.budgets import finite_budget
from safebid_gym.campaign import Campaign
from safebid_gym.spaces import Observation, revenue_seen

RATES = (1.0, 0.35, 0.08)  # the rates of three moving averages: yesterday, the last few days, the last few weeks
LOG_BID, CLICKS, SPEND, SALES, CONVERSIONS = range(5)  # a day's columns; SALES is the revenue
SUBCAMPAIGN_FEATURES = 26
ACCOUNT_FEATURES = 27
BOUND = 10.0  # every feature is clipped to ± this
PRIOR_SALES = 3.0  # a subcampaign's own sales count for half of its value once it should have had so many
PRIOR_CLICKS = 20.0  # the weight of the advertiser's guess at the account's value per click
TINY = 1e-4  # added to amounts to keep their logs finite; they are in shares of the limits


class Terms(NamedTuple):
    """What is known of a campaign beforehand. Each ends in (subcampaigns,), or in (1,) if it is the account's."""

    top_bid: Any
    least_bid: Any  # above 0
    value: Any  # the value of a click, or a guess at it
    budget: Any
    min_roi: Any  # above 0
    values_known: Any  # 1 or 0


class Memory(NamedTuple):
    """The summary of the days so far, from which the features are made."""

    averages: Any  # (..., rates, subcampaigns, a day's columns)
    totals: Any  # (..., subcampaigns, a day's columns)
    jitter: Any  # (..., 1): how much the account's spend has strayed from day to day, as a share
    days: Any  # a number, or (...,)


def terms_of(campaign: Campaign) -> Terms:
    grid = campaign.bid_table
    top = np.where(grid[:, -1] > 0, grid[:, -1], grid.max() or 1.0)
    least = np.where(grid > 0, grid, top[:, None]).min(axis=1)
    value = np.maximum(campaign.value_per_click, 1e-6 * (campaign.value_per_click.max() or top.max()))
    # A floor of 0 would leave revenue without a unit. This one is far below what any bid earns.
    floor = campaign.min_roi or 0.02 * float((value / top).min())
    return Terms(top, least, value, *np.array([[finite_budget(campaign)], [floor], [campaign.values_known]], float))


def first_bids(xp: Any, terms: Terms) -> Any:
    """The bids to start from, which are low enough to be safe in nearly any market."""
    return xp.minimum(0.05 * terms.top_bid, 0.3 * terms.value / terms.min_roi)


def log_bids(xp: Any, terms: Terms, bids: Any) -> Any:
    """The log of each bid over its top bid. A pause counts as a third of the least bid."""
    return xp.log(xp.maximum(bids, terms.least_bid / 3) / terms.top_bid)


def day_of(campaign: Campaign, terms: Terms, observation: Observation) -> Any:
    """An observation as a table of shape (subcampaigns, a day's columns)."""
    clicks = observation["clicks"]
    columns = clicks, observation["spend"], revenue_seen(campaign, observation), observation.get("conversions", clicks)
    return np.stack([log_bids(np, terms, observation["bids"]), *columns], -1)


def standing_of(campaign: Campaign, terms: Terms, observation: Observation) -> Any:
    """The standing: seven numbers that say how far the campaign, and its period, have come.

    They are the days played; their share of all days; 1 if there is a period; the budget left per day, in daily
    budgets; the share of the period left; its margin so far, over the revenue that its whole budget must earn; and the
    share of the last day on which ads ran.
    """
    played = observation["day"].clip(0)
    columns = [played, played / campaign.days, 0, 1, 0, 0, 1]
    if campaign.period:
        days_left = observation["days_left"].clip(1)
        pace = observation["budget_left"] / days_left / finite_budget(campaign)
        margin = observation["margin"] / (campaign.period * terms.budget * terms.min_roi)
        columns[2:] = 1, pace, days_left / campaign.period, margin, observation["served"]
    return np.concatenate(np.broadcast_arrays(*columns), -1)


def no_memory(xp: Any, terms: Terms) -> Memory:
    start = log_bids(xp, terms, first_bids(xp, terms))
    totals = xp.stack([0 * start] * 5, -1)
    day = xp.stack([start] + [0 * start] * 4, -1)
    return Memory(xp.stack([day] * len(RATES), -3), totals, 0 * terms.budget, 0)


def remembered(xp: Any, memory: Memory, day: Any) -> Memory:
    """The memory after one more `day`, which has the shape (..., subcampaigns, a day's columns)."""
    count = memory.days + 1
    rates = xp.asarray(np.maximum(RATES, 1 / np.expand_dims(count, -1)), dtype=day.dtype)[..., None, None]
    averages = memory.averages + rates * (day[..., None, :, :] - memory.averages)
    now = day[..., SPEND].sum(-1)[..., None]
    usual = memory.averages[..., 1, :, SPEND].sum(-1)[..., None]
    strayed = xp.abs(now - usual) / (xp.abs(now) + xp.abs(usual) + 1e-30)
    return Memory(averages, memory.totals + day, memory.jitter + 0.15 * (strayed - memory.jitter), count)


def features(xp: Any, terms: Terms, memory: Memory, standing: Any) -> tuple[Any, Any]:
    """The subcampaigns' rows, (..., subcampaigns, `SUBCAMPAIGN_FEATURES`), and the account's row.

    The account's is (..., `ACCOUNT_FEATURES`). `standing` is as `standing_of` returns it.
    """
    even_share = terms.budget / terms.value.shape[-1]
    value = _values(terms, memory)
    unit = (even_share * terms.min_roi)[..., None, :]

    # These are (..., rates, subcampaigns), in even shares of the limits.
    log_bid = memory.averages[..., LOG_BID]
    spend = memory.averages[..., SPEND] / even_share[..., None, :]
    revenue = memory.averages[..., CLICKS] * value[..., None, :] / unit
    sales = memory.averages[..., SALES] / unit
    mean_spend = xp.abs(spend).mean(-1)[..., None]
    little = 0.03 * mean_spend + TINY
    spent = spend.clip(0, None) + little
    log_roi = xp.log((revenue.clip(0, None) + little) / spent)

    now = log_bid[..., 0, :]
    one = xp.ones_like(now)
    break_even = xp.log(value / terms.min_roi / terms.top_bid)
    by_rate = [
        xp.asinh(spend),
        xp.asinh(2 * (revenue - spend)),
        xp.asinh(3 * log_roi),
        xp.log(spent / (mean_spend + little)) / 2,
    ]
    rows = [table[..., rate, :] for table in by_rate for rate in range(len(RATES))] + [
        now / 2 + 1,
        (now - break_even) / 2,
        4 * (now - log_bid[..., 1, :]),
        2 * (now - log_bid[..., 2, :]),
        xp.log(spent[..., 0, :] / spent[..., 1, :]),
        xp.log(spent[..., 1, :] / spent[..., 2, :]),
        (log_bid[..., 1, :] - break_even + log_roi[..., 1, :]) / 2,  # the bid over the price paid
        xp.asinh(revenue[..., 0, :]),
        xp.asinh(revenue[..., 1, :]),
        xp.log(value / terms.min_roi / even_share) / 4 + 1,  # the size of one click
        xp.log1p(memory.totals[..., CLICKS].clip(0, None)) / 4,
        xp.log(value / terms.value),
        (xp.log(terms.least_bid / terms.top_bid) - now) / 2 + 1,
        (memory.totals[..., SPEND] < 0) * one + (spend[..., 0, :] < 0) * one,  # noise that hides a small spend
    ]
    account = _of_account(xp, terms, memory, standing, spend.mean(-1), revenue.mean(-1), sales.mean(-1))
    return xp.stack(rows, -1).clip(-BOUND, BOUND), account.clip(-BOUND, BOUND)


def _values(terms: Terms, memory: Memory) -> Any:
    """Each value per click: the given one if it is known, or else revenue over clicks, drawn toward the account's.

    Sales that are still to come are not allowed for.
    """
    clicks = memory.totals[..., CLICKS].clip(0, None)
    sales = memory.totals[..., SALES].clip(0, None)
    guess = terms.value.mean(-1)[..., None]
    per_sale = (clicks.sum(-1) + PRIOR_CLICKS) / (memory.totals[..., CONVERSIONS].clip(0, None).sum(-1) + 1)
    prior = PRIOR_SALES * per_sale[..., None]
    usual = (sales.sum(-1)[..., None] + prior * guess) / ((clicks * terms.value / guess).sum(-1)[..., None] + prior)
    learned = (sales + prior * usual * terms.value / guess) / (clicks + prior)
    return terms.values_known * terms.value + (1 - terms.values_known) * learned


def _of_account(xp: Any, terms: Terms, memory: Memory, standing: Any, spend: Any, revenue: Any, sales: Any) -> Any:
    """The account's row. `spend`, `revenue` and `sales` are (..., rates), as shares of the limits."""
    played, progress, has_period, pace, days_left, margin, served = (standing[..., at] for at in range(7))
    spent = spend.clip(0, None) + TINY
    earned = revenue.clip(0, None) + TINY
    by_rate = [
        xp.asinh(6 * (pace[..., None] - spend)) / 2,
        xp.log(spent) / 3 + 0.5,
        xp.asinh(6 * xp.log(earned / spent)) / 2,
    ]
    by_rate.append(xp.log((sales.clip(0, None) + 0.1 * earned) / (1.1 * earned)))  # above 0 as late sales come in
    others = [
        3 / (1 + played),
        progress,
        0 * played + np.log1p(memory.days) / 3,
        0 * played + np.log(terms.value.shape[-1]) / 3,
        terms.values_known[..., 0],
        xp.log1p(memory.totals[..., CONVERSIONS].clip(0, None).sum(-1)) / 6 * (1 - terms.values_known[..., 0]),
        xp.log(memory.jitter[..., 0] + 0.005) / 2 + 1,
        xp.log(spent[..., 0] / spent[..., 1]),
        xp.log(earned[..., 0] / earned[..., 1]),
        has_period,
        xp.log(pace + 0.05),
        days_left,
        xp.asinh(30 * margin) / 2,
        xp.asinh(10 * margin / spent[..., 2]) / 2,
        1 - served,
    ]
    return xp.stack([table[..., rate] for table in by_rate for rate in range(len(RATES))] + others, -1)
