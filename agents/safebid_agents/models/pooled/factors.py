"""What a regression says of the average day to come, at every bid."""

from typing import Protocol

import numpy as np

from safebid_agents.models.pooled import priors
from safebid_agents.models.pooled.regression import DAY_SCALES, SHARED, Regression
from safebid_gym.internal.checks import Floats, Ints


class Factor(Protocol):
    """One of the factors whose product is clicks, spend or revenue. Its errors are relative.

    Tables are (keywords, bids), or broadcast to that.
    """

    mean: Floats
    own_variance: Floats  # of the error that is the keyword's alone

    def covariance(self, weights: Floats, action: Ints) -> Floats:
        """Of each cell's common error with Σ weights × those at `action`, for each row of `weights` (any, keywords)."""

    def common_variance(self) -> Floats: ...


class Response:
    """A cell's log is own features · own coefficients + shared features · shared coefficients.

    Today's drift, the keyword's and the account's, is folded into the keyword's level. With `days`, it is the mean of
    so many next days, with their own weekdays and shocks, in place of the average day.
    """

    def __init__(self, fit: Regression, bids: Floats, usual_bids: Floats, days: int | None = None) -> None:
        x, self._index = priors.x_index(bids, usual_bids)
        self._own_features, self._shared_table = fit.own_table[self._index], fit.shared_table
        own_covariance, pull, covariance, day_precision = fit.uncertainty
        size = fit.own_table.shape[1]
        fold = np.eye(size, fit.own.shape[1])
        fold[0, size:] = priors.wave_features(fit.days)[-1]

        # What is asked of the days to come is `from_days` · the day effects, plus one more common error: what is new.
        with_days, variance, spread = _days_to_come(fit, days)
        from_days = day_precision @ with_days
        self._common = np.pad(covariance, (0, 1))
        self._common[-1, -1] = max(variance - float(with_days @ from_days), 0.0)
        self._loadings = np.pad(-fold @ pull, ((0, 0), (0, 0), (0, 1)))  # (keywords, own features, common)
        self._loadings[:, 0, SHARED:] += np.append(from_days, 1.0)

        self.average_day = from_days @ fit.day_effects + spread / 2  # the mean of a log-normal
        log_mean = fit.prior.mean(x) + self._cells((fit.own @ fold.T)[None], fit.shared[None])[0] + self.average_day
        self.mean = np.exp(log_mean.clip(-60, 60))
        self.own_variance = self._quadratic(fold @ own_covariance @ fold.T)

    def covariance(self, weights: Floats, action: Ints) -> Floats:
        at = np.arange(len(action)), action
        flat = self._loadings.reshape(-1, len(self._common))
        loading = (weights[..., None] * self._own_features[at]).reshape(len(weights), -1) @ flat
        loading[:, :SHARED] += weights @ self._shared_table[self._index[at]]
        moves = loading @ self._common
        return self._cells((moves @ flat.T).reshape(len(weights), len(action), -1), moves[:, :SHARED])

    def common_variance(self) -> Floats:
        with_common, shared = self._loadings @ self._common, self._shared_table
        own = self._quadratic(with_common @ self._loadings.swapaxes(1, 2))
        both = ((self._own_features @ with_common[..., :SHARED]) * shared[self._index]).sum(axis=-1)
        return own + 2 * both + ((shared @ self._common[:SHARED, :SHARED]) * shared).sum(axis=1)[self._index]

    def _cells(self, own: Floats, shared: Floats) -> Floats:
        """(any, keywords, bids), from coefficients (any, keywords, own features) and (any, shared features)."""
        own_part = (own.swapaxes(0, 1) @ self._own_features.swapaxes(1, 2)).swapaxes(0, 1)
        return own_part + (shared @ self._shared_table.T).take(self._index, axis=1)

    def _quadratic(self, covariance: Floats) -> Floats:
        return np.einsum("jqf,jqf->jq", self._own_features @ covariance, self._own_features)


def _days_to_come(fit: Regression, days: int | None) -> tuple[Floats, float, float]:
    """Their mean effect's prior covariance with each past day, its variance, and the variance that is averaged out."""
    variances, ahead = fit.scales[DAY_SCALES] ** 2, fit.days[-1] + 1 + np.arange(days or 1)
    counted = variances if days else variances * [0, 0, 1]  # the average day has the drift alone
    with_days = counted @ priors.day_kernels(ahead, fit.days).mean(axis=1)
    variance = float(counted @ priors.day_kernels(ahead, ahead).mean(axis=(1, 2)))
    return with_days, variance, float(variances.sum() - variance)


class PerKeyword:
    """A factor that the bid does not move. `loadings` (keywords, any) are on independent standard errors."""

    def __init__(self, mean: Floats, own_variance: Floats, loadings: Floats) -> None:
        self.mean, self.own_variance, self._loadings = mean[:, None], own_variance[:, None], loadings

    def covariance(self, weights: Floats, action: Ints) -> Floats:
        return (weights @ self._loadings @ self._loadings.T)[..., None]

    def common_variance(self) -> Floats:
        return (self._loadings**2).sum(axis=1, keepdims=True)


def known(values: Floats, relative_sd: Floats | float = 0.0) -> PerKeyword:
    return PerKeyword(values, np.zeros_like(values) + relative_sd**2, np.zeros((len(values), 0)))


class Exact(PerKeyword):
    """A table that is taken as it is."""

    def __init__(self, table: Floats) -> None:
        super().__init__(table[:, 0], np.zeros(len(table)), table[:, :0])
        self.mean = table
