"""An account's history, laid out as days × subcampaigns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice.reading.accounts import absences, last_days
from safebid_advice.reading.accounts.bid_steps import bid_step, tidy
from safebid_advice.reading.accounts.omissions import LEFT_OUT, MONEY, NOT_RUNNING, omissions_of
from safebid_advice.reading.checks import AMOUNTS, DAY_ZERO, FLAGS, LABELS, PERIOD, listed, money_in
from safebid_advice.reading.matching import MARKED
from safebid_advice.reading.reading import Reading
from safebid_advice.reading.serving import CAUSES, PAUSED
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import limits
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

ABSENT = ("auto", "zero", "unknown")
FAR_DEARER = 4.0  # a click's price over its bid, as a multiple of the account's usual, that no adjustment explains
SMALLEST_AMOUNT = 1e-30  # less is rounding, and its square would underflow
ONLY_TOTALS = "the report has only totals, so the slopes are assumed and the forecasts cannot be tested"
TOTALS_BY_PERIOD = "the reports have only totals, so each bid is taken to have stood all through its period"


@dataclass(frozen=True)
class Account:
    """An account's history, as tables of shape (days, subcampaigns).

    All tables are 0 where nothing is known or the subcampaign was paused. A subcampaign is "held" if the advice must
    leave its bid alone, as when the bid is unknown or set automatically. Its money still counts toward the limits.
    """

    names: tuple[str, ...]
    days: Ints  # increasing, with gaps; ordinals of dates if `dated`
    dated: bool
    bids: Floats
    clicks: Floats
    spend: Floats
    revenue: Floats | None
    today: Floats  # each subcampaign's latest bid
    notes: tuple[str, ...]
    held: NDArray[np.bool_]  # per subcampaign, whether it is held
    bid_known: NDArray[np.bool_]  # per subcampaign; where it is False, `bids` has a guess made from the price per click
    left_out: pd.DataFrame  # by day, the `spend` and `revenue` of the report's rows that the tables lack
    keywords: tuple[str, ...]  # short names, which tell subcampaigns apart within a campaign
    campaigns: tuple[str, ...]  # the name of each subcampaign's campaign, or "" if none is known
    caps: Floats  # per subcampaign, its campaign's daily budget on the platform; infinite if none is known
    stopped_campaigns: frozenset[str]
    counts_conversions: bool  # whether `revenue` is the conversions
    # 1 for each day. Where totals were spread evenly over a period, its last day has its length and the others 0.
    days_averaged: Ints
    omissions: pd.DataFrame  # all money that the tables lack, by name: `OMISSION_COLUMNS`
    is_totals: bool = False  # whether the report had only totals
    doubts: tuple[str, ...] = ()  # why no advice from this history can be certified
    conversions: Floats | None = None
    impressions: Floats | None = None
    last_advice: dict[str, Any] | None = None  # as `advice_log.last_advice` gives it
    placements: tuple[dict[str, Any], ...] = ()  # as `bulk_money.placements_of` gives them
    # By day, the `spend` and `revenue` that still run outside the tables. They count against the limits, and are
    # not in `left_out`.
    others: pd.DataFrame | None = None
    settled_days: int = 0  # days from its last day to the report's last, during which late sales could come in
    # Per subcampaign, the least and the greatest bid that the platform takes; None if no file was read.
    least_bids: Floats | None = None
    greatest_bids: Floats | None = None
    bid_unit: float | None = None  # the platform takes only multiples of it

    def outcomes(self) -> dict[str, Floats]:
        return {key: table for key in AMOUNTS[1:] if (table := getattr(self, key)) is not None}

    def label(self, day: int) -> str | int:
        return _label(day, self.dated)

    def number_of(self, label: str | int) -> int:
        return date.fromisoformat(label).toordinal() if isinstance(label, str) else label

    def first(self, count: int) -> "Account":
        """The account as it stood after `count` of its days."""
        tables: dict[str, Any] = {key: table[:count] for key, table in self.outcomes().items()}
        tables["days_averaged"] = self.days_averaged[:count]
        tables["others"] = None if self.others is None else self.others[:count]
        tables["settled_days"] = self.settled_days + int(self.days[-1] - self.days[count - 1])
        return replace(self, days=self.days[:count], bids=self.bids[:count], today=self.bids[count - 1], **tables)

    def only(self, kept: NDArray[np.bool_]) -> "Account":
        """The account with some of its subcampaigns."""
        tables: dict[str, Any] = {key: table[:, kept] for key, table in self.outcomes().items()}
        own = ("bids", "today", "held", "bid_known", "caps", "least_bids", "greatest_bids")
        tables |= {key: table[..., kept] for key in own if (table := getattr(self, key)) is not None}
        tables |= {key: tuple(compress(getattr(self, key), kept)) for key in ("names", "keywords", "campaigns")}
        return replace(self, **tables)

    def varied(self) -> NDArray[np.bool_]:
        """Per subcampaign: does the history show it at two bids?"""
        return np.asarray(np.where(self.bids > 0, self.bids, np.inf).min(axis=0) < self.bids.max(axis=0))


def account_of(history: Reading | pd.DataFrame, absent: str = "auto", counts_conversions: bool = False) -> Account:
    """`history` is from `read_report` or `checked_history`, so its rows are valid."""
    if absent not in ABSENT:
        raise unknown_name("choice", absent, ABSENT, " for absent rows")
    reading = history if isinstance(history, Reading) else Reading(history)
    rows, dated = _plain_rows(reading.history)
    if counts_conversions and not rows.get("conversions", pd.Series(0)).gt(0).any():
        raise SafeBidError("a cost per conversion needs a column of conversions, with some in it; export one")
    unused, outside = (
        own if own is None else own.assign(day=_ordinals(own["day"])) for own in (reading.unused, reading.outside)
    )
    if counts_conversions:
        rows, unused, outside = (
            own if own is None else own.assign(revenue=own["conversions"]) for own in (rows, unused, outside)
        )
    facts = _facts(rows)
    periods = (
        rows[rows["clicks"].notna()].reindex(columns=["day", "subcampaign", *PERIOD]) if "period_days" in rows else None
    )
    rows = rows.drop(columns=[*LABELS, "campaign_budget", *PERIOD], errors="ignore")
    if periods is None:
        _check_daily(rows, is_file=not reading.parts.empty)
        rows, silent, unfinished, notes = _without_last_days(rows, reading.period_end, dated)
    else:
        silent, unfinished, notes = [], None, []
    all_rows = rows
    everything = pd.concat([rows[rows["clicks"].notna()], unused]).reindex(columns=["day", *MONEY]).groupby("day").sum()
    totals = ("spend", "conversions" if counts_conversions else "revenue")
    rows, stopped, on_stopped = _without_stopped(rows, reading, totals)
    unknown_bid = rows["bid"].isna().groupby(rows["subcampaign"]).all()
    held = unknown_bid | rows["keep_bid"].groupby(rows["subcampaign"]).any()
    rows, on_unknown = _with_stand_in_bids(rows, totals)
    today = rows.sort_values("day").groupby("subcampaign")["bid"].last()
    days = np.unique(rows["day"][rows["clicks"].notna()])
    limits.check_limit("subcampaigns", len(today), limits.MAX_SUBCAMPAIGNS)
    limits.check_limit("days", len(days), limits.MAX_DAYS)
    limits.check_limit("days × subcampaigns", rows["day"].nunique() * len(today), limits.MAX_CELLS)
    wide = rows.pivot(index="day", columns="subcampaign")
    outcomes = {key: wide[key].loc[days].to_numpy() for key in AMOUNTS[1:] if key in rows}
    groups = reading.parts.get("ad_group", pd.Series()).reindex(today.index, fill_value="")
    levels = [facts["campaign"][today.index], groups] if periods is None else None
    bids, on_absent = _bids_by_day(wide["bid"], days, outcomes["clicks"], absent, levels, reading.started)
    bids[np.isin(days, silent)] = 0.0
    notes += [*on_stopped, *on_unknown, *on_absent]

    used = bids.any(axis=0)
    if not used.all():
        notes.append(f"left out, as no day shows a bid and its outcome: {listed(today.index[~used])}")
    tables = {key: np.nan_to_num(table[:, used]) for key, table in outcomes.items()}
    names, bids = tuple(today.index[used]), bids[:, used]
    fields: dict[str, Any] = {"revenue": None} | tables
    inside = pd.DataFrame({key: tables[key].sum(axis=1) for key in MONEY if key in tables}, days)
    left_out = everything.sub(inside, fill_value=0).fillna(0).round(8).clip(lower=0)
    dropped = {name: (NOT_RUNNING, why) for name, why in stopped.items()}
    for name, bid in today[~used].items():
        dropped[str(name)] = (LEFT_OUT if bid else NOT_RUNNING), "no day shows a bid and its outcome"
    if (known := reading.bid_limits) is not None:
        fields["least_bids"] = known.least.reindex(names, fill_value=known.least.min()).to_numpy()
        fields["greatest_bids"] = known.greatest.reindex(names, fill_value=known.greatest.max()).to_numpy()
        fields["bid_unit"] = known.unit
    account = Account(
        names,
        days,
        dated,
        bids,
        today=today.to_numpy()[used],
        notes=tuple(notes),
        held=held.to_numpy()[used],
        bid_known=~unknown_bid.to_numpy()[used],
        left_out=left_out,
        keywords=tuple(facts["keyword"][list(names)]),
        campaigns=tuple(facts["campaign"][list(names)]),
        caps=facts["campaign_budget"][list(names)].to_numpy(),
        stopped_campaigns=frozenset(facts["campaign"]) - frozenset(facts["campaign"][list(names)]),
        counts_conversions=counts_conversions,
        doubts=reading.doubts,
        days_averaged=np.ones(len(days), np.int64),
        omissions=omissions_of(all_rows, dropped, facts, left_out, unfinished, outside),
        last_advice=reading.last_advice,
        placements=reading.placements,
        **fields,
    )
    account = (
        replace(account, notes=(*notes, *_never_varied(account))) if periods is None else _spread(account, periods)
    )
    if outside is None or not outside["runs"].any():
        return account
    others = outside[outside["runs"]].groupby("day")[MONEY].sum()
    return replace(account, others=others.reindex(account.days, fill_value=0.0))


def with_held(account: Account, patterns: Sequence[str]) -> Account:
    """The account with the keywords held whose name, or whose campaign's, fits a pattern. `*` stands for any text."""
    held, notes = account.held, list(account.notes)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        fits = re.compile(".*".join(map(re.escape, str(pattern).split("*"))), re.IGNORECASE | re.DOTALL).fullmatch
        labels = zip(account.names, account.keywords, account.campaigns, strict=True)
        found = np.array([any(fits(form) for label in own for form in _forms(label) if form) for own in labels])
        if not pattern or not found.any():
            raise unknown_name("keyword or campaign", pattern, account.keywords[:20], " to hold")
        held = held | found
        notes.append(f"held, as they fit {pattern!r}: {listed(list(compress(account.names, found)))}")
    return replace(account, held=held, notes=tuple(notes))


def _forms(label: str) -> list[str]:
    """A name as it is, without the brackets that set it apart, and without the marks of its match type."""
    forms = [label, label.rpartition(" (")[0]]
    return forms + [re.sub("|".join(MARKED.values()), r"\1\2", form).replace("+", "") for form in forms]


def _label(day: int, dated: bool) -> str | int:
    return (date.min + timedelta(int(day) - 1)).isoformat() if dated else int(day)


def _ordinals(days: pd.Series) -> Ints:
    numbers = days.to_numpy()
    return np.asarray(numbers.astype("datetime64[D]") - DAY_ZERO if days.dtype.kind == "M" else numbers).astype(
        np.int64
    )


def _check_daily(rows: pd.DataFrame, is_file: bool) -> None:
    """Refuse rows that are probably totals over a period, and would be taken for one day's."""
    days = np.unique(rows["day"][rows["clicks"].notna()])
    remedy = "export it by day, or give the length of their period with `days=` or in a column period_days"
    if len(days) == 1 and is_file:
        raise SafeBidError(
            f"the report has only one day, so its rows are probably totals; {remedy} (1 for a single day)"
        )
    if len(days) > 1 and np.diff(days).min() >= last_days.WEEK:
        raise SafeBidError(
            f"the days are all a week or more apart, as in a weekly report, so the rows are probably totals; {remedy}"
        )


def _without_last_days(
    rows: pd.DataFrame, period_end: pd.Timestamp | None, dated: bool
) -> tuple[pd.DataFrame, list[int], pd.Series | None, list[str]]:
    """The rows without an unfinished day's outcomes; the days of an outage; the unfinished day's money; and notes."""
    label = partial(_label, dated=dated)
    if silent := last_days.outage(rows, period_end.toordinal() if period_end and dated else None, label):
        note = (
            f"nothing has been spent since {label(silent[0] - 1)}. That is taken for an outage, and the forecasts are "
            "for the account once it runs again"
        )
        return rows, silent, None, [note]
    day = last_days.unfinished_day(rows[~rows["paused"]], dated) if not rows["paused"].all() else None
    if day is None:
        return rows, [], None, []
    is_last = rows["day"] == day
    money = rows[is_last].reindex(columns=MONEY).sum()
    note = f"the last day, {label(day)}, is probably unfinished, with spend {money['spend']:,.2f}, and is left out"
    return rows.assign(**{key: rows[key].mask(is_last) for key in AMOUNTS[1:] if key in rows}), [], money, [note]


def _bids_by_day(
    stated: pd.DataFrame,
    days: Ints,
    clicks: Floats,
    absent: str,
    levels: list[pd.Series] | None,
    started: frozenset[str],
) -> tuple[Floats, list[str]]:
    """The bid in force on each day whose outcome is known, even if only as an absent row, and else 0; and notes.

    `levels` are for `absences.first_days`, or None for totals. The `started` subcampaigns have no earlier days.
    """
    in_force = stated.ffill().loc[days].to_numpy()
    bids = np.nan_to_num(in_force)
    omits = absences.omits_quiet_days(clicks, bids) if absent == "auto" else absent == "zero"
    is_zero = omits & (absences.is_quiet(clicks, bids) | (absent == "zero"))
    if omits and levels is not None:
        is_early = np.isnan(in_force) & is_zero & ~stated.columns.isin(started)
        is_early &= np.arange(len(days))[:, None] >= absences.first_days(clicks, levels)
        bids = np.where(is_early, stated.bfill().iloc[0].to_numpy(), bids)
    gaps = np.isnan(clicks) & (bids > 0)
    unknown, notes = gaps & ~is_zero, []
    if zeros := (gaps & is_zero).sum():
        notes.append(f"{zeros:,} absent rows are read as days without clicks; `absent='unknown'` leaves them out")
    if unknown.any():
        which = listed(stated.columns[unknown.any(axis=0)])
        notes.append(
            f"{unknown.sum():,} absent rows, of {which}, are left out; if they had no clicks, pass `absent='zero'`"
        )
    return np.where(unknown, 0.0, bids), notes


def _facts(rows: pd.DataFrame) -> pd.DataFrame:
    """Each subcampaign's latest short name, campaign, and campaign's daily budget (infinite if unknown)."""
    columns = [*LABELS, "campaign_budget"]
    facts = rows.sort_values("day").reindex(columns=["subcampaign", *columns]).groupby("subcampaign").last()
    names = facts[list(LABELS)].astype(object).fillna("")
    cap = facts["campaign_budget"].astype(float)
    keyword = names["keyword"].where(names["keyword"] != "", facts.index.to_series())
    return names.assign(keyword=keyword, campaign_budget=cap.where(cap > 0, np.inf))


def _spread(account: Account, periods: pd.DataFrame) -> Account:
    """The account with each row of totals spread evenly over the days of its period on which its keyword ran."""
    lengths = periods.groupby("day")["period_days"].max()[account.days].to_numpy(np.int64)
    limits.check_limit("days", lengths.sum(), limits.MAX_DAYS)
    limits.check_limit("days × subcampaigns", lengths.sum() * len(account.names), limits.MAX_CELLS)
    days_run = periods.pivot(index="day", columns="subcampaign", values="days_run")
    days_run = np.fmin(days_run.reindex(index=account.days, columns=account.names).to_numpy(), lengths[:, None]).clip(1)

    bids, notes = _bids_of_periods(account)
    period = np.repeat(np.arange(len(lengths)), lengths)  # of each day
    days_to_end = np.concatenate([np.arange(length)[::-1] for length in lengths])
    ran = days_to_end[:, None] < days_run[period]
    is_used = ran.any(axis=1)
    period, days_to_end, ran = period[is_used], days_to_end[is_used], ran[is_used]
    lengths = np.bincount(period)
    days = account.days[period] - days_to_end
    tables: dict[str, Any] = {key: (table / days_run)[period] * ran for key, table in account.outcomes().items()}
    left_out = account.left_out.reindex(account.days, fill_value=0.0).div(lengths, axis=0).iloc[period].set_axis(days)
    note = (
        "with one download of totals, the advice assumes how clicks answer to a bid, and that today's bids stood all "
        "through the period. Keep this file, and pass it with next week's, from which the advice learns the slopes. A "
        "report by day, with the history of bids, would also show any trend, and allow a backtest"
    )
    is_alone = len(lengths) == 1
    return replace(
        account,
        days=days,
        bids=bids[period] * ran,
        left_out=left_out,
        days_averaged=lengths[period] * (days_to_end == 0),
        is_totals=True,
        notes=(*account.notes, *notes, *[note] * is_alone),
        doubts=(ONLY_TOTALS if is_alone else TOTALS_BY_PERIOD, *account.doubts),
        **tables,
    )


def _bids_of_periods(account: Account) -> tuple[Floats, list[str]]:
    """A download's bid is that at its period's end. Where clicks cost far more, the price tells the earlier bid."""
    price_over_bid = ratio(account.spend, account.clicks * account.bids)
    usual = float(np.median(price_over_bid[price_over_bid > 0]))
    was_cut = price_over_bid > FAR_DEARER * usual
    which = listed(list(compress(account.names, np.ravel(was_cut.any(axis=0)))))
    note = f"the bids of {which} are far under what their clicks cost, so they are taken to have been cut since"
    step = bid_step(account.bids)
    earlier = (account.bids * price_over_bid / usual / step).round() * step
    return np.where(was_cut, earlier, account.bids), [note] * bool(was_cut.any())


def _plain_rows(history: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The rows with days as whole numbers, and whether those are the ordinals of dates."""
    rows, dated = history.copy(), history["day"].dtype.kind == "M"
    rows["day"] = _ordinals(rows["day"])
    amounts = rows.columns.intersection(AMOUNTS)
    rows[amounts] = rows[amounts].mask(rows[amounts] < SMALLEST_AMOUNT, 0.0)
    for flag in FLAGS:
        rows[flag] = rows[flag].eq(True) if flag in rows else False
    if not (rows["spend"] > 0).any():
        raise SafeBidError("no row has any spend, so there is nothing to learn from; export a period with activity")
    return rows, dated


def _with_stand_in_bids(rows: pd.DataFrame, totals: tuple[str, str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows with a constant bid, guessed from the price per click, for each subcampaign that has no known bid.

    The model needs some bid to forecast a subcampaign's spend and revenue.
    """
    unknown = rows["bid"].isna()
    if not unknown.any():
        return rows, []
    known, sums = rows[~unknown], rows[unknown].groupby("subcampaign")[["spend", "clicks"]].sum()
    if not (known["bid"] > 0).any():
        raise SafeBidError("no subcampaign that still runs has a known bid; pass today's bids with `bulk=`")
    bid_per_price = (known["bid"] * known["clicks"]).sum() / known["spend"].sum() if known["spend"].any() else 1.0
    guess = bid_per_price * sums["spend"] / sums["clicks"].where(sums["clicks"] > 0)
    guess = guess.where(guess > 0, known["bid"][known["bid"] > 0].median())
    step = bid_step(known.groupby("subcampaign")["bid"].max().to_numpy()[None])
    guess = ((guess / step).round().clip(lower=1) * step).map(tidy)
    note = (
        f"no bid is known for {listed(guess.index)}, with {money_in(rows[unknown], totals)}; they are left as they "
        "are, and count toward the limits"
    )
    return rows.assign(bid=rows["bid"].fillna(rows["subcampaign"].map(guess))), [note]


def _without_stopped(
    rows: pd.DataFrame, reading: Reading, totals: tuple[str, str]
) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """The rows of the subcampaigns that still run; why each of the others does not; and notes on those."""
    ended = absences.ended(rows, reading.bulk_rows.index)
    paused = rows.sort_values("day").groupby("subcampaign")["paused"].last()
    stopped = dict.fromkeys(ended.index[ended], "ended, since their rows stop before the report does")
    stopped |= {name: reading.stopped.get(name, CAUSES[PAUSED]) for name in paused.index[paused]}
    reasons = rows["subcampaign"].map(stopped)
    notes = [
        f"left out as {why}: {listed(sorted(set(own['subcampaign'])))}, with {money_in(own, totals)}"
        for why, own in rows.groupby(reasons)
    ]
    kept = rows[reasons.isna()].drop(columns="paused")
    if not (kept["spend"] > 0).any():
        raise SafeBidError(
            f"no subcampaign with any spend still runs: they are {'; or '.join(sorted({*stopped.values()}))}"
        )
    return kept, stopped, notes


def _never_varied(account: Account) -> list[str]:
    """A note on the subcampaigns whose bid never varied, if there are any."""
    varied = account.varied()
    if not varied.any():
        return [
            "no bid ever varied, so the slopes are assumed: they are those of a usual account, not learned from this "
            "one. If the report only shows today's bids on past days, pass the history of changes with `bids=`"
        ]
    constant = [name for name, fixed in zip(account.names, ~varied & ~account.held, strict=True) if fixed]
    note = f"the bid never varied for {listed(constant)}, so other bids there are a guess"
    return [note] * bool(constant)
