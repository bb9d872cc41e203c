"""The rule of `gcb-joint`: earn the most whose totals are within the limits, at a stated risk."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from safebid_agents.observations import Day
from safebid_agents.posterior import MARGIN, REVENUE, JointPosterior
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.drift import DriftAlarm
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.reach import near_the_tried
from safebid_agents.rules.trap import TrapExit
from safebid_agents.tables import grid_cells
from safebid_gym import Campaign, checks
from safebid_gym.arithmetic import ratio
from safebid_gym.checks import Floats, Ints

OPTIMISM = 0.7  # standard deviations added to the objective at first, so that promising bids get tried


def union_over_days(progress: Progress, risk: float) -> float:
    """Each day's bids depend only on the past, so the union is over days and the two limits, not over bids."""
    return -NormalDist().inv_cdf(risk / (2 * progress.campaign.days))


def fading_optimism(progress: Progress) -> float:
    """What is learned is worth less, the fewer days are left to use it."""
    return OPTIMISM * max(1 - progress.days / progress.campaign.days, 0.0)


def constant(value: float, progress: Progress) -> float:
    return value


@dataclass
class Parts:
    """An ablation, or the advice, passes another part. Some keep state, so each rule needs its own."""

    opening: Opening = field(default_factory=Opening)
    trap: TrapExit = field(default_factory=TrapExit)
    alarm: Callable[[Campaign], DriftAlarm] = DriftAlarm
    reach: Callable[[Progress], NDArray[np.bool_]] = near_the_tried
    width: Callable[[Progress, float], float] = union_over_days
    optimism: Callable[[Progress], float] = fading_optimism


class CertifiedRule:
    """`value_sd` is how unsure the campaign's values per click are."""

    def __init__(self, campaign: Campaign, risk: float, value_sd: ArrayLike = 0.0, parts: Parts | None = None) -> None:
        self.campaign, self.parts = campaign, parts or Parts()
        self.risk = checks.number("risk", risk, positive=True, below=1)
        value_sd = checks.per_subcampaign("value_per_click_sd", value_sd, campaign.n_subcampaigns)
        self.progress, self.alarm = Progress(campaign), self.parts.alarm(campaign)
        self._value_error = ratio(value_sd, campaign.value_per_click)[:, None]

    def observe(self, day: Day) -> None:
        self.alarm.add(day, grid_cells(self.campaign, day.bids))
        self.progress.add(day)

    def bounds(self, posterior: JointPosterior) -> Bounds:
        campaign, mean, variance = self.campaign, posterior.mean, posterior.variance.copy()
        variance[[REVENUE, MARGIN]] += (self._value_error * mean[REVENUE]) ** 2
        variance += self.alarm.variance(mean, self.progress.last)
        width, allowed = self.parts.width(self.progress, self.risk), self.parts.reach(self.progress)
        roi_width = width if campaign.min_roi else None
        return Bounds(
            campaign, mean, variance, posterior.shared_sd, allowed, campaign.budget, width, roi_width, posterior.common
        )

    def opening(self, bounds: Bounds) -> bool:
        return self.parts.opening.goes_on(self.progress, bounds)

    def bids(self, bounds: Bounds) -> Ints | None:
        """Today's action; None if not even the means allow any."""
        return self.parts.opening.bids(self.progress, bounds) if self.opening(bounds) else self.earning_bids(bounds)

    def earning_bids(self, bounds: Bounds) -> Ints | None:
        return self.parts.trap.bids(self.progress, bounds, self.parts.optimism(self.progress), self.doubt(bounds))

    def doubt(self, bounds: Bounds) -> Floats:
        """What there is to learn at each bid."""
        return np.sqrt(bounds.variance[REVENUE]) + np.sqrt(bounds.variance[MARGIN])

    def played(self, bounds: Bounds, action: Ints) -> None:
        """Note that the rule's own choice was played."""
        if not self.opening(bounds):
            self.parts.trap.played(bounds, action)
