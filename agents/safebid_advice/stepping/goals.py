"""What the owner asks for, as limits on the average day of the account and of its campaigns."""

import calendar
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.forecasting.recent import whole_totals
from safebid_advice.reading.accounts.account import Account
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_advice.reading.checks import listed
from safebid_advice.stepping.stopping import Limit
from safebid_gym import SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.text import money

TARGET_KEYS = ("budget", "min_roi", "max_cpa")
AVERAGE_MONTH = 30.4  # days
# Under a monthly budget, a rise in spend keeps only this share of the usual safety margin. A week is a quarter of a
# month and later weeks can make up for its error, so the share is √¼.
MONTHS_CAUTION = 0.5
# The least share of a monthly budget that counts as left, since the daily budget must stay above 0 even when the
# month's is spent.
LEAST_PACE = 1e-6
UNSEEN_SD = 0.15  # days that the report lacks spent what the nearest days did, give or take this share

Targets = Mapping[str, Mapping[str, float]]  # per campaign, any of the `TARGET_KEYS`


@dataclass(frozen=True)
class Goals:
    """The limits that the owner asks for.

    With `counts_conversions`, revenue is counted in conversions, and `min_roi` is 1 / the most that one may cost.
    """

    budget: float = math.inf
    min_roi: float = 0.0
    monthly_budget: float | None = None
    targets: dict[str, dict[str, float]] = field(default_factory=dict)  # per campaign: "budget" and "min_roi"
    counts_conversions: bool = False


class Month(NamedTuple):
    """The calendar month that contains the day for which bids are advised."""

    budget: float
    spent: float
    days_left: float
    days_seen: Ints  # the indices of the account's days that lie in it
    spent_sd: float = 0.0  # above 0 if the report lacks some of its days
    notes: tuple[str, ...] = ()


def checked_goals(
    budget: float | None,
    min_roi: float | None,
    max_cpa: float | None = None,
    monthly_budget: float | None = None,
    targets: Targets | None = None,
) -> Goals:
    if budget is None and monthly_budget is None:
        raise SafeBidError("a budget is needed: a day's, or a month's")
    if min_roi is None and max_cpa is None and not targets:
        raise SafeBidError("a floor is needed: a least ROI, a most ACoS or a most cost per conversion. 0 sets no ROI")
    if not isinstance(targets, Mapping | None) or not all(isinstance(own, Mapping) for own in (targets or {}).values()):
        raise SafeBidError('targets must map campaigns to their limits, as in {"Shoes": {"min_roi": 4}}')
    if monthly_budget is not None:
        monthly_budget = checks.number("monthly_budget", monthly_budget, positive=True)
    whole = {"budget": budget, "min_roi": min_roi, "max_cpa": max_cpa}
    every = [whole, *(targets or {}).values()]
    by_cpa = any(own.get("max_cpa") is not None for own in every)
    if by_cpa and any(own.get("min_roi") is not None for own in every):
        raise SafeBidError("floors on the ROI and on the cost per conversion cannot be mixed; use one kind throughout")
    return Goals(
        **_limits_of(whole, ""),
        monthly_budget=monthly_budget,
        targets={str(name): _limits_of(own, f" of {name!r}") for name, own in (targets or {}).items()},
        counts_conversions=by_cpa,
    )


def _limits_of(given: Mapping[str, float | None], whose: str) -> dict[str, float]:
    limits = {}
    for key, value in given.items():
        if key not in TARGET_KEYS:
            raise unknown_name("limit", key, TARGET_KEYS)
        if value is not None:
            limits[key] = checks.number(key + whose, value, positive=key != "min_roi")
    if "max_cpa" in limits:
        limits["min_roi"] = 1 / limits.pop("max_cpa")
    return limits


def month_of(account: Account, budget: float) -> Month:
    if not account.dated:
        note = "the report has no dates, so the month is taken to start now"
        return Month(budget, 0.0, AVERAGE_MONTH, np.zeros(0, int), notes=(note,))
    tomorrow = int(account.days[-1]) + 1
    day = date.fromordinal(tomorrow)
    length = calendar.monthrange(day.year, day.month)[1]
    first = tomorrow - day.day + 1
    seen = np.flatnonzero(account.days >= first)
    by_day = whole_totals(account, np.zeros(len(account.names)))["spend"].to_numpy()
    unseen = np.setdiff1d(np.arange(first, tomorrow), account.days)
    nearest = np.abs(account.days - unseen[:, None]).argsort(axis=1, kind="stable")[:, :WEEK]
    guessed = float(by_day[nearest].mean(axis=1).sum())
    spent = by_day[seen].sum() + guessed
    notes = []
    if len(unseen):
        notes.append(
            f"the report lacks {len(unseen)} of the month's days; going by the days nearest to them, they spent about "
            f"{money(guessed)}. Export the whole month to be sure"
        )
    days_left = length - day.day + 1
    pace = f"{money((budget - spent) / days_left)} a day" if spent < budget else "nothing"
    about = "about " * (len(unseen) > 0)
    notes.append(
        f"the month has spent {about}{money(spent)} of {money(budget)}, which leaves {pace} for its last {days_left} "
        "days; run the advice again when the next one starts"
    )
    return Month(budget, float(spent), days_left, seen, UNSEEN_SD * guessed, tuple(notes))


def limits_of(goals: Goals, account: Account, values: Floats, month: Month | None) -> dict[str | None, Limit]:
    """The limits on the average day: the account's under the key None, then each campaign's under its name.

    A campaign has an entry only if it has a target, or a "cap": a daily budget that the platform enforces.
    """
    seen = np.zeros(0, int) if month is None else month.days_seen
    days_left = 1.0 if month is None else month.days_left
    # Clicks count at their value, since the sales of the last days are not all in yet.
    earned = account.clicks[seen].sum(axis=0) * values / days_left
    spent = account.spend[seen].sum(axis=0) / days_left

    def limit_on(members: Ints | None, own: Mapping[str, float]) -> Limit:
        rows = slice(None) if members is None else members
        so_far = {"earned": float(earned[rows].sum()), "spent": float(spent[rows].sum())}
        return Limit(members, **own, **so_far, caution=1.0 if month is None else MONTHS_CAUTION)

    budget, budget_sd = goals.budget, 0.0
    if month is not None and (pace := max(month.budget - month.spent, LEAST_PACE * month.budget) / days_left) < budget:
        budget, budget_sd = pace, month.spent_sd / days_left
    limits: dict[str | None, Limit] = {
        None: limit_on(None, {"budget": budget, "min_roi": goals.min_roi, "budget_sd": budget_sd})
    }
    for name, members in campaign_members(account).items():
        own = dict(goals.targets.get(name, {}))
        if np.isfinite(cap := account.caps[members].min()):
            own["cap"] = float(cap)
        if own:
            limits[name] = limit_on(members, own)
    return limits


def campaign_members(account: Account) -> dict[str, Ints]:
    names = pd.Series(account.campaigns)
    return {str(name): members for name, members in names.groupby(names).indices.items() if name}


def check_targets(goals: Goals, account: Account) -> list[str]:
    """Refuses targets for campaigns that the account lacks. Returns a note on any that are left without a floor."""
    running = set(account.campaigns) - {""}
    if goals.targets and not running:
        raise SafeBidError("there are targets for campaigns, but the report has no campaign column; export it with one")
    for name in goals.targets:
        if name not in running and name not in account.stopped_campaigns:
            raise unknown_name("campaign", name, sorted(running), " in the targets")
    floorless = sorted(name for name in running if not goals.targets.get(name, {}).get("min_roi"))
    if goals.targets and floorless and not goals.min_roi:
        return [f"no floor holds for {listed(floorless)}, so only the budget limits what their clicks may cost"]
    return []
