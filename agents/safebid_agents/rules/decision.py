"""The one decision of our agents, the shield and the advice. docs/certificates.md explains it.

1. Take the model's forecast as its past misses correct it (feedback.py). The caller has done that.
2. Add doubt about the bids never played, where a step in the curves may hide (untried.py).
3. Bound how far bids may rise (region.py), by where the budget is likely to run out (wall.py).
4. Choose the bids that are worth the most, once their risk is priced in (choice.py).

The first three steps give two forecasts, each an `Outlook`. The `strict` one allows for all the doubt of step 2, and
certificates come from it. The `likely` one allows for that doubt only as far as the curves have looked rough, and the
choice rests on it.

The advice shares the first two steps, and then takes one step from today's bids (path.py and stepping.py).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import REVENUE, SPEND, MoneyPosterior
from safebid_agents.rules.choice import choose, choose_in_period
from safebid_agents.rules.feedback import UNCORRECTED, Correction
from safebid_agents.rules.lean import NO_LEAN, Lean, leaned
from safebid_agents.rules.outlook import Outlook
from safebid_agents.rules.pacing import Period, PeriodOutlook, allowance_of
from safebid_agents.rules.path import Path, path_of
from safebid_agents.rules.region import OPENING, PAUSED, PROBING, near_the_data, opening_bids, probe_bids, region
from safebid_agents.rules.selection import TRIFLE
from safebid_agents.rules.settings import DEFAULT_RISK, Settings
from safebid_agents.rules.stepping import Limit, choose_step
from safebid_agents.rules.untried import hidden_rise
from safebid_agents.rules.wall import Wall, wall_of
from safebid_gym.internal.checks import Floats, Ints

CERTIFIED, EXPLORING = "certified", "exploring"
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
    strict: Outlook = field(repr=False)  # the forecast with all the doubt that a certificate allows for
    # For the advice: the ranked changes, to reuse with other limits.
    path: Path | None = field(default=None, repr=False)

    @property
    def bids(self) -> Floats:
        return self.strict.campaign.bids_of(self.action)


class Step(NamedTuple):
    """Asks for a step from the bids in force, as a person would take. Its limits replace the campaign's."""

    today: Ints
    offered: NDArray[np.bool_]  # per subcampaign and bid, whether it may be chosen
    limits: Sequence[Limit]
    lean: Lean = NO_LEAN


class Foresight(NamedTuple):
    """All that is known before choosing. The first two fields are described in `Decision`."""

    likely: Outlook
    strict: Outlook
    wall: Wall


def foresee(
    posterior: MoneyPosterior,
    evidence: Evidence,
    settings: Settings,
    correction: Correction,
    last: Ints,
    period: Period | None = None,
    lean: Lean | None = None,
) -> Foresight:
    """Add the doubt about untried bids, and find the bids that are in reach."""
    campaign = evidence.campaign
    if lean is not None:
        posterior = leaned(posterior, evidence, last, lean)
    kind: Callable[..., Outlook] = Outlook
    if period is not None:
        allowance = allowance_of(posterior, evidence, period)
        kind = partial(PeriodOutlook, allowance=allowance, exposure=np.sqrt(allowance.share))
        posterior = posterior.scaled(period.factors[REVENUE, 0], period.factors[SPEND, 0], campaign.min_roi)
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
        checked=correction.checked,
    )
    return Foresight(replace(strict, hidden_variance=posterior.rough * hidden), strict, wall)


def decide(
    posterior: MoneyPosterior,
    evidence: Evidence,
    settings: Settings,
    correction: Correction = UNCORRECTED,
    *,
    period: Period | None = None,
    step: Step | None = None,
) -> Decision:
    """The next day's bids. It changes none of its arguments.

    Args:
        correction: what the feedback has changed in the `posterior`.
        period: what is left of it, where the limits hold over one.
        step: for the advice. No bid is then tried only to learn from it.
    """
    last = evidence.last_action if step is None else step.today
    likely, strict, wall = foresee(posterior, evidence, settings, correction, last, period, step and step.lean)
    path = None

    def decision(action: Ints, status: str) -> Decision:
        reason = REASONS.get(status) or why_uncertified(action, likely, strict)
        return Decision(action, status, reason, likely, strict, path)

    if step is not None:
        strict = replace(strict, allowed=step.offered, in_reach=near_the_data(evidence, settings))
        path = path_of(strict, last, posterior.values.own_sd, correction, settings.steps)
        action = choose_step(path, step.limits, settings)
        strict = likely = strict.with_limits(step.limits[0].budget, step.limits[0].min_roi)
        return decision(action, CERTIFIED if strict.certifies(action) else EXPLORING)
    if period is not None and period.standing.budget_left == 0:
        return Decision(likely.allowed.argmax(axis=1), PAUSED, SPENT, likely, strict)
    if settings.bounded and (opening := opening_bids(evidence, wall, settings)) is not None:
        return decision(opening, OPENING)

    if isinstance(likely, PeriodOutlook):
        action = choose_in_period(likely, evidence, last, settings)
    else:
        action = choose(likely, strict, evidence, last, settings)
        if settings.risk < DEFAULT_RISK and _is_idle(likely.totals(action)[0], evidence):
            # A pause teaches nothing, so one that comes from a low risk alone would never end.
            action = choose(likely, strict, evidence, last, replace(settings, risk=DEFAULT_RISK))
    if _is_idle(likely.totals(action)[0], evidence):
        probe = probe_bids(evidence)
        return decision(action, PAUSED) if probe is None else decision(probe, PROBING)
    return decision(action, CERTIFIED if strict.certifies(action) else EXPLORING)


def why_uncertified(action: Ints, likely: Outlook, strict: Outlook) -> str:
    risks = strict.risks(action)
    limit = "going over the budget" if risks["budget"] > risks["min_roi"] else "missing the floor"
    if not likely.is_sure(action):
        return f"these bids have a {max(risks.values()):.1%} chance of {limit}, and surer ones would give up too much"
    if not strict.reaches(action):
        return "some of these bids are far from any tried, so their outcome is unknown"
    if not strict.checked:
        return "the model finds these bids safe, but there are too few days yet to check it by"
    return "the model finds these bids safe, but some were never played, and a step in the curves may hide there"


def _is_idle(totals: Floats, evidence: Evidence) -> bool:
    """Whether these totals are so small that the bids are as good as a pause."""
    trifle = TRIFLE * evidence["spend"].sum(axis=1).max(initial=0.0)
    return bool(totals[SPEND] <= trifle and totals[REVENUE] <= evidence.campaign.min_roi * trifle)
