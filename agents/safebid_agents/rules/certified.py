"""The rule of our agents: earn the most whose totals are within the limits, at a stated risk."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safebid_agents.observations import Day
from safebid_agents.posterior import MARGIN, REVENUE, SPEND, JointPosterior
from safebid_agents.rules.bounds import Bounds, total
from safebid_agents.rules.calibration import Calibration
from safebid_agents.rules.confidence import persistent_width, union_width
from safebid_agents.rules.drift import DriftAlarm
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.probing import TRIFLE, Probing
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.reach import Reach
from safebid_agents.rules.trap import TrapExit
from safebid_agents.tables import grid_cells
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

PROBE_SPACING = 3  # so a market that cannot pay is probed on 4 of 57 idle days, and on 6 of 365
FIRST_CERTIFIED = 8  # about the earliest day with a certificate: an opening, and the audit's days
LEAST_SPENT = 0.1  # of the dearest bid's spend: after a pause, the audit's doubt is not all put on the smallest bids


def fading_optimism(progress: Progress) -> float:
    """Standard deviations added to the objective, so that promising bids get tried while days are left to use them."""
    return max(1 - progress.days / progress.campaign.days, 0.0)


def constant(value: float, progress: Progress) -> float:
    return value


@dataclass
class Parts:
    """The defaults are `gcb-joint`'s. An ablation, or the advice, passes another part. Each rule needs its own."""

    opening: Callable[[Campaign], Opening] = Opening
    calibration: Callable[[Campaign], Calibration] = Calibration
    alarm: DriftAlarm = field(default_factory=DriftAlarm)
    trap: TrapExit = field(default_factory=TrapExit)
    reach: Callable[[Progress], NDArray[np.bool_]] = field(default_factory=Reach)
    width: Callable[[int, float], float] = union_width  # from the days and the risk
    optimism: Callable[[Progress], float] = fading_optimism
    worth_exploring: float = 0.03  # the gain for which new bids are played that only the model vouches for


def pooled_parts() -> Parts:
    """That model has drift in it, and its errors are mostly the account's own: they last, and no new bid cures them."""
    trap = TrapExit(share=0.5, wary_share=0.25)
    return Parts(
        calibration=partial(Calibration, smooth=True),
        alarm=DriftAlarm(None),
        trap=trap,
        reach=Reach(step=0.0),
        width=partial(persistent_width, first_day=FIRST_CERTIFIED),
        optimism=partial(constant, 0.0),
        worth_exploring=0.02,
    )


class CertifiedRule:
    """`value_sd` is how unsure the campaign's values per click are."""

    def __init__(self, campaign: Campaign, risk: float, value_sd: ArrayLike = 0.0, parts: Parts | None = None) -> None:
        self.campaign, self.parts = campaign, parts or Parts()
        self._width = self.parts.width(campaign.days, checks.number("risk", risk, positive=True, below=1))
        self._least_width = min(persistent_width(campaign.days, risk), self._width)
        value_sd = checks.per_subcampaign("value_per_click_sd", value_sd, campaign.n_subcampaigns)
        self._value_error = ratio(value_sd, campaign.value_per_click)[:, None]
        self._opening = self.parts.opening(campaign)
        self._probing: Probing | None = None
        self._idle = False
        self.start_afresh()

    def start_afresh(self) -> None:
        """Count no earlier day as evidence."""
        self.progress, self._calibration = Progress(self.campaign), self.parts.calibration(self.campaign)

    def observe(self, day: Day) -> None:
        self.parts.alarm.next_day()
        if not self._opening.chose(day):  # scouts' bids say little of how well the usual ones are known
            self._calibration.add(day, grid_cells(self.campaign, day.bids))
        self.progress.add(day)
        self._opening.observe(day)

    def bounds(self, posterior: JointPosterior) -> Bounds:
        campaign, progress, mean, variance = self.campaign, self.progress, posterior.mean, posterior.variance.copy()
        variance[[REVENUE, MARGIN]] += (self._value_error * mean[REVENUE]) ** 2
        widths = self._width, self._width if campaign.min_roi else None
        allowed = self.parts.reach(progress)
        bounds = Bounds(
            campaign, mean, variance, posterior.shared_sd, allowed, campaign.budget, *widths, posterior.common
        )
        audit = self._calibration.audit(mean)
        if audit is not None:
            self.parts.alarm.check(audit)
            doubt = self._calibration.doubt(audit, bounds.totals(progress.last)[1] ** 2, self.parts.alarm.drifting)
            # It is spread over the bids in proportion to their spend.
            spent = max(total(mean[SPEND], progress.last), LEAST_SPENT * mean[SPEND].max())
            variance = variance + doubt[:, None, None] * ratio(mean[SPEND], spent)
        surprise = self._calibration.surprise(mean, progress)
        variance = variance + surprise + self._calibration.misfit(mean)
        return replace(bounds, variance=variance, surprise=surprise, audited=audit is not None)

    def opening(self, bounds: Bounds) -> bool:
        return self._opening.goes_on(bounds, self.progress.last)

    def bids(self, bounds: Bounds) -> Ints:
        if self.opening(bounds):
            return self._opening.bids()
        action = self.earning_bids(bounds)
        action = np.zeros_like(self.progress.last) if action is None else action
        self._idle = bool(total(bounds.mean[SPEND], action) <= TRIFLE * self.progress.most_spent)
        if not self._idle:
            return action
        self._probing = self._probing or Probing(
            self.campaign, self._opening.probe(self.progress.highest), PROBE_SPACING
        )
        probe = self._probing.bids()
        return action if probe is None else probe

    def earning_bids(self, bounds: Bounds) -> Ints | None:
        """The best certified bids, unless others are worth their risk. None if not even the means allow any."""
        trusting = self._trusting(bounds)
        optimism = self.parts.optimism(self.progress)
        doubt = self.doubt(trusting)
        bold = self.parts.trap.bids(self.progress, trusting, optimism, doubt)
        if bold is None or not bounds.audited or bounds.holds(bold):
            return bold
        objective = bounds.mean[REVENUE] + optimism * doubt
        careful = bounds.best(objective, self.progress.last)
        if careful is None or total(objective, careful) < (1 - self.parts.worth_exploring) * total(objective, bold):
            return bold
        return careful

    def doubt(self, bounds: Bounds) -> Floats:
        """What there is to learn at each bid."""
        return np.sqrt(bounds.variance[REVENUE]) + np.sqrt(bounds.variance[MARGIN])

    def played(self, bounds: Bounds, action: Ints, day: Day) -> None:
        """Note that the rule's own choice was played."""
        if self._idle and self._probing:
            self._probing.played(day)
        elif not self.opening(bounds):
            self.parts.trap.played(self._trusting(bounds), action)

    def _trusting(self, bounds: Bounds) -> Bounds:
        """Those for a day that is not certified."""
        roi_width = None if bounds.roi_width is None else self._least_width
        return replace(bounds.without_surprise(), spend_width=self._least_width, roi_width=roi_width)
