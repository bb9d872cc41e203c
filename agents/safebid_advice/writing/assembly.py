"""Putting an `Advice` together, from what the other rooms found."""

from dataclasses import replace

import numpy as np

from safebid_advice.forecasting import recent
from safebid_advice.forecasting.backtest import Backtest
from safebid_advice.forecasting.learner import Learner
from safebid_advice.forecasting.review import review_of
from safebid_advice.reading.account import Account
from safebid_advice.stepping.goals import Month
from safebid_advice.stepping.step import Step
from safebid_advice.stepping.verdict import cautions_of, steps_needed, why_not_certified
from safebid_advice.writing import tables
from safebid_advice.writing.result import Advice
from safebid_gym.internal.checks import Floats

JUMP = 5.0  # a change from one day to the next of this many times the median one is a new level, and not noise


def advice_of(
    learner: Learner, backtest: Backtest | None, step: Step, month: Month | None, max_change: float, notes: list[str]
) -> Advice:
    account, action, what_if = learner.account, step.action, step.what_if
    limits = what_if.limits
    given_values = learner.values.mean if learner.campaign.values_known else None
    actual = recent.daily_totals(account, given_values)
    everything = actual.add(account.left_out * [1.0, given_values is None], fill_value=0)
    spend_misses = (actual - recent.modelled_totals(learner.forecast, account))["spend"]

    needed = steps_needed(step.path, action, limits, learner.today)
    surprise = recent.surprise(learner.last_record, account)
    cautions = cautions_of(account, step.path, action, needed, surprise, month)
    reason = why_not_certified(step.judged, action, what_if, cautions)
    # These come from the forecast without the owner's limits, so that the same bids always get the same intervals.
    advised = learner.forecast.intervals(action)
    today = learner.forecast.intervals(learner.today)
    bands = tables.bands_of(learner.forecast)
    subcampaigns = tables.subcampaign_table(learner, bands, step, given_values)
    left_out = account.omissions.assign(revenue=account.omissions["revenue"] * (given_values is None))
    if "state" not in left_out:
        left_out["state"] = "left_out"
    advice = Advice(
        day=account.label(account.days[-1] + 1),
        bids=subcampaigns.set_index("subcampaign")["bid"].dropna().to_dict(),
        certified=reason is None,
        reason=reason,
        revenue=advised.revenue,
        spend=advised.spend,
        roi=advised.roi,
        risks=step.judged.risks(action),
        daily_spend_sd=0.0 if account.is_totals else _daily_sd(spend_misses.dropna().to_numpy()),
        binding=tuple(needed.missed) or what_if.binding(),
        what_if=what_if.gains(),
        subcampaigns=subcampaigns,
        curves=tables.curve_table(learner, bands),
        notes=tuple(notes),
        model=learner.name,
        why_model=learner.why_model,
        recent=recent.actuals(everything, _latest_stretch(account) if account.is_totals else recent.RECENT_DAYS),
        last_week=None if account.is_totals else recent.actuals(everything, recent.WEEK),
        today=replace(today, certified=step.judged.certifies(learner.today) and not surprise and not account.doubts),
        fits_recent_days=surprise is None,
        accounted=tables.money_by_part(subcampaigns, left_out),
        backtest=backtest,
        limits={"budget": limits[None].budget, "min_roi": limits[None].min_roi},
        counts_conversions=account.counts_conversions,
        measure="cpa" if account.counts_conversions else "roi",
        max_change=max_change,
        steps=needed.steps,
        campaigns=tables.campaign_table(subcampaigns, what_if, account),
        month=month and {"budget": month.budget, "spent": month.spent, "days_left": month.days_left},
        review=review_of(learner, given_values),
        cautions=(),
        left_out=left_out,
        _learner=learner,
        _what_if=what_if,
        _cautions=tuple(cautions),
    )
    return advice._worded(advice.measure)


def _daily_sd(misses: Floats) -> float:
    """The sd of a day's noise. It comes from the changes between days, so that a new level does not count."""
    changes = np.abs(np.diff(misses))
    if not len(changes):
        return 0.0
    return float(np.sqrt(np.mean(changes[changes <= JUMP * np.median(changes)] ** 2) / 2))


def _latest_stretch(account: Account) -> int:
    """The days of the last period of totals, or fewer if a keyword that spends started within it."""
    days = int(account.days_averaged[-1])
    spends: Floats = account.spend[-days:, account.spend[-1] > 0]
    return int((spends > 0).sum(axis=0).min(initial=days))
