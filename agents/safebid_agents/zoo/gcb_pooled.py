"""`gcb-pooled`. docs/gcb-pooled.md explains its model."""

from typing import Any

from numpy.typing import ArrayLike

from safebid_agents.models.choice import chosen_model, only_one
from safebid_agents.models.pooled.model import PooledModel
from safebid_agents.rules.certified import CertifiedRule, pooled_parts
from safebid_agents.zoo.certifying import CertifyingAgent
from safebid_gym import Campaign


class GCBPooled(CertifyingAgent):
    """Earns the most that it can certify, learning from all keywords together. Its options are those of `gcb-joint`."""

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        risk: float = 0.2,
        memory: float | None = None,
        value_per_click_sd: ArrayLike = 0.0,
        kernel: Any = None,
        model: Any = None,
    ) -> None:
        model = chosen_model(
            campaign, model, kernel, lambda kernels: PooledModel(campaign, *only_one(kernels, "gcb-pooled"))
        )
        super().__init__(model, CertifiedRule(campaign, risk, value_per_click_sd, pooled_parts()), memory)
