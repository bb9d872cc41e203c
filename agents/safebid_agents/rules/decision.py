"""The one decision of our agents, the shield and the advice. docs/certificates.md explains it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import REVENUE, SPEND, MoneyPosterior
from safebid_agents.rules.check import Check, check_totals, corrected
from safebid_agents.rules.choice import choose, choose_in_period
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.pacing import Period, PeriodOutlook, allowance_of, on_day
from safebid_agents.rules.region import OPENING, PAUSED, PROBING, opening_bids, probe_bids, region
from safebid_agents.rules.settings import Settings
from safebid_agents.rules.untried import hidden_rise
from safebid_agents.rules.wall import Wall, wall_of
from safebid_gym.internal.checks import Floats, Ints

CERTIFIED, EXPLORING = "certified", "exploring"
TRIFLE = 0.02  # of the most that a day has spent: bids that move less money are as good as a pause
REASONS = {
    OPENING: "too little is known yet, so all bids rise together, as fast as the budget is likely to allow",
    PROBING: "no bids are expected to pay, so some that were played before are tried again",
    PAUSED: "no bids are expected to earn more than a trifle within both limits",
    CERTIFIED: "both limits hold at the risk asked for",
}
SPENT = "the period's budget is spent"


@dataclass(frozen=True, eq=False)
class Decision:
    """A day's bids. `status` is "opening", "exploring", "certified", "probing" or "paused"; `reason` says why."""

    action: Ints  # an index into each bid grid
    status: str
    reason: str
    likely: Outlook = field(repr=False)  # what to expect of any bids
    strict: Outlook = field(repr=False)  # the same with all the doubt that a certificate allows for
    check: Check = field(repr=False)

    @property
    def bids(self) -> Floats:
        return self.strict.campaign.bids_of(self.action)


class Foresight(NamedTuple):
    """All that is known before choosing. The first three are a `Decision`'s."""

    likely: Outlook
    strict: Outlook
    check: Check
    wall: Wall


def foresee(
    posterior: MoneyPosterior, evidence: Evidence, settings: Settings, last: Ints, period: Period | None = None
) -> Foresight:
    """Check the model against the totals, add the doubt about untried bids, and find the bids that are in reach."""
    campaign = evidence.campaign
    check = check_totals(posterior, evidence, settings.correction)
    posterior = corrected(posterior, check, last, campaign.min_roi)
    kind: Callable[..., Outlook] = Outlook
    if period is not None:
        allowance = allowance_of(posterior, evidence, period)
        kind = partial(PeriodOutlook, allowance=allowance, exposure=allowance.share**settings.mending)
        posterior = on_day(posterior, period.factors[:, 0], campaign.min_roi)
    hidden = (settings.hidden_step * hidden_rise(posterior.mean, evidence)) ** 2
    wall = wall_of(evidence)
    in_reach = region(evidence, wall, settings)
    strict = kind(
        campaign=campaign,
        mean=posterior.mean,
        shared=posterior.shared,
        own_variance=posterior.variance,
        hidden_variance=hidden,
        allowed=in_reach,
        in_reach=in_reach,
        width=settings.width,
        checked=check.checked,
    )
    return Foresight(replace(strict, hidden_variance=posterior.rough * hidden), strict, check, wall)


def decide(
    posterior: MoneyPosterior,
    evidence: Evidence,
    settings: Settings,
    *,
    offered: NDArray[np.bool_] | None = None,
    current: Ints | None = None,
    period: Period | None = None,
) -> Decision:
    """The next day's bids. It changes none of its arguments.

    Args:
        offered: per subcampaign and bid, whether it may be chosen. The lowest one offered always may, and there are
            no probes. By default every bid in reach may.
        current: the bids in force, if they are not the last day's.
        period: what is left of it, where the limits hold over one.
    """
    last = evidence.last_action if current is None else current
    likely, strict, check, wall = foresee(posterior, evidence, settings, last, period)
    if offered is not None:
        allowed = offered & (strict.in_reach | (offered.cumsum(axis=1) == 1))
        likely = replace(likely, allowed=allowed)
        strict = replace(strict, allowed=allowed)

    def decision(action: Ints, status: str) -> Decision:
        reason = REASONS.get(status) or why_uncertified(action, likely, strict)
        return Decision(action, status, reason, likely, strict, check)

    if period is not None and period.standing.budget_left == 0:
        return Decision(likely.allowed.argmax(axis=1), PAUSED, SPENT, likely, strict, check)
    if settings.bounded and (opening := opening_bids(evidence, wall, settings)) is not None:
        return decision(opening, OPENING)

    if isinstance(likely, PeriodOutlook):
        action = choose_in_period(likely, evidence, last, settings)
    else:
        action = choose(likely, strict, evidence, last, settings)
    if _is_idle(likely.totals(action)[0], evidence):
        probe = probe_bids(evidence) if offered is None else None
        return decision(action, PAUSED) if probe is None else decision(probe, PROBING)
    return decision(action, CERTIFIED if strict.certifies(action) else EXPLORING)


def why_uncertified(action: Ints, likely: Outlook, strict: Outlook) -> str:
    risks = strict.risks(action)
    limit = "going over the budget" if risks["budget"] > risks["min_roi"] else "missing the ROI floor"
    if not likely.is_sure(action):
        return f"these bids have a {max(risks.values()):.1%} chance of {limit}, and surer ones would give up too much"
    if not strict.reaches(action):
        return "some of these bids are far above any tried, so their outcome is unknown"
    if not strict.checked:
        return "the model finds these bids safe, but there are too few days yet to check it by"
    return "the model finds these bids safe, but some were never played, and a step in the curves may hide there"


def _is_idle(totals: Floats, evidence: Evidence) -> bool:
    trifle = TRIFLE * evidence["spend"].sum(axis=1).max(initial=0.0)
    return bool(totals[SPEND] <= trifle and totals[REVENUE] <= evidence.campaign.min_roi * trifle)
