"""A yardstick that separates the loss from unknown curves from the loss from unknown values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import Curves
from safebid_agents.rules.feedback import Feedback, Fit
from safebid_agents.zoo.gcb_auto import GCBAuto
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal.checks import Floats


class _OnlyOfSales(Feedback):
    """The true curves need no correction, and no days to be checked by."""

    def after(self, fit: Fit, evidence: Evidence) -> Self:
        return self._after_sales(fit.values, evidence)

    @property
    def checked(self) -> bool:
        return True


class KnownCurves(GCBAuto):
    """`gcb-auto`, handed the true clicks and spend but not the values. Its results say "sees the curves".

    Args:
        curves: a function that returns today's true curves. `evaluate` passes it.
    """

    needs_curves = True

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, risk: float = 0.2, curves: Callable[[], Floats] | None = None
    ) -> None:
        if not callable(curves):
            raise SafeBidError(
                "known-curves must be handed the curves: pass curves=lambda: env.unwrapped.curves, "
                "or give evaluate agent_factory('known-curves')"
            )
        super().__init__(campaign, risk=risk)
        self._true_curves = curves
        # Today's truth is no forecast of an earlier day, so none is held out.
        self._forecaster = self._new_forecaster(holds_out=False, feedback=_OnlyOfSales())
        self._settings = replace(self._settings, hidden_step=0.0, bounded=False)

    def _curves(self, evidence: Evidence) -> Curves:
        truth = self._true_curves()
        if self._standing is not None:  # the truth is today's, and the decision starts from an ordinary day's
            truth = truth / self._calendar(self._evidence).coming[:2, :1, None]
        no_errors = np.empty((0, *truth.shape))
        return Curves(truth, no_errors, no_errors, no_errors)
