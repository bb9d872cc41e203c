"""A yardstick that separates the loss from unknown curves from the loss from unknown values."""

from collections.abc import Callable
from functools import partial

from safebid_agents.models.pooled.factors import Exact
from safebid_agents.models.pooled.model import PooledModel
from safebid_agents.models.pooled.money import in_money
from safebid_agents.posterior import JointPosterior
from safebid_agents.rules.calibration import Calibration
from safebid_agents.rules.certified import CertifiedRule, pooled_parts
from safebid_agents.rules.opening import NoOpening
from safebid_agents.zoo.certifying import CertifyingAgent
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats


class _TrueCurves(PooledModel):
    def __init__(self, campaign: Campaign, curves: Callable[[], Floats]) -> None:
        super().__init__(campaign)
        self._curves = curves

    def posterior(self) -> JointPosterior:
        clicks, spend = self._curves()
        price = ratio(spend, clicks * self.campaign.bid_table)
        return in_money(
            self.campaign, [Exact(clicks)], Exact(price), self.value_factors(), self.campaign.grid_sizes - 1
        )


class KnownCurves(CertifyingAgent):
    """`gcb-pooled`, handed today's true clicks and spend. It must still learn the values, and takes the same `risk`."""

    needs_curves = True

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, risk: float = 0.2, curves: Callable[[], Floats] | None = None
    ) -> None:
        if not callable(curves):
            raise SafeBidError(
                "known-curves must be handed the curves: pass curves=lambda: env.unwrapped.curves, "
                "or give evaluate agent_factory('known-curves')"
            )
        parts = pooled_parts()
        parts.reach = lambda progress: progress.campaign.bid_table >= 0
        parts.calibration = partial(Calibration, step=0.0, scale=0.0)
        parts.opening = NoOpening
        super().__init__(_TrueCurves(campaign, curves), CertifiedRule(campaign, risk, parts=parts))
