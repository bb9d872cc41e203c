"""A day's decision of `gcb-auto`, from a posterior that the feedback has already corrected.

1. Bound how far chosen bids may rise (trust_region.py).
2. Forecast every bid, allowing for a hidden step: a sudden rise in spend at an untried bid (forecast.py).
3. On the first days, move all bids together (opening.py).
4. After those, choose the bids that are worth the most once their risk is priced in (choice.py). Limits over a
   period have a forecast and a choice of their own (period.py, period_choice.py).
5. If that is as good as a pause, choose again at the default risk, if the agent's is lower.
6. If it is still a pause, now and then probe whether the pause is still right (opening.py).

Step 2 gives two forecasts. The `strict` one always allows for hidden steps in full, and certificates come from
it. The `likely` one allows for them only as far as the curves have looked rough, and the choice rests on it.
"""

from dataclasses import dataclass, field, replace

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import REVENUE, SPEND, MoneyPosterior
from safebid_agents.rules.budget_level import budget_level_of
from safebid_agents.rules.choice import choose
from safebid_agents.rules.forecast import GridForecast, forecast_of
from safebid_agents.rules.opening import OPENING, PAUSED, PROBING, opening_bids, probe_bids
from safebid_agents.rules.period import Period, period_forecast_of
from safebid_agents.rules.period_choice import choose_in_period
from safebid_agents.rules.settings import DEFAULT_RISK, Settings
from safebid_agents.rules.trust_region import trust_region
from safebid_agents.solving import NEGLIGIBLE
from safebid_gym.internal.checks import Floats, Ints

CERTIFIED, EXPLORING = "certified", "exploring"
REASONS = {
    OPENING: "too little is known yet, so all bids move together, as high as the budget is likely to allow",
    PROBING: "no bids are expected to pay, so some that were played before are tried again",
    PAUSED: "no bids are expected to earn more than a trifle within both limits",
    CERTIFIED: "both limits hold at the risk asked for",
}
SPENT = "the period's budget is spent"
FAR_FROM_TRIED = "some of these bids are far from any tried, so their outcome is unknown"


@dataclass(frozen=True, eq=False)
class Decision:
    """A day's bids. `status` is "opening", "exploring", "certified", "probing" or "paused"; `reason` says why."""

    action: Ints  # an index into each bid grid
    status: str
    reason: str
    likely: GridForecast = field(repr=False)  # what to expect of any bids
    strict: GridForecast = field(repr=False)  # the same, with all the uncertainty that a certificate allows for

    @property
    def bids(self) -> Floats:
        return self.strict.campaign.bids_of(self.action)


def decide(
    posterior: MoneyPosterior,
    evidence: Evidence,
    settings: Settings,
    checked: bool = True,
    period: Period | None = None,
) -> Decision:
    """The next day's bids. It changes none of its arguments.

    Args:
        checked: whether enough of the model's forecasts have been compared with their days to certify by.
        period: what is left of it, where the limits hold over one.
    """
    budget_level = budget_level_of(evidence)
    allowed = trust_region(evidence, budget_level, settings)
    if period is None:
        strict = forecast_of(posterior, evidence, settings, allowed, checked)
    else:
        strict = period_forecast_of(posterior, evidence, settings, allowed, checked, period)
    likely = replace(strict, hidden_variance=posterior.rough * strict.hidden_variance)

    def decision(action: Ints, status: str) -> Decision:
        reason = REASONS.get(status) or why_uncertified(action, likely, strict)
        return Decision(action, status, reason, likely, strict)

    if period is not None and period.standing.budget_left == 0:
        return Decision(likely.lowest_action, PAUSED, SPENT, likely, strict)
    opening = opening_bids(evidence, budget_level, settings)
    if opening is not None:
        return decision(opening, OPENING)

    chooser = choose if period is None else choose_in_period
    action = chooser(likely, strict, evidence, settings)
    if period is None and settings.risk < DEFAULT_RISK and _is_idle(action, likely, evidence):
        # A pause teaches nothing, so one that comes from a low risk alone would never end.
        action = choose(likely, strict, evidence, replace(settings, risk=DEFAULT_RISK))
    if _is_idle(action, likely, evidence):
        probe = probe_bids(evidence)
        return decision(action, PAUSED) if probe is None else decision(probe, PROBING)
    return decision(action, CERTIFIED if strict.certifies(action) else EXPLORING)


def why_uncertified(action: Ints, likely: GridForecast, strict: GridForecast) -> str:
    risks = strict.risks(action)
    limit = "going over the budget" if risks["budget"] > risks["min_roi"] else "missing the floor"
    if not likely.is_sure(action):
        return f"these bids have a {max(risks.values()):.1%} chance of {limit}, and surer ones would give up too much"
    if not strict.reaches(action):
        return FAR_FROM_TRIED
    if not strict.checked:
        return "the model finds these bids safe, but there are too few days yet to check it by"
    return "the model finds these bids safe, but some were never played, and a step in the curves may hide there"


def _is_idle(action: Ints, forecast: GridForecast, evidence: Evidence) -> bool:
    """Whether these bids bring so little, beside the costliest day so far, that they are as good as a pause."""
    totals = forecast.totals(action)[0]
    negligible = NEGLIGIBLE * evidence["spend"].sum(axis=1).max(initial=0.0)
    return bool(totals[SPEND] <= negligible and totals[REVENUE] <= evidence.campaign.min_roi * negligible)
