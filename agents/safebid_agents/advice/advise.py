"""Tomorrow's bids. docs/advice.md says what the advice assumes."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_agents.advice import grids
from safebid_agents.advice.account import Account, listed, read_account
from safebid_agents.advice.learner import Learner
from safebid_agents.advice.result import Advice
from safebid_agents.joint.bounds import Bounds
from safebid_agents.joint.design import MARGIN, REVENUE, SPEND
from safebid_agents.joint.forecast import Z_95
from safebid_gym import SafeBidError, checks
from safebid_gym.checks import Floats, Ints

LOOSENING = 0.05  # "a little" more budget, or lower floor
WORTH_NAMING = 0.001  # of the revenue


def advise(
    history: pd.DataFrame,
    budget: float,
    min_roi: float,
    *,
    value_per_click: Any = None,
    risk: float = 0.005,
    min_bid: float = 0.0,
    max_bid: float | None = None,
    max_change: float | None = None,
    bid_step: float | None = None,
    memory: float | None = None,
    absent: str = "auto",
) -> Advice:
    """Replay a history into `gcb-joint`, and return the next day's bids with what to expect of them.

    Args:
        history: a row per day and subcampaign, with `day`, `subcampaign`, `bid`, `clicks`, `spend` and `revenue`.
        value_per_click: in place of `revenue`: one number, or a mapping from subcampaign to number.
        risk: the chance, as the model sees it, that certified bids break a limit.
        min_bid, max_bid: bounds on every bid. With a `min_bid` above 0, nothing is paused.
        max_change: how far a bid may move from today's, as a share of it.
        bid_step: new bids are multiples of it. By default, the unit of the history's bids.
        memory: the age in days at which a day counts half. By default none is forgotten.
        absent: what a subcampaign's missing row means: "zero" clicks, "unknown", or "auto" to tell from the report.
    """
    budget, min_roi = checks.number("budget", budget, positive=True), checks.number("min_roi", min_roi)
    risk = checks.number("risk", risk, positive=True, below=1)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    account = read_account(history, absent)
    step = grids.bid_step(account.bids) if bid_step is None else checks.number("bid_step", bid_step, positive=True)
    low, high, notes = _bid_ranges(account, step, min_bid, max_bid, max_change)
    ends = np.array([low, np.where(high <= 2 * account.bids.max(axis=0), high, low)])
    options = {"value_per_click": value_per_click, "memory": memory, "risk": risk}
    learner = Learner(account, budget, min_roi, step=step, extra_bids=ends, **options)

    bounds = learner.bounds()
    offered = _offered(learner, low, high)
    # A lowest bid beyond the model's reach is played all the same, and then cannot be certified.
    choices = replace(bounds, allowed=offered & (bounds.allowed | (offered.cumsum(axis=1) == 1)))
    action, reason = _decide(learner, choices)
    if reason is None and not bounds.holds(action):
        reason = "the lowest bid allowed is far above any tried, so its outcome is unknown; lower --min-bid"
    binding, gains = _what_binds(choices, action)
    forecast = bounds.forecast(action)
    if value_per_click is not None and account.revenue is not None:
        notes.append("the revenue column is not used, since the value per click is given")
    if learner.drifting and memory is None:
        notes.append("recent days keep missing the curves on one side, as when the market moves; try --memory 7")
    return Advice(
        day=account.label(account.days[-1] + 1),
        bids=dict(zip(account.names, learner.campaign.bids_of(action).tolist(), strict=True)),
        certified=reason is None,
        reason=reason,
        revenue=forecast.revenue,
        spend=forecast.spend,
        roi=forecast.roi,
        risks=_risks(bounds, action),
        daily_spend_sd=_daily_spend_sd(learner, bounds),
        binding=binding,
        what_if=gains,
        subcampaigns=_subcampaigns(learner, bounds, action),
        curves=_curves(learner, bounds),
        notes=(*account.notes, *notes),
    )


def _bid_ranges(
    account: Account, step: float, min_bid: float, max_bid: float | None, max_change: float | None
) -> tuple[Floats, Floats, list[str]]:
    """Each subcampaign's lowest and highest allowed bid: a multiple of `step`, or today's."""
    least = checks.number("min_bid", min_bid)
    most = math.inf if max_bid is None else checks.number("max_bid", max_bid, positive=True)
    if least > most:
        raise SafeBidError(f"min_bid ({least:g}) is above max_bid ({most:g})")
    today, notes = account.today, []
    low, high = np.full_like(today, least), np.full_like(today, most)
    if max_change is not None:
        change = checks.number("max_change", max_change)
        if change > 1:
            raise SafeBidError(f"max_change is a share of today's bid, at most 1, got {change:g}; for 20% pass 0.2")
        # A paused subcampaign may come back as far as it could have risen from its last bid.
        last = account.bids[-1 - (account.bids[::-1] > 0).argmax(axis=0), np.arange(len(today))]
        down, up = today * (1 - change), np.where(today > 0, today, last) * (1 + change)
        if (outside := (down > most) | (up < least)).any():
            which = listed([name for name, moves in zip(account.names, outside, strict=True) if moves])
            notes.append(f"to get within the bounds on bids, these move by more than the daily change: {which}")
        low, high = down.clip(least, most), up.clip(least, most)
    lowest, highest = np.ceil(low / step - 1e-9) * step, np.floor(high / step + 1e-9) * step
    may_stay = (low <= today) & (today <= high)
    lowest, highest = (
        np.where(may_stay, pick(end, today), end) for pick, end in ((np.minimum, lowest), (np.maximum, highest))
    )
    squeezed = lowest > highest  # no multiple of the step fits
    return np.where(squeezed, low, lowest), np.where(squeezed, low, highest), notes


def _offered(learner: Learner, low: Floats, high: Floats) -> NDArray[np.bool_]:
    grid = learner.campaign.bid_table

    def equal(bids: Floats) -> NDArray[np.bool_]:
        return np.isclose(grid, bids, rtol=1e-9, atol=0)

    usable = equal((grid / learner.step).round() * learner.step) | equal(learner.account.today[:, None])
    return (usable & (grid >= low[:, None]) & (grid <= high[:, None] * (1 + 1e-9))) | equal(low[:, None])


def _decide(learner: Learner, bounds: Bounds) -> tuple[Ints, str | None]:
    """The bids, and why they are not certified."""
    action, floor = learner.choose(bounds), learner.campaign.min_roi
    if action is not None and learner.campaign.bids_of(action).any() and bounds.revenue(action) > 0:
        if bounds.holds(action):
            return action, None
        return action, (
            f"the history is too short or too noisy to be sure of an ROI of {floor:g}, short of giving up much of the "
            "revenue. These bids keep within the budget, but meet the floor only on a best guess"
        )
    lowest = bounds.allowed.argmax(axis=1)
    within_budget = replace(bounds, roi_width=None).best(bounds.mean[MARGIN], lowest)
    if within_budget is None:
        return lowest, "even the lowest bids allowed may overspend the budget. The least risky step is to bid those"
    if learner.campaign.bids_of(within_budget).any():
        step = "These come nearest, within the budget"
    else:
        step = "The least risky step is to pause"
    return (
        within_budget,
        f"no bids allowed are expected to earn anything at an ROI of {floor:g} within the budget. {step}",
    )


def _what_binds(bounds: Bounds, action: Ints) -> tuple[tuple[str, ...], dict[str, dict[str, float]]]:
    """What the best bids would earn more with each limit a little looser, and so which limits bind."""
    floor = bounds.campaign.min_roi
    if bounds.roi_width is not None and not bounds.holds(action):
        bounds = replace(bounds, roi_width=0.0)
    mean = bounds.mean.copy()
    mean[MARGIN] += LOOSENING * floor * mean[SPEND]
    looser = {
        "budget": ((1 + LOOSENING) * bounds.budget, replace(bounds, budget=(1 + LOOSENING) * bounds.budget)),
        "min_roi": ((1 - LOOSENING) * floor, replace(bounds, mean=mean)),
    }
    best = bounds.best(bounds.mean[REVENUE], action)
    start, base = action if best is None else best, bounds.revenue(best)
    gains = {
        key: {
            "limit": grids.tidy(limit),
            "extra_revenue": max(own.revenue(own.best(own.mean[REVENUE], start)) - base, 0.0),
        }
        for key, (limit, own) in looser.items()
    }
    # A limit that is only near gains a little too; it binds if it gains a good part of what the other does.
    least = max(WORTH_NAMING * base, max(gain["extra_revenue"] for gain in gains.values()) / 3)
    binding = tuple(key for key, gain in gains.items() if gain["extra_revenue"] > least)
    if not binding and (best is None or base == 0):
        return ("budget" if replace(bounds, roi_width=None).best(mean[REVENUE], action) is None else "min_roi",), gains
    return binding, gains


def _risks(bounds: Bounds, action: Ints) -> dict[str, float]:
    mean, sd = bounds.totals(action)

    def chance(excess: float, spread: float) -> float:
        return NormalDist().cdf(excess / spread) if spread > 0 else float(excess > 0)

    below_floor = 0.0 if bounds.roi_width is None else chance(-mean[MARGIN], sd[MARGIN])
    return {"budget": chance(mean[SPEND] - bounds.budget, sd[SPEND]), "min_roi": below_floor}


def _daily_spend_sd(learner: Learner, bounds: Bounds) -> float:
    """How far the last four weeks' daily totals strayed from the curves."""
    expected = bounds.mean[SPEND, np.arange(learner.played.shape[1]), learner.played[-28:]]
    return float(np.sqrt(((learner.account.spend[-28:] - expected).sum(axis=1) ** 2).mean()))


def _bands(bounds: Bounds) -> dict[str, Floats]:
    """Each curve with its 95% band: (subcampaigns, bids) each."""
    tables: dict[str, Floats] = {}
    for name, curve in (("revenue", REVENUE), ("spend", SPEND)):
        mean, half = bounds.mean[curve], Z_95 * np.sqrt(bounds.variance[curve] + bounds.shared_sd[curve] ** 2)
        tables |= {name: mean, f"{name}_low": np.maximum(mean - half, 0.0), f"{name}_high": mean + half}
    return tables


def _subcampaigns(learner: Learner, bounds: Bounds, action: Ints) -> pd.DataFrame:
    campaign, at = learner.campaign, (np.arange(len(action)), action)
    columns = {"subcampaign": campaign.names, "today": learner.account.today, "bid": campaign.bids_of(action)}
    columns |= {name: table[at] for name, table in _bands(bounds).items()}
    return pd.DataFrame(columns | {"value_per_click": campaign.value_per_click, "value_per_click_sd": learner.value_sd})


def _curves(learner: Learner, bounds: Bounds) -> pd.DataFrame:
    campaign = learner.campaign
    at = np.nonzero(campaign.bid_table < campaign.bid_table[:, -1:])
    columns = {"subcampaign": pd.Categorical.from_codes(at[0], campaign.names), "bid": campaign.bid_table[at]}
    return pd.DataFrame(columns | {name: table[at] for name, table in _bands(bounds).items()})
