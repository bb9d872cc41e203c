"""`gcb-joint` with one part exchanged for a plainer one."""

from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import SHAPES, Fixed
from safebid_agents.posterior import MARGIN, REVENUE, SPEND
from safebid_agents.rules.calibration import Audit, Calibration
from safebid_agents.rules.certified import CertifiedRule, Parts
from safebid_agents.rules.drift import DriftAlarm
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.trap import TrapExit
from safebid_agents.zoo.certifying import CertifyingAgent
from safebid_gym import Campaign
from safebid_gym.evaluation.agent import Factory
from safebid_gym.internal.checks import Floats


def variant(model: Any = MixtureModel, memory: float | None = None, **parts: Any) -> Factory:
    def build(campaign: Campaign, seed: int = 0) -> CertifyingAgent:
        return CertifyingAgent(
            model(campaign), CertifiedRule(campaign, risk=0.2, parts=Parts(**deepcopy(parts))), memory
        )

    return build


def margin_from_the_others(mean: Floats, variance: Floats, min_roi: float) -> tuple[Floats, Floats]:
    revenue, spend = mean[[REVENUE, SPEND]].clip(0)
    margin_variance = variance[REVENUE] + min_roi**2 * variance[SPEND]
    return np.array([revenue, spend, revenue - min_roi * spend]), np.array([*variance[:MARGIN], margin_variance])


class Uncalibrated(Calibration):
    def __init__(self, campaign: Campaign) -> None:
        super().__init__(campaign, step=0.0, scale=0.0)

    def doubt(self, audit: Audit, claimed: Floats, drifting: bool) -> Floats:
        return np.zeros(3)


ABLATIONS: dict[str, Factory] = {
    "all ideas": variant(),
    "no calibration": variant(calibration=Uncalibrated),
    "one kernel": variant(partial(MixtureModel, kernels=Fixed(SHAPES[1:2]))),
    "no cliffs at the price level": variant(partial(MixtureModel, kernels=Fixed(SHAPES))),
    "no shared kernel weights": variant(partial(MixtureModel, sharing=0.0)),
    "no model of the margin": variant(partial(MixtureModel, reconcile=margin_from_the_others)),
    "no variance for untried bids": variant(partial(MixtureModel, hazards=lambda *_: np.zeros(1))),
    "no limit on how far bids rise": variant(reach=lambda progress: progress.campaign.bid_table >= 0),
    "no scouts": variant(opening=partial(Opening, scouts=0.0)),
    "no optimism": variant(optimism=lambda _: 0.0),
    "no way out of the pause trap": variant(trap=TrapExit(share=0.0)),
}
never_forgetting = variant(alarm=DriftAlarm(None))
never_wary = variant(memory=5, trap=TrapExit(misses=np.inf))
