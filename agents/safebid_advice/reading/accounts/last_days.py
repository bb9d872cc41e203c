"""A report's last days, where they do not show what the bids bring: the account is dead, or the day is unfinished."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from safebid_gym import SafeBidError

WEEK = 7
RECENT_DAYS = 28
UNLIKELY = 0.01
FAR_BELOW = 0.7  # a finished day has more than this share of the usual clicks, unless the account is noisy
SURE = 3.0  # standard deviations


def outage(rows: pd.DataFrame, period_end: int | None, label: Callable[[int], object]) -> list[int]:
    """The last days, if nothing was spent on them although that is unusual. A week or more of them is refused.

    `period_end` is the last day that the report says it covers, which may be after its last row.
    """
    spend = rows[rows["clicks"].notna()].groupby("day")["spend"].sum()
    active = spend.index[spend > 0]
    silence = (spend.index[-1] if period_end is None else max(spend.index[-1], period_end)) - active[-1]
    quiet_share = 1 - len(active) / (active[-1] - active[0] + 2)
    if quiet_share**silence >= UNLIKELY or _share_of_bids_kept(rows, active[-1]) < 0.5:
        return []
    if silence >= WEEK:
        raise SafeBidError(
            f"nothing has been spent since {label(active[-1])}, for {silence:,} days, so no bid can be forecast; check "
            "the account's billing, budgets and statuses, and ask again once it has run for some days"
        )
    return list(spend.index[spend.index > active[-1]])


def unfinished_day(rows: pd.DataFrame, dated: bool) -> int | None:
    """The last day, if it is today or has far fewer clicks than the days before it and their bids would explain."""
    clicks = rows[rows["clicks"].notna()].groupby("day")["clicks"].sum()
    last, before = int(clicks.index[-1]), clicks.iloc[-RECENT_DAYS - 1 : -1]
    if dated and last == date.today().toordinal() and before.any():
        return last
    if len(before) < 3 or _share_of_bids_kept(rows, before.index[-1]) < 0.9:
        return None
    # The day before counts too, so that the second day of a real fall is kept.
    same_weekday = before[(last - before.index) % WEEK == 0]
    usual = np.nanmin(
        [before.iloc[-WEEK:].median(), same_weekday.median(), before.iloc[-2:].max(), before.iloc[-1] / FAR_BELOW]
    )
    noise = max(1.48 * np.median(np.abs(np.diff(np.log1p(before)))), 1 / np.sqrt(usual + 1))  # a robust sd of the log
    return last if clicks.iloc[-1] + 1 < usual * min(FAR_BELOW, np.exp(-SURE * noise)) else None


def _share_of_bids_kept(rows: pd.DataFrame, day: int) -> float:
    """The latest bids over those on `day`, weighted by the spend of the week up to it."""
    rows = rows[rows["day"] > day - WEEK].sort_values("day")
    then, now = (own.groupby("subcampaign") for own in (rows[rows["day"] <= day], rows))
    kept, weights = (now["bid"].last() / then["bid"].last()).clip(upper=1).fillna(1), then["spend"].sum()
    return float((kept * weights).sum() / weights.sum()) if weights.any() else 1.0
