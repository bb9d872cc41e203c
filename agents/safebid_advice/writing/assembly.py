"""Putting an `Advice` together, from what the other stages found."""

from safebid_advice.forecasting import recent
from safebid_advice.forecasting.backtest import Backtest
from safebid_advice.forecasting.learner import Learner
from safebid_advice.forecasting.review import review_of
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import RECENT_DAYS, WEEK
from safebid_advice.stepping.goals import Month
from safebid_advice.stepping.step import Step
from safebid_advice.stepping.verdict import cautions_of, forecast_at, risks_of, steps_needed, why_not_certified
from safebid_advice.writing import tables
from safebid_advice.writing.result import Advice
from safebid_gym.internal.checks import Floats


def advice_of(
    learner: Learner, backtest: Backtest | None, step: Step, month: Month | None, max_change: float, notes: list[str]
) -> Advice:
    account, action, what_if = learner.account, step.action, step.what_if
    limits = what_if.limits
    given_values, forecast = learner.given_values, step.path.forecast
    totals = learner.totals(forecast.campaign.bids_of(action))
    everything = recent.whole_totals(account, given_values)
    needed = steps_needed(step.path, action, limits, step.today)
    cautions = cautions_of(learner, step, needed, month)
    risks = risks_of(totals, limits[None])
    reason = why_not_certified(learner, step, risks, cautions)
    advised = totals.forecast(reason is None)
    bands = tables.bands_of(forecast)
    subcampaigns = tables.subcampaign_table(learner, bands, step)
    left_out = account.omissions.assign(revenue=account.omissions["revenue"] * (given_values is None))
    advice = Advice(
        day=account.label(account.days[-1] + 1),
        bids=subcampaigns.set_index("subcampaign")["bid"].dropna().to_dict(),
        certified=reason is None,
        reason=reason,
        revenue=advised.revenue,
        spend=advised.spend,
        roi=advised.roi,
        risks=risks,
        daily_spend_sd=0.0 if account.is_totals else learner.daily_sd(),
        binding=tuple(needed.missed) or what_if.binding(),
        what_if=what_if.gains(),
        subcampaigns=subcampaigns,
        curves=tables.curve_table(forecast.campaign, account, bands),
        notes=tuple(notes),
        recent=recent.actuals(everything, _latest_stretch(account) if account.is_totals else RECENT_DAYS),
        last_week=None if account.is_totals else recent.actuals(everything, WEEK),
        today=forecast_at(learner, step, account.today),
        fits_recent_days=learner.surprise is None,
        accounted=tables.money_by_part(subcampaigns, left_out),
        backtest=backtest,
        limits={"budget": limits[None].budget, "min_roi": limits[None].min_roi},
        counts_conversions=account.counts_conversions,
        measure="cpa" if account.counts_conversions else "roi",
        max_change=max_change,
        steps=needed.steps,
        campaigns=tables.campaign_table(subcampaigns, what_if, account),
        month=month and {"budget": month.budget, "spent": month.spent, "days_left": month.days_left},
        review=review_of(learner),
        cautions=(),
        left_out=left_out,
        _learner=learner,
        _step=step,
        _cautions=tuple(cautions),
    )
    return advice._worded(advice.measure)


def _latest_stretch(account: Account) -> int:
    """The days of the last period of totals, or fewer if a keyword that spends started within it."""
    days = int(account.days_averaged[-1])
    spends: Floats = account.spend[-days:, account.spend[-1] > 0]
    return int((spends > 0).sum(axis=0).min(initial=days))
