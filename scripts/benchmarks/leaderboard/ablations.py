"""`gcb-joint` with one part exchanged for a plainer one."""

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from safebid_agents.models.history import History
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import SHAPES
from safebid_agents.models.mixture.sites import Sites, sites_of
from safebid_agents.posterior import MARGIN, REVENUE, SPEND, JointPosterior
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.certified import CertifiedRule, Parts
from safebid_agents.rules.confidence import theorems_width
from safebid_agents.rules.drift import DriftAlarm
from safebid_agents.rules.opening import Opening
from safebid_agents.rules.progress import Progress
from safebid_agents.rules.trap import TrapExit
from safebid_agents.zoo.certifying import CertifyingAgent
from safebid_gym import Campaign
from safebid_gym.checks import Floats
from safebid_gym.evaluation.agent import Factory


def variant(model: Any = MixtureModel, rule: Any = CertifiedRule, memory: float | None = None, **parts: Any) -> Factory:
    def build(campaign: Campaign, seed: int = 0) -> CertifyingAgent:
        return CertifyingAgent(model(campaign), rule(campaign, risk=0.2, parts=Parts(**deepcopy(parts))), memory)

    return build


class EachTerm(CertifiedRule):
    """Adds standard deviations, as the paper does."""

    def bounds(self, posterior: JointPosterior) -> Bounds:
        bounds = super().bounds(posterior)
        return replace(bounds, variance=np.zeros_like(bounds.variance), shared_sd=np.sqrt(bounds.variance))

    def doubt(self, bounds: Bounds) -> Floats:
        return bounds.shared_sd[REVENUE] + bounds.shared_sd[MARGIN]


def union_over_bids(progress: Progress, risk: float) -> float:
    return theorems_width(progress.campaign, max(progress.days, 1), risk)


def margin_from_the_others(mean: Floats, variance: Floats, min_roi: float) -> tuple[Floats, Floats]:
    revenue, spend = mean[[REVENUE, SPEND]].clip(0)
    margin_variance = variance[REVENUE] + min_roi**2 * variance[SPEND]
    return np.array([revenue, spend, revenue - min_roi * spend]), np.array([*variance[:MARGIN], margin_variance])


def even_noise(campaign: Campaign, history: History) -> Sites:
    sites = sites_of(campaign, history)
    return sites._replace(spread=np.ones_like(sites.spread))


ABLATIONS: dict[str, Factory] = {
    "all ideas": variant(),
    "a bound on each term, not the total": variant(rule=EachTerm),
    "a union over all bids": variant(width=union_over_bids),
    "one kernel": variant(partial(MixtureModel, kernels=SHAPES[1:2])),
    "no shared kernel weights": variant(partial(MixtureModel, sharing=0.0)),
    "no model of the margin": variant(partial(MixtureModel, reconcile=margin_from_the_others)),
    "even noise only": variant(partial(MixtureModel, sites=even_noise)),
    "no variance for untried bids": variant(partial(MixtureModel, hazards=lambda *_: np.zeros(1))),
    "no limit on how far bids rise": variant(reach=lambda progress: progress.campaign.bid_table >= 0),
    "no opening": variant(opening=Opening(longest=1)),
    "no optimism": variant(optimism=lambda _: 0.0),
    "no way out of the pause trap": variant(trap=TrapExit(share=0.0)),
}
never_forgetting = variant(alarm=partial(DriftAlarm, memory=None))
nor_widening = variant(alarm=partial(DriftAlarm, memory=None, widening=0.0))
never_wary = variant(memory=5, trap=TrapExit(misses=np.inf))
