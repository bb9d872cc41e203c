"""`gcb-joint`. docs/gcb-joint.md explains why its bound holds, and what each idea is worth."""

from typing import Any

from numpy.typing import ArrayLike

from safebid_agents.models.choice import chosen_model
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import Fixed, shapes_around
from safebid_agents.rules.certified import CertifiedRule
from safebid_agents.zoo.certifying import CertifyingAgent
from safebid_gym import Campaign


class GCBJoint(CertifyingAgent):
    """Earns the most that it can certify: bids whose total spend and ROI are within the limits, at its risk.

    Args:
        risk: the chance that any certified day of the whole campaign breaks a limit.
        memory: the age in days at which a day counts half. By default none is forgotten until drift is noticed.
        value_per_click_sd: how unsure the campaign's values per click are: one number, or one per subcampaign.
        kernel, model: a GPyTorch kernel, and "gpytorch" or a model of your own; see docs/your-model.md.
    """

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
            campaign,
            model,
            kernel,
            lambda kernels: MixtureModel(campaign, Fixed(kernels) if kernels else shapes_around),
        )
        super().__init__(model, CertifiedRule(campaign, risk, value_per_click_sd), memory)
