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
from safebid_advice.decision import decide, is_allowed
from safebid_advice.learner import Learner, choose_learner
from safebid_advice.ranges import bid_ranges, offered_bids
from safebid_advice.result import Advice
from safebid_advice.what_if import what_binds
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.bounds import Bounds
from safebid_gym import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints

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
    least_bid: float = 0.0,
) -> Advice:
    """`advise`, for a history that has been checked. Between 0 and the platform's `least_bid`, no bid is advised."""
    budget, min_roi = checks.number("budget", budget, positive=True), checks.number("min_roi", min_roi)
    risk = checks.number("risk", risk, positive=True, below=1)
    memory = None if memory is None else checks.number("memory", memory, positive=True)
    step = grids.bid_step(account.bids) if bid_step is None else checks.number("bid_step", bid_step, positive=True)
    if bid_step is not None and not 1e-9 <= step / account.bids.max() <= 1:
        raise SafeBidError(f"bid_step ({step:g}) is out of scale with the history's bids, up to {account.bids.max():g}")
    low, high, notes = bid_ranges(account, step, min_bid, max_bid, max_change, least_bid)
    options = {"value_per_click": value_per_click, "memory": memory, "risk": risk}
    build, choice = choose_learner(account, model)
    learner = build(account, budget, min_roi, step=step, covered=low, included=high, **options)

    rule, bounds = learner.rule_and_bounds
    offered = offered_bids(learner, low, high, least_bid)
    # A lowest bid beyond the model's reach is played all the same, and then cannot be certified.
    choices = replace(bounds, allowed=offered & (bounds.allowed | (offered.cumsum(axis=1) == 1)))
    today = learner.campaign.nearest_action(account.today)

    values = None if value_per_click is None else learner.campaign.value_per_click
    actual, modelled = recent.daily_totals(account, values), recent.modelled_totals(bounds, account)
    misfit = recent.find_misfit(actual, modelled)
    if misfit is None:
        action, reason = decide(learner, rule, choices)
    else:
        action, reason = _despite(misfit, recent.actuals(actual, misfit.days), learner, choices, today), str(misfit)
    if misfit is None and account.doubts:
        reason = account.doubts[0]
    elif misfit is None and not account.varied().any() and (action != today).any():
        reason = ASSUMED if bounds.risks(action)["budget"] < 0.5 else f"{reason}. The slopes are assumed"
    elif reason is None and not bounds.holds(action):
        reason = "the lowest bid allowed is far above any tried, so its outcome is unknown; lower --min-bid"

    binding, gains, given_up = what_binds(choices, action)
    forecast, bands = bounds.forecast(action), tables.bands_of(bounds)
    subcampaigns = tables.subcampaign_table(learner, bands, action, offered[np.arange(len(today)), today])
    if value_per_click is not None and account.revenue is not None:
        notes.append("the revenue column is not used, since the value per click is given")
    if (rule.parts.alarm.drifting or misfit) and memory is None:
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
        risks=bounds.risks(action),
        daily_spend_sd=float(np.sqrt(((actual - modelled)["spend"] ** 2).mean())),
        binding=binding,
        what_if=gains,
        exploration_cost=given_up if (action != today).any() else 0.0,
        subcampaigns=subcampaigns,
        curves=tables.curve_table(learner, bands),
        notes=(*account.notes, *notes),
        model=learner.name,
        why_model=choice,
        recent=recent.actuals(actual.add(left_out, fill_value=0)),
        today=replace(bounds.forecast(today), certified=bounds.holds(today) and not misfit and not account.doubts),
        fits_recent_days=misfit is None,
        accounted=recent.money_by_part(account, values),
        _learner=learner,
        _choice=(choices, action),
        _backtest=partial(backtest_on, account, value_per_click=value_per_click, memory=memory, model=learner.name),
    )


def _despite(misfit: recent.Misfit, lately: recent.Actuals, learner: Learner, choices: Bounds, today: Ints) -> Ints:
    """With a model that is wrong, today's bids stand if they kept the limits. If not, allow for what it missed."""
    campaign = learner.campaign
    if is_allowed(choices, today) and 0 < lately.spend <= campaign.budget and lately.roi >= campaign.min_roi:
        return today
    mean = choices.mean.copy()
    factor = misfit.actual / misfit.modelled if misfit.modelled else 1.0
    mean[SPEND if misfit.total == "spend" else REVENUE] *= (max if misfit.total == "spend" else min)(factor, 1.0)
    mean[MARGIN] = mean[REVENUE] - campaign.min_roi * mean[SPEND]
    return decide(learner, learner.rule_and_bounds[0], replace(choices, mean=mean))[0]
