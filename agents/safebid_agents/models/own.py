"""A model of the user's, in the place of ours."""

import numpy as np

from safebid_agents.evidence import Evidence
from safebid_agents.posterior import Curves, Model, posterior_of
from safebid_gym.internal.arithmetic import ratio


class OwnModel:
    """Turns the `Posterior` of a user's model, which keeps its own days, into `Curves`.

    A `Posterior` says nothing of correlations, so all its errors count as independent. Nor does it give the noise,
    which is taken to be that of counted clicks until the daily totals show its size.
    """

    def __init__(self, model: Model) -> None:
        self._model = model

    def curves(self, evidence: Evidence) -> Curves:
        posterior = posterior_of(self._model, evidence.campaign)
        nothing = np.zeros_like(posterior.clicks)
        own = np.array([[posterior.clicks_sd, nothing], [nothing, posterior.spend_sd]])
        mean = np.array([posterior.clicks, posterior.spend]).clip(0)
        noise = np.eye(2)[..., None, None] * ratio(mean, np.sqrt(mean[0]))
        return Curves(mean, own, shared=own[:0], noise=noise)
