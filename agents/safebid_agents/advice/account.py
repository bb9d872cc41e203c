"""An account's history: checked, and laid out as days × subcampaigns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from safebid_gym import SafeBidError, limits
from safebid_gym.checks import Floats, Ints
from safebid_gym.errors import unknown_name

REQUIRED = ("day", "subcampaign", "bid", "clicks", "spend")
AMOUNTS = ("bid", "clicks", "spend", "revenue")
ABSENT = ("auto", "zero", "unknown")
FEW_CLICKS = 2  # a subcampaign that has days this quiet has days with none, too
SHORTEST_ABSENCE, LONGEST_ABSENCE = 3, 28  # the final days without a row that may, and that do, mean an end
SMALLEST_AMOUNT = 1e-30  # less is rounding, and its square would underflow


@dataclass(frozen=True)
class Account:
    """The tables are (days, subcampaigns). Where nothing is known, or the subcampaign was paused, all are 0."""

    names: tuple[str, ...]
    days: Ints  # increasing, with gaps; ordinals of dates if `dated`
    dated: bool
    bids: Floats
    clicks: Floats
    spend: Floats
    revenue: Floats | None
    today: Floats  # each subcampaign's latest bid
    notes: tuple[str, ...]

    def label(self, day: int) -> str | int:
        return (date.min + timedelta(int(day) - 1)).isoformat() if self.dated else int(day)

    def first(self, count: int) -> "Account":
        """The account as it stood after `count` of its days."""
        bids, revenue = self.bids[:count], None if self.revenue is None else self.revenue[:count]
        tables: dict[str, Any] = {"bids": bids, "clicks": self.clicks[:count], "spend": self.spend[:count]}
        return replace(self, days=self.days[:count], revenue=revenue, today=bids[-1], **tables)

    def weights(self, memory: float | None) -> Floats:
        """What each day counts for."""
        return np.ones(len(self.days)) if memory is None else 0.5 ** ((self.days[-1] - self.days) / memory)


def read_account(history: pd.DataFrame, absent: str = "auto") -> Account:
    """Rows are named in errors by their index. One with no clicks and no spend (NaN) only states a bid."""
    if absent not in ABSENT:
        raise unknown_name("choice", absent, ABSENT, " for absent rows")
    rows, dated = _checked_rows(history)
    rows, notes = _without_repeats(rows)
    rows, ended = _without_ended(rows)
    notes += ended
    if "revenue" in rows and (empty := (rows["revenue"].isna() & (rows["clicks"] > 0)).sum()):
        notes.append(f"{empty:,} empty revenue cells are read as 0")
    today = rows.sort_values("day").groupby("subcampaign")["bid"].last()
    days = np.unique(rows["day"][rows["clicks"].notna()])
    limits.check_limit("subcampaigns", len(today), limits.MAX_SUBCAMPAIGNS)
    limits.check_limit("days", len(days), limits.MAX_DAYS)
    limits.check_limit("days × subcampaigns", rows["day"].nunique() * len(today), limits.MAX_CELLS)
    wide = rows.pivot(index="day", columns="subcampaign")
    in_force = wide["bid"].ffill().loc[days].fillna(0).to_numpy()
    outcomes = {key: wide[key].loc[days].to_numpy() for key in AMOUNTS[1:] if key in rows}

    gaps = np.isnan(outcomes["clicks"]) & (in_force > 0)
    zero = gaps & (_omits_quiet_days(outcomes["clicks"], in_force) if absent == "auto" else absent == "zero")
    if zero.any():
        notes.append(f"{zero.sum():,} absent rows are read as days without clicks; `--absent unknown` leaves them out")
    if unknown := (gaps & ~zero).sum():
        which = listed(today.index[(gaps & ~zero).any(axis=0)])
        notes.append(f"{unknown:,} absent rows, of {which}, are left out; if they had no clicks, pass `--absent zero`")
    bids = np.where(gaps & ~zero, 0.0, in_force)

    used = bids.any(axis=0)
    if not used.all():
        notes.append(f"left out, as no day shows a bid and its outcome: {listed(today.index[~used])}")
    tables = {key: np.nan_to_num(table[:, used]) for key, table in outcomes.items()}
    names, bids = tuple(today.index[used]), bids[:, used]
    notes += _check_evidence(names, bids, rows)
    if len(days) > 2 and np.diff(days).min() >= 7:
        raise SafeBidError("the days are all a week or more apart, as in a weekly report; export it by day")
    revenue, latest = tables.get("revenue"), today.to_numpy()[used]
    return Account(names, days, dated, bids, tables["clicks"], tables["spend"], revenue, latest, tuple(notes))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more


def _checked_rows(history: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    if not isinstance(history, pd.DataFrame):
        raise SafeBidError(f"the history must be a pandas DataFrame, got {type(history).__name__}")
    for key in (*REQUIRED, "revenue", "paused"):
        found = list(history.columns).count(key)
        if found > 1 or (found == 0 and key in REQUIRED):
            raise SafeBidError(f"the history needs one column named {key!r}, and has {found}")
    limits.check_limit("rows", len(history), limits.MAX_REPORT_ROWS)
    if history.empty:
        raise SafeBidError("the history has no rows")
    rows = pd.DataFrame({key: _amounts(history[key]) for key in AMOUNTS if key in history}, index=history.index)
    for key in REQUIRED[:3]:
        refuse_rows(history[key], history[key].isna(), f"has no {key}; fill it in, or delete the row")
    days, dated = _days(history["day"])
    rows = rows.assign(day=days, subcampaign=history["subcampaign"].astype(str).to_numpy())
    rows["paused"] = history["paused"].eq(True).fillna(False).to_numpy(bool) if "paused" in history else False
    clicks, spend = rows["clicks"], rows["spend"]
    refuse_rows(clicks, clicks.isna() != spend.isna(), "has only one of clicks and spend; give both, or neither")
    if not (spend > 0).any():
        raise SafeBidError("no row has any spend, so there is nothing to learn from; export a period with activity")
    paused = (rows["bid"] == 0) & (clicks + spend > 0)
    refuse_rows(clicks, paused, "has clicks or spend at a bid of 0, which means paused; give the bid in force that day")
    return rows, dated


def refuse_rows(column: pd.Series, bad: Any, problem: str) -> None:
    """Name the first bad row. `problem` may hold {} for its value."""
    bad = np.asarray(bad)
    if bad.any():
        at, others = bad.argmax(), bad.sum() - 1
        value = repr(column.iloc[[at]].tolist()[0])[:80]
        more = f" (so do {others:,} more)" if others > 1 else " (so does one more)" * others
        raise SafeBidError(f"row {column.index[at]} {problem.replace('{}', value, 1)}{more}")


def check_amounts(values: pd.Series, key: object) -> None:
    refuse_rows(values, values < 0, f"has a negative value for {key}, {{}}; correct it, or delete the row")
    refuse_rows(values, values >= limits.MAX_VALUE, f"has {{}} for {key}, past the limit of {limits.MAX_VALUE:g}")


def _amounts(column: pd.Series) -> Floats:
    if column.dtype.kind not in "iuf":
        numeric = column.isna() | column.map(lambda cell: isinstance(cell, Real) and not isinstance(cell, bool))
        refuse_rows(column, ~numeric, f"has {{}} for {column.name}, not a number; safebid_cli.read_report parses text")
    values = column.to_numpy(float, na_value=np.nan)
    check_amounts(pd.Series(values, column.index), column.name)
    return np.where(values < SMALLEST_AMOUNT, 0.0, values)


def _days(column: pd.Series) -> tuple[Ints, bool]:
    if column.dtype.kind in "iuf":
        refuse_rows(column, (column % 1 != 0) | (column.abs() > 1e15), "has the day {}, which is not a day's number")
        if not column.between(1900_01_01, 2999_12_31).all():
            return column.to_numpy(np.int64), False
        column = column.astype("int64").astype(str)
    codes, spellings = pd.factorize(column)
    ordinals = np.array([_ordinal(cell) for cell in spellings])[codes]
    refuse_rows(column, ordinals == 0, "has the day {}; give whole numbers, dates, or text such as 2026-03-31")
    return ordinals, True


def _ordinal(cell: Any) -> int:
    """0 for what is not a date."""
    try:
        return (
            int((date.fromisoformat(cell[:10]) if isinstance(cell, str) else cell).toordinal()) % date.max.toordinal()
        )
    except (ValueError, AttributeError, NotImplementedError):
        return 0


def _without_repeats(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    kept = rows.drop_duplicates()
    clash = kept[kept.duplicated(["day", "subcampaign"], keep=False)].sort_values(["day", "subcampaign"], kind="stable")
    if len(clash):
        raise SafeBidError(
            f"rows {clash.index[0]} and {clash.index[1]} are conflicting duplicates: both are one day of "
            f"{clash['subcampaign'].iloc[0]!r}; delete one, or sum them"
        )
    repeats = len(rows) - len(kept)
    return kept, [f"{repeats:,} rows repeat another exactly, and count once"] if repeats else []


def _without_ended(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Without the subcampaigns that are marked as paused, or absent for longer than their habits explain."""
    days = np.unique(rows["day"][rows["clicks"].notna()])
    groups = rows.assign(at=days.searchsorted(rows["day"])).sort_values("day").groupby("subcampaign")
    first, last = groups["at"].min(), groups["at"].max()
    away, gap_chance = len(days) - 1 - last, 1 - groups.size() / (last - first + 2)
    ended = (away >= LONGEST_ABSENCE) | ((away >= SHORTEST_ABSENCE) & (gap_chance.clip(0) ** away.clip(0) < 0.001))
    paused = groups["paused"].last()
    reasons = (paused, "paused or removed"), (ended & ~paused, "ended, since their rows stop before the report does")
    notes = [f"left out as {why}: {listed(out.index[out])}" for out, why in reasons if out.any()]
    kept = rows[~rows["subcampaign"].map(ended | paused)].drop(columns="paused")
    if not (kept["spend"] > 0).any():
        raise SafeBidError("every subcampaign with any spend has ended, or its status says that it is paused")
    return kept, notes


def _omits_quiet_days(clicks: Floats, bids: Floats) -> Any:
    """Per subcampaign: does the report seem to drop its days without clicks, as many exports do?"""
    return ~((clicks == 0) & (bids > 0)).any() & (clicks <= FEW_CLICKS).any(axis=0)


def _check_evidence(names: tuple[str, ...], bids: Floats, rows: pd.DataFrame) -> list[str]:
    constant = np.where(bids > 0, bids, np.inf).min(axis=0) == bids.max(axis=0)
    if constant.all():
        own = rows[(rows["subcampaign"] == names[0]) & (rows["bid"] > 0)]
        raise SafeBidError(
            f"no bid ever varied (from row {own.index[0]} on, {names[0]!r} is always at {own['bid'].iloc[0]:g}), so "
            "nothing shows what another bid would do. Reports often show today's bid on every past day: pass a log "
            "of bid changes with --bids, or vary the bids for a week or two"
        )
    if constant.any():
        which = listed([name for name, fixed in zip(names, constant, strict=True) if fixed])
        return [f"the bid never varied for {which}, so other bids there are a guess; if it did, pass --bids"]
    return []
