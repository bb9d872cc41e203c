"""What makes a history's rows valid. Rows are named in errors by their index.

The reader of reports applies these rules as it goes, and `checked_history` applies them to a user's own table.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice.reading.reading import Reading
from safebid_gym import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats

REQUIRED = ("day", "subcampaign", "bid", "clicks", "spend")
AMOUNTS = ("bid", "clicks", "spend", "revenue", "conversions", "impressions")
OPTIONAL = AMOUNTS[4:]  # the advice can do without these columns, so a faulty one is dropped with a note
FLAGS = ("paused", "keep_bid")
PERIOD = ("period_days", "days_run")  # of totals: the days that they cover, and the last so many on which they ran
LABELS = ("keyword", "campaign")  # for people to read; limits may be set by campaign
DAY_ZERO = np.datetime64("0000-12-31")  # the date whose ordinal would be 0
KEY = ["day", "subcampaign"]


def checked_history(given: pd.DataFrame | Reading) -> Reading:
    """A user's table, or a reading that they may have changed, with valid rows and with notes on this check alone.

    A row with no clicks and no spend (NaN) only states a bid.
    """
    reading = given if isinstance(given, Reading) else Reading(given)
    history = reading.history
    if not isinstance(history, pd.DataFrame):
        raise SafeBidError(f"the history must be a pandas DataFrame, got {type(history).__name__}")
    for key in (*REQUIRED[:2], *AMOUNTS[:4], *FLAGS):
        found = list(history.columns).count(key)
        if found > 1 or (found == 0 and key in REQUIRED):
            raise SafeBidError(f"the history needs one column named {key!r}, and has {found}")
    limits.check_limit("rows", len(history), limits.MAX_REPORT_ROWS)
    if history.empty:
        raise SafeBidError("the history has no rows")
    rows = pd.DataFrame({key: _amounts(history[key]) for key in AMOUNTS[:4] if key in history}, index=history.index)
    notes: list[str] = []
    for key in (*OPTIONAL, "campaign_budget"):
        if list(history.columns).count(key) == 1:
            try:
                rows[key] = _amounts(history[key])
            except SafeBidError as error:
                notes.append(f"{key} are not used, as {error}")
    for key in REQUIRED[:2]:
        refuse_rows(history[key], history[key].isna(), f"has no {key}; fill it in, or delete the row")
    rows = rows.assign(day=_days(history["day"]), subcampaign=history["subcampaign"].astype(str).to_numpy())
    lacking = rows["bid"].isna().to_numpy()
    if lacking.any():
        has_others = rows["subcampaign"].isin(rows["subcampaign"][~lacking]).to_numpy()
        refuse_rows(rows["bid"], lacking & (has_others | lacking.all()), "has no bid; fill it in, or delete the row")
    for key in FLAGS:
        if key in history:
            rows[key] = history[key].eq(True).fillna(False).to_numpy(bool)
    for key in LABELS:
        if list(history.columns).count(key) == 1:
            rows[key] = history[key].astype(object).where(history[key].notna(), "").astype(str).to_numpy()
    if "period_days" in history:
        rows["period_days"] = _period_days(history["period_days"], rows)
    if "days_run" in history:
        rows["days_run"] = _amounts(history["days_run"])
    clicks, spend = rows["clicks"], rows["spend"]
    refuse_rows(clicks, clicks.isna() != spend.isna(), "has only one of clicks and spend; give both, or neither")
    paused = (rows["bid"] == 0) & (clicks + spend > 0)
    refuse_rows(clicks, paused, "has clicks or spend at a bid of 0, which means paused; give the bid in force that day")
    rows, repeats = without_repeats(rows)
    refuse_clash(rows, KEY, "delete one, or sum them")
    rows, filled = with_revenue_filled(rows)
    return replace(reading, history=rows, notes=(*notes, *repeats, *filled))


def one_day(days: pd.Series) -> Any:
    """The step between these days, which are dates or numbers."""
    return np.timedelta64(1, "D") if days.dtype.kind == "M" else 1


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more


def money_in(rows: pd.DataFrame, totals: Sequence[str] = ("spend", "revenue")) -> str:
    return ", ".join(f"{key} {rows[key].sum():,.2f}" for key in totals if key in rows)


def refuse_rows(column: pd.Series, bad: Any, problem: str) -> None:
    """Raise an error that names the first `bad` row, if there is one. A {} in `problem` stands for its value."""
    bad = np.asarray(bad)
    if bad.any():
        at, others = bad.argmax(), bad.sum() - 1
        value = repr(column.iloc[[at]].tolist()[0])[:80]
        more = f" (so do {others:,} more)" if others > 1 else " (so does one more)" * others
        raise SafeBidError(f"row {column.index[at]} {problem.replace('{}', value, 1)}{more}")


def check_amounts(values: pd.Series, key: object) -> None:
    refuse_rows(values, values < 0, f"has a negative value for {key}, {{}}; correct it, or delete the row")
    refuse_rows(values, values >= limits.MAX_VALUE, f"has {{}} for {key}, past the limit of {limits.MAX_VALUE:g}")


def refuse_clash(rows: pd.DataFrame, key: list[str], remedy: str) -> None:
    """Raise an error that names the first two rows that share `key`, if any do. `remedy` tells the user what to do."""
    clash = rows[rows.duplicated(key, keep=False)].sort_values(key, kind="stable")
    if len(clash):
        day, name = clash["day"].iloc[0], clash["subcampaign"].iloc[0]
        raise SafeBidError(
            f"rows {clash.index[0]} and {clash.index[1]} are conflicting duplicates, both for {name!r} on day "
            f"{str(day)[:10]}: {remedy}"
        )


def without_repeats(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    distinct = rows.drop_duplicates()
    repeats = len(rows) - len(distinct)
    return distinct, [f"{repeats:,} rows repeat another exactly, and count once"] * bool(repeats)


def with_revenue_filled(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows with an amount in each empty revenue cell, and notes.

    Orders are valued at their subcampaign's average order, or else at the account's. A cell without orders is 0.
    """
    if "revenue" not in rows:
        return rows, []
    revenue, orders = rows["revenue"], rows.get("conversions", pd.Series(np.nan, rows.index))
    empty = revenue.isna() & ((rows["clicks"] + rows["spend"] > 0) | (orders > 0))
    if not empty.any():
        return rows, []
    unvalued, valued = empty & (orders > 0), (revenue > 0) & (orders > 0)
    if not (revenue > 0).any() and unvalued.any():
        return rows.drop(columns="revenue"), ["the revenue column is not used, as no order has an amount in it"]
    if (revenue == 0).any():  # so an empty cell is not this file's way to write 0
        problem = "has an empty revenue cell, where other rows have 0; fill it in, or export the orders too"
        refuse_rows(revenue, empty & orders.isna(), problem)
    notes = [f"{zeros:,} empty revenue cells are read as 0"] if (zeros := (empty & ~unvalued).sum()) else []
    revenue = revenue.mask(empty, 0.0)
    if unvalued.any():
        refuse_rows(revenue, unvalued & (not valued.any()), "has orders, but its revenue cell is empty; fill it in")
        sums = rows[valued.to_numpy()].groupby("subcampaign")[["revenue", "conversions"]].sum()
        of_account = sums["revenue"].sum() / sums["conversions"].sum()
        usual = rows["subcampaign"].map(sums["revenue"] / sums["conversions"]).fillna(of_account)
        revenue = revenue.mask(unvalued, orders * usual)
        which = listed(list(rows["subcampaign"][unvalued.to_numpy()].unique()))
        notes.append(
            f"{unvalued.sum():,} rows of {which} have orders and no revenue, and are valued at the usual order"
        )
    return rows.assign(revenue=revenue), notes


def _period_days(column: pd.Series, rows: pd.DataFrame) -> Floats:
    lengths = pd.Series(_amounts(column), rows.index)
    with_outcome = rows["clicks"].notna().to_numpy()
    periods = rows[["day"]].assign(days=lengths.to_numpy())[with_outcome].drop_duplicates().sort_values("day")
    for days in periods["days"]:
        checks.whole_number("period_days", int(days) if days % 1 == 0 else days, most=limits.MAX_DAYS)
    ends = periods["day"].to_numpy()
    apart = np.diff(ends.astype("datetime64[D]") if ends.dtype.kind == "M" else ends).astype(int)
    if (apart < periods["days"].to_numpy()[1:]).any():
        raise SafeBidError("the periods of totals overlap: each day needs one period_days, which ends after the last")
    return lengths.to_numpy()


def _amounts(column: pd.Series) -> Floats:
    if column.dtype.kind not in "iuf":
        numeric = column.isna() | column.map(lambda cell: isinstance(cell, Real) and not isinstance(cell, bool))
        refuse_rows(column, ~numeric, f"has {{}} for {column.name}, not a number; safebid_cli.read_report parses text")
    values = column.to_numpy(float, na_value=np.nan)
    check_amounts(pd.Series(values, column.index), column.name)
    return values


def _days(column: pd.Series) -> NDArray[Any]:
    """The column of days as whole numbers or as dates. Numbers such as 20260331 are read as dates."""
    if column.dtype.kind in "iuf":
        refuse_rows(column, (column % 1 != 0) | (column.abs() > 1e15), "has the day {}, which is not a day's number")
        if not column.between(1900_01_01, 2999_12_31).all():
            return column.to_numpy(np.int64)
        column = column.astype("int64").astype(str)
    codes, spellings = pd.factorize(column)
    ordinals = np.array([_ordinal(cell) for cell in spellings])[codes]
    refuse_rows(column, ordinals == 0, "has the day {}; give whole numbers, dates, or text such as 2026-03-31")
    return DAY_ZERO + ordinals


def _ordinal(cell: Any) -> int:
    """The ordinal of the cell's date, or 0 if it is not a date."""
    try:
        return (
            int((date.fromisoformat(cell[:10]) if isinstance(cell, str) else cell).toordinal()) % date.max.toordinal()
        )
    except (ValueError, AttributeError, NotImplementedError):
        return 0
