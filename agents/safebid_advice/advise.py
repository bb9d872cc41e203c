"""Tomorrow's bids. docs/advice.md says what the advice assumes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice import grids, recent, tables
from safebid_advice.account import Account, account_of
from safebid_advice.backtest import backtest_on
from safebid_advice.checks import checked_history
from safebid_advice.decision import bids_to_set
from safebid_advice.learner import Learner
from safebid_advice.ranges import bid_ranges, offered_bids
from safebid_advice.result import Advice
from safebid_advice.what_if import what_binds
from safebid_gym import SafeBidError
from safebid_gym.internal import checks

RISK = 0.005
ASSUMED = "no bid ever varied, so the slopes are assumed. These are small steps, from which the next advice can learn"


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
            `conversions` and `impressions`, where there are such columns. A subcampaign whose `bid` is NaN on every
            row is left as it is, and counts toward the limits.
        value_per_click: in place of `revenue`: one number, or a mapping from subcampaign to number.
        risk: the chance that certified bids break a limit.
        min_bid, max_bid: bounds on every bid. With a `min_bid` above 0, nothing is paused.
        max_change: how far a bid may move from today's, as a share of it.
        bid_step: new bids are multiples of it. By default, the unit of the history's bids.
        memory: the age in days at which a day counts half. By default none is forgotten.
        absent: what a subcampaign's missing row means: "zero" clicks, "unknown", or "auto" to tell from the report.
        model: "joint", "pooled", or "auto" to weigh the two by how well they predict the last days.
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
    least_bid: float = 0.0,
) -> Advice:
    """`advise`, for a history that has been checked. Between 0 and the platform's `least_bid`, no bid is advised."""
    budget, min_roi = checks.number("budget", budget, positive=True), checks.number("min_roi", min_roi)
    risk = checks.number("risk", risk, positive=True, below=1)
    step = grids.bid_step(account.bids) if bid_step is None else checks.number("bid_step", bid_step, positive=True)
    if bid_step is not None and not 1e-9 <= step / account.bids.max() <= 1:
        raise SafeBidError(f"bid_step ({step:g}) is out of scale with the history's bids, up to {account.bids.max():g}")
    low, high, notes = bid_ranges(account, step, min_bid, max_bid, max_change, least_bid)
    options = {"value_per_click": value_per_click, "memory": memory, "risk": risk}
    learner = Learner(account, budget, min_roi, model=model, step=step, covered=low, included=high, **options)
    offered = offered_bids(learner, low, high, least_bid)
    today = learner.today
    decision = learner.decide(offered)

    values = None if value_per_click is None else learner.campaign.value_per_click
    actual = recent.daily_totals(account, values)
    modelled = recent.modelled_totals(decision.strict, account)
    misfit = recent.find_misfit(decision.check, actual, modelled)
    if misfit is not None and misfit.total == "revenue" and misfit.factor < 1:
        decision = learner.decide(offered, value_factor=misfit.factor)
    outlook = decision.strict
    action, reason = bids_to_set(decision, today)
    if misfit is not None:
        # With a model that was found wrong, today's bids stand if they kept the limits.
        lately = recent.actuals(actual, recent.MISFIT_DAYS[misfit.total])
        if outlook.allows(today) and 0 < lately.spend <= budget and lately.roi >= min_roi:
            action = today
        reason = str(misfit)
    elif account.doubts:
        reason = account.doubts[0]
    elif not account.varied().any() and (action != today).any():
        reason = ASSUMED if outlook.risks(action)["budget"] < 0.5 else f"{reason}. The slopes are assumed"
    elif not outlook.reaches(action):
        reason = "the lowest bid allowed is far above any tried, so its outcome is unknown; lower --min-bid"

    binding, gains, given_up = what_binds(outlook, action)
    forecast = outlook.forecast(action)
    bands = tables.bands_of(outlook)
    subcampaigns = tables.subcampaign_table(learner, bands, action, offered[np.arange(len(today)), today])
    if value_per_click is not None and account.revenue is not None:
        notes.append("the revenue column is not used, since the value per click is given")
    if misfit and memory is None:
        notes.append("recent days keep missing the curves on one side, as when the market moves; try --memory 7")
    left_out = account.left_out * [1.0, values is None]
    return Advice(
        day=account.label(account.days[-1] + 1),
        bids=subcampaigns.set_index("subcampaign")["bid"].dropna().to_dict(),
        certified=reason is None,
        reason=reason,
        revenue=forecast.revenue,
        spend=forecast.spend,
        roi=forecast.roi,
        risks=outlook.risks(action),
        daily_spend_sd=float(np.sqrt(((actual - modelled)["spend"] ** 2).mean())),
        binding=binding,
        what_if=gains,
        exploration_cost=given_up if (action != today).any() else 0.0,
        subcampaigns=subcampaigns,
        curves=tables.curve_table(learner, bands),
        notes=(*account.notes, *notes),
        model=learner.name,
        why_model=learner.why_model,
        recent=recent.actuals(actual.add(left_out, fill_value=0)),
        today=replace(
            outlook.forecast(today), certified=outlook.certifies(today) and not misfit and not account.doubts
        ),
        fits_recent_days=misfit is None,
        accounted=recent.money_by_part(account, values),
        _learner=learner,
        _choice=(outlook, action),
        _backtest=partial(backtest_on, account, value_per_click=value_per_click, memory=memory, model=learner.name),
    )
