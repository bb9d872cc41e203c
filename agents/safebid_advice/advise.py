"""The next bids. An account passes once through four stages: reading, forecasting, stepping and writing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from safebid_advice.forecasting.backtest import backtest_on
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.account import Account, account_of, with_held
from safebid_advice.reading.checks import checked_history
from safebid_advice.reading.reading import Reading
from safebid_advice.stepping.goals import Goals, Targets, check_targets, checked_goals, limits_of, month_of
from safebid_advice.stepping.ranges import Bounds, bid_ranges, largest_change
from safebid_advice.stepping.step import step_of
from safebid_advice.writing.assembly import advice_of
from safebid_advice.writing.result import Advice
from safebid_gym import SafeBidError
from safebid_gym.internal import checks

RISK = 0.005


def advise(
    history: pd.DataFrame | Reading,
    budget: float | None = None,
    min_roi: float | None = None,
    *,
    max_cpa: float | None = None,
    monthly_budget: float | None = None,
    targets: Targets | None = None,
    value_per_click: Any = None,
    risk: float = RISK,
    min_bid: float = 0.0,
    max_bid: float | None = None,
    max_change: float | None = None,
    bid_step: float | None = None,
    memory: float | None = None,
    absent: str = "auto",
    hold: Sequence[str] = (),
) -> Advice:
    """Learn from an account's history, and return one step from today's bids, with what to expect of it.

    Some rules decide how far a bid may move:

    - A subcampaign with under five clicks is left alone, unless such ones make up over a tenth of the spend.
    - Without `max_change`, a bid may always move by one `bid_step`. Below the platform's least bid, that step is a
      pause, and a bid of 0 may be switched back on.
    - A subcampaign without a sale is not raised.
    - A change that would move under 0.2% of the spend is not made, unless such changes matter together.
    - In an account of twenty or fewer, any subcampaign may be raised all the same.
    - `min_bid` and `max_bid` come before `max_change`.

    Where a limit is broken, the advice aims at most 3% under the budget, or 8% above the floor.
    A tighter limit never raises the spend, and moving one by 1% moves it by 3.5% at most, plus one bid's step.

    Args:
        history: a row per day and subcampaign, with `day`, `subcampaign`, `bid`, `clicks`, `spend` and `revenue`. It
            may also have `conversions`, `impressions`, `campaign` and that campaign's daily `campaign_budget`. A
            subcampaign is left out if a column `paused` is true on its last row. One whose `bid` is NaN on every row is
            left as it is, and counts toward the limits. With a column `period_days`, a row has the totals over so many
            days up to `day`. Such periods must not overlap. It may also be what `safebid_cli.read_report` returns.
        budget: the most to spend on an average day.
        min_roi: the least revenue per unit of spend.
        max_cpa: in place of `min_roi`: the most to pay for a conversion. Conversions then stand in for revenue.
        monthly_budget: the most to spend in this calendar month, the days gone by included. Those that the history
            lacks are taken to have spent what the nearest ones did. The floor is then the month's too. Since later
            weeks can correct this one, a rise keeps only half the usual safety margin.
        targets: campaigns' own limits, as in `{"Shoes": {"min_roi": 4, "budget": 50}}`. `max_cpa` is a key too.
        value_per_click: in place of `revenue`, and taken as exact: one number, or a mapping from subcampaign to number.
        risk: the chance that certified bids break a limit.
        min_bid: the lowest bid to advise. Above 0, nothing is paused.
        max_bid: the highest bid to advise.
        max_change: how far a bid may move from today's, as a share of it; 1 allows a pause. By default it is 0.3, or
            0.2 if no bid has varied. If it is given, a bid of 0 stays 0.
        bid_step: new bids are multiples of it. By default, the unit of the history's bids.
        memory: the age in days at which a day counts half. By default no day fades, but the curves use only the last
            91 days, and the values of a click the last 365.
        absent: what a subcampaign's missing row means: "zero" clicks, "unknown", or "auto" to tell from the report.
            "auto" takes it for zero if that subcampaign has days of at most two clicks, and the report has no row
            without clicks or lacks over a tenth of its rows. A day that the whole report lacks is unknown. A
            subcampaign whose rows stop has ended: after 3 days if it rarely missed one, and after 28 at most. Days
            without clicks count from the start of its ad group or campaign, unless it clearly started later.
        hold: keep the bids of the keywords, or whole campaigns, with these names. `*` stands for any text.

    Examples:
        >>> history = pd.DataFrame(
        ...     {
        ...         "day": range(1, 9),
        ...         "subcampaign": "shoes",
        ...         "bid": [0.5, 0.7, 0.6, 0.8, 0.5, 0.9, 0.7, 0.6],
        ...         "clicks": [98, 143, 118, 161, 103, 177, 139, 122],
        ...         "spend": [30.1, 57.9, 43.0, 73.8, 31.5, 90.2, 56.4, 44.7],
        ...     }
        ... )
        >>> advice = advise(history, budget=70, min_roi=4, value_per_click=2.0)
        >>> advice.bids, advice.certified
        ({'shoes': 0.67}, True)
        >>> round(advice.forecast({"shoes": 0.55}).revenue.mean)
        222
    """
    goals = checked_goals(budget, min_roi, max_cpa, monthly_budget, targets)
    checked = checked_history(history)
    account = account_of(checked, absent, goals.counts_conversions)
    account = with_held(replace(account, notes=(*checked.notes, *account.notes)), hold)
    bounds = Bounds(min_bid, max_bid, max_change, bid_step=bid_step)
    return advise_on(account, goals, bounds, value_per_click=value_per_click, risk=risk, memory=memory)


def advise_on(
    account: Account,
    goals: Goals,
    bounds: Bounds,
    *,
    value_per_click: Any = None,
    risk: float = RISK,
    memory: float | None = None,
    with_backtest: bool = True,
) -> Advice:
    """`advise`, for a history and goals that have been checked. The backtest changes no bid."""
    risk = checks.number("risk", risk, positive=True, below=1)
    if goals.counts_conversions and value_per_click is not None:
        raise SafeBidError("a cost per conversion needs no value per click; give one or the other")
    on_targets = check_targets(goals, account)
    ranges = bid_ranges(account, bounds)
    month = month_of(account, goals.monthly_budget) if goals.monthly_budget else None
    notes = [*account.notes, *on_targets, *ranges.notes, *(month.notes if month else ())]
    if value_per_click is not None and account.revenue is not None:
        notes.append("the revenue column is not used, since the value per click is given")

    backtest = backtest_on(account, value_per_click=value_per_click, memory=memory) if with_backtest else None
    learner = Learner(account, value_per_click, memory)
    step = step_of(learner, ranges, limits_of(goals, account, learner.values.mean, month), risk)
    return advice_of(learner, backtest, step, month, largest_change(account, bounds), notes)
