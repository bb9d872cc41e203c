"""The advice for each subcampaign and each campaign, as tables."""

import numpy as np
import pandas as pd

from safebid_advice.forecasting.forecast import GridForecast
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import RECENT_DAYS, WEEK
from safebid_advice.stepping.step import Step
from safebid_advice.stepping.what_if import HIGHER_CAP, WhatIf
from safebid_agents.beliefs import REVENUE, SPEND
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

NEAR_CAP = 0.85  # a campaign that spends less than this share of its cap would gain nothing from a higher one
CAPS_TRIED = 20  # a higher cap is tried for at most this many campaigns, the largest first
TARGETS_TRIED = 100  # and their own limits are lifted for so many


def bands_of(forecast: GridForecast) -> dict[str, Floats]:
    """The revenue and spend curves and the ends of their 95% bands, each of shape (subcampaigns, bids)."""
    tables: dict[str, Floats] = {}
    for name, curve in (("revenue", REVENUE), ("spend", SPEND)):
        low, high = forecast.band(curve)
        tables |= {name: forecast.mean[curve], f"{name}_low": low, f"{name}_high": high}
    return tables


def subcampaign_table(learner: Learner, bands: dict[str, Floats], step: Step) -> pd.DataFrame:
    """A row per subcampaign, with its advised bid, and what to expect of it.

    `today` and `bid` are NaN where the bid is not known. The `actual_` columns are totals over the whole report.
    """
    campaign, account, values = step.path.forecast.campaign, learner.account, learner.given_values
    action, today = step.action, step.today
    value_sd = learner.values.mean * np.sqrt(np.expm1(learner.values.own_sd**2 + learner.values.shared_sd**2))
    each = np.arange(len(action))
    bids = {"today": account.today, "bid": np.where(action == today, account.today, campaign.bids_of(action))}
    actual = {key: table.sum(axis=0).round(8) for key, table in account.outcomes().items()}
    table = pd.DataFrame(
        {"subcampaign": campaign.names}
        | {name: np.where(account.bid_known, own, np.nan) for name, own in bids.items()}
        | {name: band[each, action] for name, band in bands.items()}
        | {"value_per_click": learner.values.mean, "value_per_click_sd": value_sd}
        | {f"{name}_change": bands[name][each, action] - bands[name][each, today] for name in ("revenue", "spend")}
    )
    facts = {
        "keyword": account.keywords,
        "campaign": account.campaigns,
        "actual_clicks": actual["clicks"],
        "actual_conversions": actual.get("conversions", np.nan),
        "actual_spend": actual["spend"],
        "actual_revenue": actual["revenue"] if values is None else actual["clicks"] * values,
    }
    table = table.assign(held=account.held, **facts, **_last_week(account, values), **_last_change(account))
    table["state"] = np.select([action != today, account.held], ["changed", "held"], "kept")
    for key in ("", "_change"):
        table[f"clicks{key}"] = ratio(table[f"revenue{key}"].to_numpy(), learner.values.mean, np.nan)
    return table


def campaign_table(subcampaigns: pd.DataFrame, what_if: WhatIf, account: Account) -> pd.DataFrame:
    """A row per campaign, the largest spend first. A limit that a campaign lacks is NaN.

    `higher_cap` covers what the campaign has spent, and `extra_revenue` is what it would add. That is NaN unless the
    campaign spends close to its cap.
    """
    named = subcampaigns[subcampaigns["campaign"] != ""]
    table = named.groupby("campaign")[["revenue", "spend", "revenue_change", "spend_change"]].sum()
    table = table.sort_values("spend", ascending=False, kind="stable")
    campaigns = np.array(account.campaigns)
    by_day = pd.DataFrame(account.spend[-RECENT_DAYS:].T).groupby(campaigns).sum().loc[table.index]
    table["recent_spend"] = by_day.where(by_day.cumsum(axis=1) > 0).mean(axis=1).fillna(0.0)  # since it started
    table["cap"] = pd.Series(account.caps).groupby(campaigns).min()[table.index].replace(np.inf, np.nan)
    for key in ("budget", "min_roi"):
        own = {name: getattr(limit, key) for name, limit in what_if.limits.items() if name is not None}
        table[key] = pd.Series(own, dtype=float).replace([np.inf, 0.0], np.nan)
    table["higher_cap"] = HIGHER_CAP * np.maximum(table["cap"], table["recent_spend"])
    capped = table["higher_cap"][table["spend"] >= NEAR_CAP * table["cap"]][:CAPS_TRIED]
    gains = {name: what_if.gain_from_cap(name, cap) for name, cap in capped.items() if name in what_if.limits}
    table["extra_revenue"] = pd.Series(gains, dtype=float)
    with_targets = table.index[table[["budget", "min_roi"]].notna().any(axis=1)][:TARGETS_TRIED]
    table["binds"] = table.index.isin([name for name in with_targets if what_if.binds(name)])
    return table.reset_index()


def curve_table(campaign: Campaign, account: Account, bands: dict[str, Floats]) -> pd.DataFrame:
    """A row per subcampaign and bid, with the curves and their bands. Subcampaigns with no known bid are left out."""
    at = np.nonzero((np.arange(campaign.grid_sizes.max()) < campaign.grid_sizes[:, None]) & account.bid_known[:, None])
    columns = {"subcampaign": pd.Categorical.from_codes(at[0], campaign.names), "bid": campaign.bid_table[at]}
    return pd.DataFrame(columns | {name: table[at] for name, table in bands.items()})


def money_by_part(subcampaigns: pd.DataFrame, left_out: pd.DataFrame) -> dict[str, dict[str, float]]:
    """All the files' spend and revenue, split into what is advised on, held, not running and left out."""
    money = subcampaigns[["actual_spend", "actual_revenue"]].set_axis(["spend", "revenue"], axis=1)
    parts = {
        "advised": money[~subcampaigns["held"]],
        "held": money[subcampaigns["held"]],
    }
    parts |= {state: left_out[left_out["state"] == state] for state in ("not_running", "left_out")}
    return {name: {key: float(own[key].sum()) for key in ("spend", "revenue")} for name, own in parts.items()}


def _last_week(account: Account, values: Floats | None) -> dict[str, Floats]:
    """Each subcampaign's totals in the last seven days, and the price of its clicks.

    The totals are NaN if they would only be a share of a longer period's.
    """
    week = {key: table[account.days > account.days[-1] - WEEK].sum(axis=0) for key, table in account.outcomes().items()}
    has_week = account.days_averaged[account.days > account.days[-1] - WEEK].sum() <= WEEK
    known = 1.0 if has_week else np.nan
    usual_price = ratio(account.spend.sum(axis=0), account.clicks.sum(axis=0), np.nan)
    return {
        "last_week_clicks": known * week["clicks"].round(8),
        "last_week_spend": known * week["spend"].round(8),
        "last_week_revenue": known * (week["revenue"] if values is None else week["clicks"] * values).round(8),
        "price_per_click": ratio(week["spend"], week["clicks"], usual_price),
    }


def _last_change(account: Account) -> dict[str, pd.Series]:
    """The day of each subcampaign's last change of bid, and the bid before it. Both are missing if there was none."""
    bids = np.vstack([account.bids, account.today])
    days = np.append(account.days, account.days[-1] + 1)
    differs = (bids > 0) & (bids != account.today) & account.bid_known
    before = len(bids) - 1 - differs[::-1].argmax(axis=0)  # the last day at another bid
    has_changed = differs.any(axis=0)
    labels = [account.label(day) for day in days[np.minimum(before + 1, len(days) - 1)]]
    return {
        "last_change_day": pd.Series(labels, dtype=object).where(has_changed, None),
        "bid_before_change": pd.Series(bids[before, np.arange(len(before))]).where(has_changed),
    }
