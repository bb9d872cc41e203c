"""An account as a scenario, and how far to believe it."""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from safebid_advice.forecasting import grids
from safebid_advice.forecasting.forecast import forecast_of
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.bid_steps import bid_step
from safebid_gym import Campaign, Scenario, TableMarket
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

HELD_OUT, LEAST_DAYS = 0.2, 5  # the share of the days to test on, and the fewest days that allow a test


def fit_scenario(
    account: Account,
    name: str,
    *,
    budget: float | None,
    min_roi: float | None,
    days: int,
    value_per_click: Any,
    memory: float | None,
) -> Scenario:
    """A scenario whose market has the account's fitted curves, and the noise that was seen around them.

    The curves are the posterior means from 0 to the highest bid tried, adjusted so that they never fall. `budget`
    defaults to the history's mean daily spend, and `min_roi` to its ROI.
    """
    if budget is None:
        budget = float(f"{account.spend.sum() / len(account.days):.3g}")
    step = bid_step(account.bids)
    bids = [grids.grid(step, highest, np.array([highest])) for highest in account.bids.max(axis=0)]
    campaign = Campaign(bids, min_roi or 0.0, budget, days, 1.0, account.names)
    curves, value = _curves(account, campaign, value_per_click, memory)
    if min_roi is None:
        min_roi = float(f"{(account.clicks @ value).sum() / account.spend.sum():.3g}")
    campaign = campaign.replace(value_per_click=value, min_roi=min_roi)
    errors = _predicted(curves, campaign, account.bids) - [account.clicks, account.spend]
    noise = np.sqrt((errors**2).sum(axis=1) / np.maximum((account.bids > 0).sum(axis=0) - 2, 1))
    clicks, spend = ([_short(curve[which]) for curve in curves] for which in (0, 1))
    return Scenario(campaign, TableMarket(clicks, spend, *map(_short, noise)), name)


def held_out_errors(account: Account, campaign: Campaign, memory: float | None) -> dict[str, Any] | None:
    """Fit the earlier days and predict the last fifth. An error is Σ|predicted − seen| / Σ seen."""
    if len(account.days) < LEAST_DAYS:
        return None
    split = len(account.days) - round(HELD_OUT * len(account.days))
    early = account.first(split)
    days_played = (early.bids > 0).sum(axis=0)
    bids = account.bids[split:] * (days_played > 0)  # a subcampaign that starts later cannot be predicted
    seen = np.array([account.clicks[split:], account.spend[split:]]) * (bids > 0)
    if not seen.any(axis=(1, 2)).all():
        return None
    values = dict(zip(account.names, campaign.value_per_click.tolist(), strict=True))
    miss = _predicted(_curves(early, campaign, values, memory)[0], campaign, bids) - seen
    usual = np.array([early.clicks, early.spend]).sum(axis=1, keepdims=True) / np.maximum(days_played, 1)
    errors = {"per_row": miss, "daily_totals": miss.sum(axis=2), "ignoring_bids": usual * (bids > 0) - seen}
    return {"days": len(bids)} | {
        curve: {key: float(np.abs(error[which]).sum() / seen[which].sum()) for key, error in errors.items()}
        for which, curve in enumerate(("clicks", "spend"))
    }


def evidence(account: Account) -> list[dict[str, Any]]:
    """Per subcampaign, the bids that the history covers."""
    found = []
    for name, bids in zip(account.names, account.bids.T, strict=True):
        tried = np.unique(bids[bids > 0]).tolist()
        counts = {"days": int((bids > 0).sum()), "distinct_bids": len(tried)}
        found.append({"subcampaign": name, **counts, "lowest_bid": tried[0], "highest_bid": tried[-1]})
    return found


def _curves(
    account: Account, campaign: Campaign, value_per_click: Any, memory: float | None
) -> tuple[list[Floats], Floats]:
    """Per subcampaign, clicks and spend on the campaign's grid; and the values per click."""
    learner = Learner(account, value_per_click, memory)
    mean, value = forecast_of(learner, campaign.bids, account.today[None], 0.5).mean, learner.values.mean
    mean[0] = ratio(mean[0], value[:, None])
    rows = zip(mean.swapaxes(0, 1), campaign.grid_sizes, strict=True)
    return [np.array([isotonic_regression(row[:size]).x for row in both]) for both, size in rows], value


def _predicted(curves: list[Floats], campaign: Campaign, bids: Floats) -> Floats:
    """The clicks and spend that the curves give at these bids, with shape (2, days, subcampaigns)."""
    columns = zip(curves, campaign.bids, bids.T, strict=True)
    return np.array([[np.interp(played, grid, row) for row in both] for both, grid, played in columns]).transpose(
        1, 2, 0
    )


def _short(values: Floats) -> list[float]:
    """The values rounded to six digits, so that people can read the scenario's file."""
    return [float(f"{value:.6g}") for value in values.tolist()]
