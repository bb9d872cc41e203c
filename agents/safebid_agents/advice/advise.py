"""Tomorrow's bids. docs/advice.md says what the advice assumes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from safebid_agents.advice import grids
from safebid_agents.advice.account import Account, account_of
from safebid_agents.advice.checks import checked_history
from safebid_agents.advice.decision import decide, what_binds
from safebid_agents.advice.learner import Learner, choose_learner
from safebid_agents.advice.ranges import bid_ranges, offered_bids
from safebid_agents.advice.result import Advice
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.forecast import Z_95
from safebid_gym import SafeBidError, checks
from safebid_gym.checks import Floats, Ints

RISK = 0.005


def advise(
    history: pd.DataFrame,
    budget: float,
    min_roi: float,
    *,
    value_per_click: Any = None,
    risk: float = RISK,
    min_bid: float = 0.0,
    max_bid: float | None = None,
    max_change: float | None = None,
    bid_step: float | None = None,
    memory: float | None = None,
    absent: str = "auto",
    model: str = "auto",
) -> Advice:
    """Replay a history into a model, and return the next day's bids with what to expect of them.

    Args:
        history: a row per day and subcampaign, with `day`, `subcampaign`, `bid`, `clicks`, `spend` and `revenue`.
            A subcampaign is left out if a column `paused` is true on its last row. The pooled model also uses
            `conversions` and `impressions`, where there are such columns.
        value_per_click: in place of `revenue`: one number, or a mapping from subcampaign to number.
        risk: the chance that certified bids break a limit.
        min_bid, max_bid: bounds on every bid. With a `min_bid` above 0, nothing is paused.
        max_change: how far a bid may move from today's, as a share of it.
        bid_step: new bids are multiples of it. By default, the unit of the history's bids.
        memory: the age in days at which a day counts half. By default none is forgotten.
        absent: what a subcampaign's missing row means: "zero" clicks, "unknown", or "auto" to tell from the report.
        model: "joint", "pooled", or "auto" to choose from the history.
    """
    rows = checked_history(history)
    account = account_of(rows, absent)
    account = replace(account, notes=(*rows.attrs["notes"], *account.notes))
    options: dict[str, Any] = {"min_bid": min_bid, "max_bid": max_bid, "max_change": max_change, "bid_step": bid_step}
    return advise_on(
        account, budget, min_roi, value_per_click=value_per_click, risk=risk, memory=memory, model=model, **options
    )


def advise_on(
    account: Account,
    budget: float,
    min_roi: float,
    *,
    value_per_click: Any = None,
    risk: float = RISK,
    min_bid: float = 0.0,
    max_bid: float | None = None,
    max_change: float | None = None,
    bid_step: float | None = None,
    memory: float | None = None,
    model: str = "auto",
) -> Advice:
    """`advise`, for a history that has been checked."""
    budget, min_roi = checks.number("budget", budget, positive=True), checks.number("min_roi", min_roi)
    risk = checks.number("risk", risk, positive=True, below=1)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    step = grids.bid_step(account.bids) if bid_step is None else checks.number("bid_step", bid_step, positive=True)
    if bid_step is not None and not 1e-9 <= step / account.bids.max() <= 1:
        raise SafeBidError(f"bid_step ({step:g}) is out of scale with the history's bids, up to {account.bids.max():g}")
    low, high, notes = bid_ranges(account, step, min_bid, max_bid, max_change)
    options = {"value_per_click": value_per_click, "memory": memory, "risk": risk}
    build, choice = choose_learner(account, model)
    learner = build(account, budget, min_roi, step=step, covered=low, included=high, **options)

    rule, bounds = learner.rule_and_bounds
    offered = offered_bids(learner, low, high)
    # A lowest bid beyond the model's reach is played all the same, and then cannot be certified.
    choices = replace(bounds, allowed=offered & (bounds.allowed | (offered.cumsum(axis=1) == 1)))
    action, reason = decide(learner, rule, choices)
    if reason is None and not bounds.holds(action):
        reason = "the lowest bid allowed is far above any tried, so its outcome is unknown; lower --min-bid"
    binding, gains, given_up = what_binds(choices, action)
    forecast, bands = bounds.forecast(action), _bands(bounds)
    if value_per_click is not None and account.revenue is not None:
        notes.append("the revenue column is not used, since the value per click is given")
    if rule.parts.alarm.drifting and memory is None:
        notes.append("recent days keep missing the curves on one side, as when the market moves; try --memory 7")
    return Advice(
        day=account.label(account.days[-1] + 1),
        bids=dict(zip(account.names, learner.campaign.bids_of(action).tolist(), strict=True)),
        certified=reason is None,
        reason=reason,
        revenue=forecast.revenue,
        spend=forecast.spend,
        roi=forecast.roi,
        risks=bounds.risks(action),
        daily_spend_sd=_daily_spend_sd(learner, bounds),
        binding=binding,
        what_if=gains,
        exploration_cost=given_up,
        subcampaigns=_subcampaigns(learner, bands, action),
        curves=_curves(learner, bands),
        notes=(*account.notes, *notes),
        model=learner.name,
        why_model=choice,
        _learner=learner,
    )


def _daily_spend_sd(learner: Learner, bounds: Bounds) -> float:
    """How far the last four weeks' daily totals strayed from the curves."""
    curves = zip(learner.account.bids[-28:].T, learner.campaign.bids, bounds.mean[SPEND], strict=True)
    expected = np.column_stack([np.interp(bids, grid, curve[: len(grid)]) for bids, grid, curve in curves])
    return float(np.sqrt(((learner.account.spend[-28:] - expected).sum(axis=1) ** 2).mean()))


def _bands(bounds: Bounds) -> dict[str, Floats]:
    """Each curve with its 95% band: (subcampaigns, bids) each."""
    tables: dict[str, Floats] = {}
    variance = bounds.variance + bounds.shared_sd**2 + (0.0 if bounds.common is None else bounds.common.variance())
    for name, curve in (("revenue", REVENUE), ("spend", SPEND)):
        mean, half = bounds.mean[curve], Z_95 * np.sqrt(variance[curve])
        tables |= {name: mean, f"{name}_low": np.maximum(mean - half, 0.0), f"{name}_high": mean + half}
    return tables


def _subcampaigns(learner: Learner, bands: dict[str, Floats], action: Ints) -> pd.DataFrame:
    campaign, at = learner.campaign, (np.arange(len(action)), action)
    columns = {"subcampaign": campaign.names, "today": learner.account.today, "bid": campaign.bids_of(action)}
    columns |= {name: table[at] for name, table in bands.items()}
    return pd.DataFrame(columns | {"value_per_click": campaign.value_per_click, "value_per_click_sd": learner.value_sd})


def _curves(learner: Learner, bands: dict[str, Floats]) -> pd.DataFrame:
    campaign = learner.campaign
    at = np.nonzero(campaign.bid_table < campaign.bid_table[:, -1:])
    columns = {"subcampaign": pd.Categorical.from_codes(at[0], campaign.names), "bid": campaign.bid_table[at]}
    return pd.DataFrame(columns | {name: table[at] for name, table in bands.items()})
