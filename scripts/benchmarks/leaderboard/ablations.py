"""`gcb-auto` with one part taken out."""

from dataclasses import replace
from functools import partial
from typing import Any

from safebid_agents.zoo.gcb_auto import GCBAuto, GCBJoint, GCBPooled
from safebid_gym import Campaign
from safebid_gym.evaluation.agent import Factory


class Ablated(GCBAuto):
    def __init__(self, campaign: Campaign, seed: int = 0, **settings: Any) -> None:
        super().__init__(campaign, seed)
        self._settings = replace(self._settings, **settings)


ABLATIONS: dict[str, Factory] = {
    "all parts": GCBAuto,
    "the mixture alone": GCBJoint,
    "the pooled model alone": GCBPooled,
    "no check of the totals": partial(Ablated, correction=0.0),
    "no doubt about untried bids": partial(Ablated, hidden_step=0.0),
    "no region, and no opening": partial(Ablated, bounded=False),
    "no scouts": partial(Ablated, scouts=0.0),
    "no worth in learning": partial(Ablated, learning=0.0),
    "no optimism": partial(Ablated, optimism=0.0),
}
