"""The money that an account spends outside the report's keywords, by day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from safebid_advice.reading.bulk.money import MONEY
from safebid_advice.reading.checks import one_day
from safebid_advice.reading.reading import Bulk
from safebid_advice.reading.reports.performance import Report
from safebid_advice.reading.reports.period import period_of
from safebid_advice.reading.serving import with_dates
from safebid_gym import SafeBidError
from safebid_gym.internal.files import PathLike

BEYOND_KEYWORDS = "the rest of the account's total"


def outside_of(reports: Sequence[Report], download: Bulk | None, path: PathLike | None) -> pd.DataFrame | None:
    """Rows of `day`, `what`, whether it still `runs`, and the day's `MONEY`; or None if there is no such money.

    `download` is the latest bulk download, and `path` its name if it is not one of the `reports`.
    """
    found = []
    for report in reports:
        days = _days_of(report)
        if report.bulk is not None:
            found.append(_by_day(report.bulk.other_money, days, len(days)))
        elif report.beyond is not None:
            rest = report.beyond.assign(what=BEYOND_KEYWORDS, campaign="", first_day=pd.NaT)
            found.append(rest if "day" in rest else _by_day(rest, days, len(days)))
    if download is not None and path is not None and not found and (length := _length_of(path)):
        found.append(
            _by_day(download.other_money, pd.Index(np.concatenate([*map(_days_of, reports)])).unique(), length)
        )
    if not any(map(len, found)):
        return None
    rows = pd.concat(found, ignore_index=True).drop_duplicates(["day", "what", "campaign"])
    rows["runs"] = True
    if download is not None:
        latest = download.other_money
        running = latest["campaign"][with_dates(latest["stops"], latest, reports[-1].rows["day"].max()) == 0]
        rows["runs"] = rows["campaign"].isin(running) | (rows["what"] == BEYOND_KEYWORDS)
    return rows.groupby(["day", "what", "runs"], as_index=False)[MONEY].sum()


def _days_of(report: Report) -> pd.Index:
    days = report.rows["day"]
    if report.period_days is None:
        return pd.Index(days.unique())
    return pd.Index(days.max() - np.arange(report.period_days) * one_day(days))


def _length_of(path: PathLike) -> int | None:
    """The days that a download's totals cover, if its name says so."""
    try:
        return period_of(path, (), pd.DataFrame(), None, None).days
    except SafeBidError:
        return None


def _by_day(totals: pd.DataFrame, days: pd.Index, length: int) -> pd.DataFrame:
    """Totals over `length` days as a row for each of the `days`. A younger campaign's count from its start."""
    rows = totals.merge(pd.DataFrame({"day": days}), how="cross")
    ran = pd.Series(length, rows.index)
    if days.dtype.kind == "M":
        first = pd.to_datetime(rows["first_day"]).clip(upper=days.max())
        ran = ((days.max() - first).dt.days + 1).clip(upper=length).fillna(length)
        rows = rows[~(rows["day"] < first)]
    return rows.assign(**{key: rows[key] / ran[rows.index] for key in MONEY})
