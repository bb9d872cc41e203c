"""A yardstick that separates the loss from unknown curves from the loss from unknown values."""

from collections.abc import Callable
from functools import partial

import numpy as np

from safebid_agents.posterior import Posterior
from safebid_agents.rules.monte_carlo import DEFAULT_RISK, MonteCarloRule
from safebid_agents.zoo.gcb_auto import GCBAuto
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation


class _Truth:
    def __init__(self, curves: Callable[[], Floats], campaign: Campaign) -> None:
        self._curves = curves

    def update(self, observation: Observation) -> None:
        """There is nothing to learn."""

    def posterior(self) -> Posterior:
        clicks, spend = self._curves()
        return Posterior(clicks, np.zeros_like(clicks), spend, np.zeros_like(spend))


class KnownCurves(GCBAuto):
    """`gcb-auto`, handed the true clicks and spend but not the values. Its results say "sees the curves".

    Args:
        curves: a function that returns today's true curves. `evaluate` passes it.
    """

    needs_curves = True

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        risk: float = DEFAULT_RISK,
        curves: Callable[[], Floats] | None = None,
    ) -> None:
        if not callable(curves):
            raise SafeBidError(
                "known-curves must be handed the curves: pass curves=lambda: env.unwrapped.curves, "
                "or give evaluate agent_factory('known-curves')"
            )
        rule = MonteCarloRule(risk=risk, start=1.0)  # it need not feel its way up
        super().__init__(campaign, seed, risk=risk, model=partial(_Truth, curves), rule=rule)
