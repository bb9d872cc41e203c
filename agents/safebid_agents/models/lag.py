"""Sales come late, so recent clicks have not yet shown all that they will bring.

A lag is a share of the sales that come after their click's day, and the mean delay of those, which is geometric.
"""

import numpy as np

from safebid_agents.days import Days
from safebid_gym.internal.checks import Floats

LATE = np.array([0.0, 0.0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97])  # equally likely; many accounts have no lag
DELAYS = np.geomspace(1, 30, 24)  # days
CREDITED_DAYS = 7.0  # a platform credits a click only with the sales of a week or so, so its reports' lags are short


class Lags:
    """Under each lag, the share of one row's sales that shows on each row. `report_age` is as for `CurveModel`."""

    count = len(LATE) * len(DELAYS)

    def __init__(self, days: Days, report_age: float | None) -> None:
        rate = 1 / DELAYS[:, None]
        # The share of a row's late sales that are still to come when it ends: the mean over its days.
        pending = np.expm1(-rate * days.lengths) / np.expm1(-rate) / days.lengths
        self.log_prior = np.zeros(self.count)
        if report_age is None:
            waited = days.numbers[:, None] - days.lengths[:, None] - days.numbers  # until each other row begins
            decay = np.exp(-rate * np.arange(waited.max(initial=0) + 2))[:, waited.clip(0).astype(int)] * (waited >= 0)
            self._late = pending[:, None] * decay * -np.expm1(-rate * days.lengths)[..., None]
        else:
            self.log_prior -= np.tile(DELAYS, len(LATE)) / CREDITED_DAYS
            self._late = np.zeros((len(DELAYS), len(days), len(days)))
            pending = pending * np.exp(-rate * (days.ages * (days.lengths == 1) + report_age))
        self._late[:, np.arange(len(days)), np.arange(len(days))] = 1 - pending

    def due(self, worth: Floats) -> Floats:
        """The sales that show on each row, if each row's clicks bring `worth` in the end: shape (lags, rows)."""
        return _mixed(worth, self._late @ worth)

    def shown(self, weights: Floats) -> Floats:
        """The share of each row's sales that has shown, on rows that count by their `weights`: shape (lags, rows)."""
        return _mixed(weights, weights @ self._late)

    def arrivals(self, belief: Floats) -> Floats:
        """The shares (row shown, row clicked), averaged over the lags by their probabilities."""
        late = LATE @ belief.reshape(len(LATE), -1)
        return np.tensordot(late, self._late, 1) + (1 - late.sum()) * np.eye(self._late.shape[1])


def _mixed(prompt: Floats, late: Floats) -> Floats:
    shares = LATE[:, None, None]
    return ((1 - shares) * prompt + shares * late).reshape(Lags.count, -1)
