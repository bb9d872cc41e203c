"""An account's history, laid out as days × subcampaigns."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from safebid_agents.advice.checks import AMOUNTS, DAY_ZERO, listed
from safebid_gym import SafeBidError, limits
from safebid_gym.checks import Floats, Ints
from safebid_gym.errors import unknown_name

ABSENT = ("auto", "zero", "unknown")
FEW_CLICKS = 2  # a subcampaign that has days this quiet has days with none, too
MANY_GAPS = 0.1  # of the rows: so many are not missing by accident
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
    conversions: Floats | None = None
    impressions: Floats | None = None

    def outcomes(self) -> dict[str, Floats]:
        return {key: table for key in AMOUNTS[1:] if (table := getattr(self, key)) is not None}

    def label(self, day: int) -> str | int:
        return (date.min + timedelta(int(day) - 1)).isoformat() if self.dated else int(day)

    def first(self, count: int) -> "Account":
        """The account as it stood after `count` of its days."""
        tables: dict[str, Any] = {key: table[:count] for key, table in self.outcomes().items()}
        return replace(self, days=self.days[:count], bids=self.bids[:count], today=self.bids[count - 1], **tables)

    def weights(self, memory: float | None) -> Floats:
        """What each day counts for."""
        return np.ones(len(self.days)) if memory is None else 0.5 ** ((self.days[-1] - self.days) / memory)


def account_of(history: pd.DataFrame, absent: str = "auto") -> Account:
    """`history` is from `read_report` or `checked_history`, so its rows are valid."""
    if absent not in ABSENT:
        raise unknown_name("choice", absent, ABSENT, " for absent rows")
    rows, dated = _plain_rows(history)
    rows, notes = _without_ended(rows)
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
    outcome: dict[str, Any] = {"revenue": None} | tables
    return Account(names, days, dated, bids, today=today.to_numpy()[used], notes=tuple(notes), **outcome)


def _plain_rows(history: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The rows with days as whole numbers, and whether those are the ordinals of dates."""
    rows, dated = history.copy(), history["day"].dtype.kind == "M"
    rows.attrs = {}
    if dated:
        rows["day"] = (rows["day"].to_numpy().astype("datetime64[D]") - DAY_ZERO).astype(np.int64)
    amounts = rows.columns.intersection(AMOUNTS)
    rows[amounts] = rows[amounts].mask(rows[amounts] < SMALLEST_AMOUNT, 0.0)
    rows["paused"] = rows["paused"].eq(True) if "paused" in rows else False
    if not (rows["spend"] > 0).any():
        raise SafeBidError("no row has any spend, so there is nothing to learn from; export a period with activity")
    return rows, dated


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
    """Per subcampaign: does the report seem to drop its days without clicks or impressions, as many exports do?"""
    drops = not ((clicks == 0) & (bids > 0)).any() or np.isnan(clicks[bids > 0]).mean() > MANY_GAPS
    return drops & (clicks <= FEW_CLICKS).any(axis=0)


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
