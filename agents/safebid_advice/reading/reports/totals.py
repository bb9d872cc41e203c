"""Several reports of totals as one history, in which overlapping periods count once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from safebid_advice.reading.reports.daily import OUTCOMES
from safebid_gym import SafeBidError
from safebid_gym.internal.arithmetic import ratio

DAY = pd.Timedelta(days=1)


def without_overlaps(reports: Sequence[tuple[str, pd.DataFrame]]) -> tuple[pd.DataFrame, list[str]]:
    """The reports' rows, for periods that do not overlap. Each has `day`, its last, and `period_days`.

    They come by their files' names, in the order in which their periods end. Each adds only the days that those before
    it lack, with what is left of its totals after theirs are taken off.
    """
    kept: list[pd.DataFrame] = []
    notes = []
    for path, rows in reports:
        if rows["day"].dtype.kind != "M":
            raise SafeBidError(f"{path}: nothing says when its period ended, so it cannot go with other files")
        days = _days_of(rows)
        shares = [_days_of(earlier).isin(days).mean() for earlier in kept]
        overlapping = [(earlier, share) for earlier, share in zip(kept, shares, strict=True) if share]
        if not overlapping:
            kept.append(rows)
            continue
        new_days = days[~days.isin(np.concatenate([_days_of(earlier) for earlier, _ in overlapping]))]
        if new_days.empty:
            notes.append(f"{path}: other files have all its days, so only its bids and statuses can count")
            continue
        note = f"{path}: {len(days) - len(new_days):,} of its days are in other files too, and count once"
        is_estimate = any(share < 1 for _, share in overlapping)
        notes.append(note + ". Their share is estimated; periods that do not overlap teach more" * is_estimate)
        kept += _on_days(_less(rows, overlapping), new_days)
    return pd.concat(kept, ignore_index=True), notes


def _days_of(rows: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.date_range(end=rows["day"].iloc[0], periods=int(rows["period_days"].iloc[0]))


def _less(rows: pd.DataFrame, overlapping: list[tuple[pd.DataFrame, float]]) -> pd.DataFrame:
    """The rows less these shares of earlier ones. No amount is left negative, and the account's totals are kept."""
    outcomes = rows.columns.intersection(OUTCOMES)
    left = rows.set_index("subcampaign")[outcomes]
    for earlier, share in overlapping:
        left = left - share * earlier.set_index("subcampaign").reindex(index=left.index, columns=outcomes).fillna(0)
    positive = left.clip(lower=0)
    left = positive * ratio(left.sum().clip(lower=0).to_numpy(), positive.sum().to_numpy())
    return rows.assign(**{key: left[key].to_numpy() for key in outcomes})


def _on_days(rows: pd.DataFrame, days: pd.DatetimeIndex) -> list[pd.DataFrame]:
    """The rows' totals, shared among the unbroken stretches of these days."""
    stretches = np.split(days.to_numpy(), np.flatnonzero(np.diff(days) > DAY) + 1)
    outcomes = rows.columns.intersection(OUTCOMES)
    return [
        rows.assign(
            day=pd.Series(stretch[-1], rows.index).astype(rows["day"].dtype),
            period_days=len(stretch),
            **{key: rows[key] * len(stretch) / len(days) for key in outcomes},
        )
        for stretch in stretches
    ]
