"""`gcb-auto` with one part taken out."""

from dataclasses import replace
from functools import partial
from typing import Any

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import Curves, Values
from safebid_agents.rules.feedback import Feedback
from safebid_agents.zoo.gcb_auto import GCBAuto, GCBJoint, GCBPooled
from safebid_gym import Campaign
from safebid_gym.evaluation.agent import Factory


class Ablated(GCBAuto):
    def __init__(self, campaign: Campaign, seed: int = 0, **settings: Any) -> None:
        super().__init__(campaign, seed)
        self._settings = replace(self._settings, **settings)


class MemoryAlone(Feedback):
    def corrected(self, curves: Curves, values: Values, campaign: Campaign) -> tuple[Curves, Values]:
        return curves, values


class NeverForgets(Feedback):
    def for_curves(self, evidence: Evidence) -> Evidence:
        return evidence

    for_values = for_curves


class NoFeedback(MemoryAlone, NeverForgets):
    pass


class WithFeedback(GCBAuto):
    def __init__(self, campaign: Campaign, seed: int = 0, *, kind: type[Feedback]) -> None:
        super().__init__(campaign, seed)
        self._forecaster = self._new_forecaster(feedback=kind())


ABLATIONS: dict[str, Factory] = {
    "all parts": GCBAuto,
    "the mixture alone": GCBJoint,
    "the pooled model alone": GCBPooled,
    "no feedback": partial(WithFeedback, kind=NoFeedback),
    "no level or width from the misses": partial(WithFeedback, kind=MemoryAlone),
    "no memory from the misses": partial(WithFeedback, kind=NeverForgets),
    "no trust region, and no opening": partial(Ablated, bounded=False),
}
