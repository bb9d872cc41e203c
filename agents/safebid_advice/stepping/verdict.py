"""Whether the advised step reaches the limits, and whether it can be certified."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.checks import listed
from safebid_advice.stepping.goals import Month
from safebid_advice.stepping.path import Path
from safebid_advice.stepping.step import Step
from safebid_advice.stepping.stopping import Limit
from safebid_advice.stepping.what_if import WhatIf
from safebid_agents.beliefs import Forecast, Totals
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

LIMIT_NAMES = {"budget": "the budget", "min_roi": "the floor"}
MONTH_SPENT = (
    "the month's budget is already spent, so every further click goes over it. These bids are cut as far as one step "
    "allows; to stop at once, pause the campaigns on the platform until the next month"
)
LEAST_DAYS = 6  # fewer cannot show how noisy the account is, so nothing is certified
MOST_STEPS = 12  # a higher count is not reported, since the curves are not known so far from today's bids
FAR_FROM_TRIED = "some of these bids are far from any tried, so their outcome is unknown"
CAPPED = (
    "the daily spend is flat whatever the bids, so a budget on the platform is stopping the ads. Higher bids would "
    "only raise the price of its clicks, and a cut may not lower the spend. To spend more, raise that budget first"
)
ASSUMED = "no bid ever varied, so the slopes are assumed. These are small steps, from which the next advice can learn"


class Needed(NamedTuple):
    """What is still needed to reach the limits."""

    steps: int | None  # steps until all limits are kept, this one included; None if more than `MOST_STEPS`
    missed: list[str]  # the account's limits that are still missed after this step
    campaigns: list[str]  # the campaigns that still miss a limit of their own after this step


def steps_needed(path: Path, action: Ints, limits: Mapping[str | None, Limit], today: Ints) -> Needed:
    """The limits that `action` still misses, and how many steps would reach them if each went as far as this one."""
    counts = [1.0]
    missed: dict[str | None, list[str]] = {}
    for name, limit in limits.items():
        before, after = (path.totals(bids, limit.members) for bids in (today, action))
        missed[name] = limit.missed(after.revenue, after.spend)
        if "budget" in missed[name]:
            counts.append(_steps(float(before.spend), float(after.spend), min(limit.budget, limit.cap)))
        if "min_roi" in missed[name]:
            was, now = (float(limit.roi(own.revenue, own.spend)) for own in (before, after))
            counts.append(_steps(was, now, limit.min_roi))
    steps = math.ceil(max(counts)) if max(counts) <= MOST_STEPS else None
    return Needed(steps, missed[None], [name for name, own in missed.items() if own and name is not None])


def _steps(before: float, after: float, goal: float) -> float:
    """How many steps of the factor `after / before` lead from `before` to `goal`; infinite if they never do."""
    if not 0 < min(before, after) <= max(before, after) < math.inf or before == after:
        return math.inf
    steps = math.log(goal / before) / math.log(after / before)
    return steps if steps >= 1 else math.inf


def cautions_of(learner: Learner, step: Step, needed: Needed, month: Month | None) -> list[str]:
    """What the owner should know before the chances, the most pressing first. Any of these rules out a certificate."""
    account, path, action, reasons = learner.account, step.path, step.action, []
    if month and month.spent >= month.budget and "budget" in needed.missed:
        reasons.append(MONTH_SPENT)
    elif needed.missed or needed.campaigns:
        own = [f"the limits of {listed(needed.campaigns)}"] * bool(needed.campaigns)
        limits = " and ".join([*(LIMIT_NAMES[key] for key in needed.missed), *own])
        way = f"that takes about {needed.steps} such steps" if needed.steps else "steps like it will not get there soon"
        way = "all bids are held" if account.held.all() else way
        reasons.append(f"one step is not enough to meet {limits}: {way}")
    if step.is_capped:
        reasons.append(CAPPED)
    if learner.surprise:
        reasons.append(learner.surprise)
    if not learner.is_near_the_data(path.forecast.campaign.bids_of(action)):
        reasons.append(FAR_FROM_TRIED)
    reasons += account.doubts[:1]
    if not account.varied().any() and not account.is_totals and (action != path.today).any():
        reasons.append(ASSUMED)
    return reasons


def risks_of(totals: Totals, limit: Limit) -> dict[str, float]:
    """The chance of breaking each of the account's limits, as `gcb-auto` measures it."""
    of_budget = np.diag([0.0, np.log1p(ratio(limit.budget_sd, totals.mean[1]) ** 2)])
    budget_risk = totals._replace(log_covariance=totals.log_covariance + of_budget).risks(limit.budget, 0.0)[0]
    return {"budget": float(budget_risk), "min_roi": float(totals.risks(limit.budget, limit.min_roi)[1])}


def forecast_at(learner: Learner, step: Step, bids: Floats) -> Forecast:
    """The average day at any bids. They are certified as the advised ones are, for the whole account's limits."""
    account, totals = learner.account, learner.totals(bids)
    has_data = (len(account.days) >= LEAST_DAYS and learner.is_near_the_data(bids)) or not bids.any()
    is_doubtful = learner.surprise or account.doubts or step.is_capped
    is_safe = sum(risks_of(totals, step.what_if.limits[None]).values()) <= step.risk
    return totals.forecast(has_data and is_safe and not is_doubtful)


def why_not_certified(learner: Learner, step: Step, risks: dict[str, float], cautions: list[str]) -> str | None:
    """The reason, or None if the advice is certified."""
    if cautions:
        return "; and ".join(cautions)
    if sum(risks.values()) > step.risk:
        limit = "going over the budget" if risks["budget"] > risks["min_roi"] else "missing the floor"
        return f"these bids have a {max(risks.values()):.1%} chance of {limit}, and surer ones would give up too much"
    if len(learner.account.days) < LEAST_DAYS and step.path.forecast.campaign.bids_of(step.action).any():
        return "the model finds these bids safe, but there are too few days yet to check it by"
    if unsure := _unsure_campaigns(step.action, step.what_if):
        return f"the limits of {listed(unsure)} are kept less surely than the risk asks"
    return None


def _unsure_campaigns(action: Ints, what_if: WhatIf) -> list[str]:
    """The campaigns whose own budget or floor is not kept with the safety margin that a certificate needs.

    Caps are not checked, because the platform enforces them.
    """
    unsure = []
    width = what_if.path.forecast.width
    for name, limit in what_if.limits.items():
        totals = what_if.path.totals(action, limit.members)
        over = totals.spend * (1 + width * totals.spend_sd) > limit.budget
        under = limit.roi(totals.revenue, totals.spend) < limit.min_roi * math.exp(
            min(width * float(totals.roi_sd), 50)
        )
        if name is not None and (over or under):
            unsure.append(name)
    return unsure
