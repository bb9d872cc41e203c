"""A hierarchical regression of amounts on bids and days, by Laplace's approximation.

For keyword j on day t, with x its bid:

    E[amount] = exposure × exp(prior mean(x) + shared(x) + own_j(x) + own drift_j(t) + day effect(t))
    Var[amount] = additive variance + a × mean + b × mean²

`shared` and `own` are sums of features. A keyword's level is gamma, so that its mode on the log scale gives its exact
posterior mean, even with no click at all. The day effects are a GP: weekday + shock + drift.

Keywords meet only in the shared terms, so the Hessian is block-diagonal but for its last rows and columns. Each
keyword's small block is eliminated alone, and the cost is linear in their number. Between Newton's steps, the priors'
scales climb the marginal likelihood.
"""

from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.engine.pooled import priors
from safebid_advice.forecasting.engine.pooled.priors import OWN_FEATURES, OWN_WAVES, SHARED_FEATURES, Prior
from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.models.rates import SHAPES, log_evidence
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

# Which of the `Scales` each coefficient has. The levels, which come first, have priors of their own.
SHARED_SCALE = np.array([0] + [1] * SHARED_FEATURES)
OWN_SCALE = np.array([2] + [3] * OWN_FEATURES + [4] * OWN_WAVES)
DAY_SCALES = slice(5, 8)
SHARED, OWN = 1 + len(SHARED_SCALE), 1 + len(OWN_SCALE)
PRIOR_WEIGHT = 3.0  # the starting noise counts as so many observations
# How many observations each starting scale counts as. Those of the days count less, so that a calm market is soon
# recognised.
SCALE_WEIGHTS = np.array([3.0] * 5 + [1.0] * 3)
WIDEST = 3.0  # a keyword's own scales grow to at most this multiple of their start: wider ones chase single bursts
ROUNDING = 1e-13
LONGEST_STEP = 1.0  # the most that a coefficient moves in one step: the exponential makes longer ones overshoot
SETTLED = 0.02  # a step this small, in posterior standard deviations, ends the search
# With more keywords than this, the scales count as settled sooner. Otherwise one that belongs at 0 would creep there
# long after the fit has settled.
PLENTY = 1000
MOST_STEPS = 40
# The b of counts that come as totals of periods, which cannot show it. Real accounts' busy keywords have about this.
USUAL_DISPERSION = 0.1


class Data(NamedTuple):
    """The tables are (keywords, days). An exposure of 0 leaves a cell out."""

    amounts: Floats
    exposure: Floats
    bids: Floats
    usual_bids: Floats  # (keywords,)
    days: Floats  # (days,): the days' numbers
    weights: Floats  # (days,)
    additive_variance: Floats | float = 0.0  # the variance of the noise that is there even at no volume
    period_lengths: Floats | float = 1.0  # (days,): a day may hold the average of a period, as do its other days


class Uncertainty(NamedTuple):
    """The posterior covariance of the coefficients, in factored form.

    The common coefficients are the shared ones, followed by the day effects. A keyword's own coefficients are their
    mean, plus independent noise, less `pull` × the error in the common ones.
    """

    own: Floats  # (keywords, OWN, OWN): the covariance of that noise
    pull: Floats  # (keywords, OWN, common)
    common: Floats  # (common, common): the covariance of the common coefficients
    day_precision: Floats  # (days, days): the inverse of the day effects' prior covariance


def _additive_per(data: Data, amount: Floats) -> Floats:
    return data.additive_variance / (amount + 1e-30)


class Regression:
    """The regression's coefficients and scales. Each fit starts from the last one's."""

    def __init__(self, prior: Prior, kernel: KernelRecipe, keywords: int) -> None:
        self.prior = prior
        self.own_table, self.shared_table = priors.bid_features(prior, kernel)
        self.own, self.shared = np.zeros((keywords, OWN)), np.zeros(SHARED)
        self.days, self.day_effects = np.empty(0), np.empty(0)
        self.scales, self.level_shape, self.noise = np.array(prior.scales), prior.level_shape, prior.noise

    def fit(self, data: Data, steps: int = MOST_STEPS) -> None:
        x, index = priors.x_index(data.bids, data.usual_bids)
        waves = np.broadcast_to(priors.wave_features(data.days), (*x.shape, OWN_WAVES))
        features = np.concatenate([self.own_table[index], waves, self.shared_table[index]], axis=-1)
        baseline = data.exposure * np.exp(self.prior.mean(x))
        data = data._replace(amounts=data.amounts * (data.exposure > 0))
        kernels = priors.day_kernels(data.days, data.days)
        self.day_effects = np.interp(data.days, self.days, self.day_effects) if len(self.days) else 0 * data.days
        self.days = data.days
        for _ in range(steps):
            self.fitted = self._with_levels_settled(data, baseline * self._rates(features))
            step = self._newton_step(data, features, kernels)
            moved = self._learn_scales(kernels) + self._learn_noise(data)
            if step < SETTLED and moved < SETTLED * max(len(self.own) / PLENTY, 1.0):
                break
        self.fitted = self._with_levels_settled(data, baseline * self._rates(features))

    def _rates(self, features: Floats) -> Floats:
        coefficients = np.hstack([self.own, np.broadcast_to(self.shared, (len(self.own), SHARED))])
        return np.exp(((features @ coefficients[..., None])[..., 0] + self.day_effects).clip(-60, 60))

    def _precision(self, data: Data, mean: Floats) -> Floats:
        """Per cell, its mean over its variance, times its day's weight."""
        return data.weights / (self.noise[0] + self.noise[1] * mean + _additive_per(data, mean))

    def _with_levels_settled(self, data: Data, mean: Floats) -> Floats:
        """Set the account's level, the gamma's shape and the keywords' levels, which have closed forms."""
        precision = self._precision(data, mean)
        seen = (precision * data.amounts).sum(axis=1).clip(0)
        expected = (precision * mean).sum(axis=1) / np.exp(self.own[:, 0])
        # Half an observation keeps this finite where nothing was seen.
        common = (seen.sum() + 0.5) / ((expected * np.exp(self.own[:, 0])).sum() + 0.5)
        evidence = log_evidence(SHAPES[:, None], seen, common * expected).sum(axis=1)
        belief = evidence - np.log(SHAPES / self.prior.level_shape) ** 2 / 2
        belief = np.exp(belief - belief.max())
        self.level_shape = float(np.exp(belief @ np.log(SHAPES) / belief.sum()))
        level = np.log((self.level_shape + seen) / (self.level_shape + common * expected))
        mean = mean * common * np.exp(level - self.own[:, 0])[:, None]
        self.own[:, 0], self.shared[0] = level, self.shared[0] + np.log(common)
        return mean

    def _newton_step(self, data: Data, features: Floats, kernels: Floats) -> float:
        """Take one step, and return its length in posterior standard deviations, per coefficient."""
        precision = self._precision(data, self.fitted)
        residual, curvature = precision * (data.amounts - self.fitted), precision * self.fitted
        weighted = (features * curvature[..., None]).swapaxes(1, 2)  # (keywords, features, days)
        hessian, gradient = weighted @ features, (residual[:, None] @ features)[:, 0]

        level = self.level_shape * np.exp(self.own[:, 0])
        own_prior = np.column_stack([level, np.tile(self.scales[OWN_SCALE] ** -2, (len(level), 1))])
        own_gradient = gradient[:, :OWN] - own_prior * self.own
        own_gradient[:, 0] = gradient[:, 0] + self.level_shape - level
        # A prior that is lost in the data's rounding would leave the matrix singular.
        ridge = np.maximum(own_prior, ROUNDING * hessian[:, :OWN, :OWN].diagonal(axis1=1, axis2=2))
        own_hessian = hessian[:, :OWN, :OWN] + ridge[..., None] * np.eye(OWN)

        day_precision = np.linalg.inv(np.tensordot(self.scales[DAY_SCALES] ** 2, kernels, 1))
        shared_prior = np.append(priors.LEVEL_SD, self.scales[SHARED_SCALE]) ** -2
        common_gradient = np.append(
            gradient[:, OWN:].sum(axis=0) - shared_prior * self.shared,
            residual.sum(axis=0) - day_precision @ self.day_effects,
        )
        common_hessian = np.empty((len(common_gradient),) * 2)
        common_hessian[:SHARED, :SHARED] = hessian[:, OWN:, OWN:].sum(axis=0) + np.diag(shared_prior)
        common_hessian[:SHARED, SHARED:] = weighted[:, OWN:].sum(axis=0)
        common_hessian[SHARED:, :SHARED] = common_hessian[:SHARED, SHARED:].T
        common_hessian[SHARED:, SHARED:] = np.diag(curvature.sum(axis=0)) + day_precision

        # Eliminate the keywords: the Schur complement.
        cross = np.concatenate([hessian[:, :OWN, OWN:], weighted[:, :OWN]], axis=2)  # (keywords, OWN, common)
        del weighted  # on a large account, this step is the peak of the memory
        own_covariance = np.linalg.inv(own_hessian)
        pull = own_covariance @ cross
        covariance = np.linalg.inv(common_hessian - np.tensordot(cross, pull, ((0, 1), (0, 1))))
        common_step = covariance @ (common_gradient - np.tensordot(own_gradient, pull, 2))
        common_step /= max(np.abs(common_step).max() / LONGEST_STEP, 1.0)
        own_step = (own_covariance @ own_gradient[..., None])[..., 0] - pull @ common_step
        own_step /= np.maximum(np.abs(own_step).max(axis=1, keepdims=True) / LONGEST_STEP, 1.0)

        self.own += own_step
        self.shared += common_step[:SHARED]
        self.day_effects = self.day_effects + common_step[SHARED:]
        self.uncertainty = Uncertainty(own_covariance, pull, covariance, day_precision)
        self._fitted_freedom = (own_covariance * hessian[:, :OWN, :OWN]).sum(axis=(1, 2))
        return float(
            np.sqrt(abs(common_step @ common_gradient) / len(common_step) + abs((own_step * own_gradient).mean()))
        )

    def _learn_scales(self, kernels: Floats) -> float:
        """MacKay's update: a variance is its coefficients' sum of squares over the number that the data determine."""
        own, _, common, day_precision = self.uncertainty
        variances, count = self.scales**2, len(self.scales)
        squares = np.bincount(SHARED_SCALE, self.shared[1:] ** 2, count)
        squares += np.bincount(OWN_SCALE, (self.own[:, 1:] ** 2).sum(axis=0), count)
        determined = np.bincount(SHARED_SCALE, 1 - common.diagonal()[1:SHARED] / variances[SHARED_SCALE], count)
        own_left = own.diagonal(axis1=1, axis2=2)[:, 1:] / variances[OWN_SCALE]
        determined += np.bincount(OWN_SCALE, (1 - own_left).sum(axis=0), count)

        weights = day_precision @ self.day_effects
        explained = day_precision - day_precision @ common[SHARED:, SHARED:] @ day_precision
        squares[DAY_SCALES] = variances[DAY_SCALES] ** 2 * (kernels @ weights @ weights)
        determined[DAY_SCALES] = variances[DAY_SCALES] * (kernels * explained).sum(axis=(1, 2))

        before = self.scales
        prior_squares = SCALE_WEIGHTS * np.array(self.prior.scales) ** 2
        self.scales = np.sqrt((squares + prior_squares) / (determined.clip(0) + SCALE_WEIGHTS))
        self.scales[OWN_SCALE] = np.minimum(self.scales, WIDEST * np.array(self.prior.scales))[OWN_SCALE]
        return float(np.abs(np.log(self.scales / before)).max())

    def _learn_noise(self, data: Data) -> float:
        """Update the noise by the method of moments, and return how far it moved.

        Counts learn b, and other amounts a. Fitting shrinks the residuals, which is allowed for.
        """
        (a, b), mean, played = self.noise, self.fitted, data.exposure > 0
        # A period is one observation, and its average is that much less noisy than a day.
        observations = (played / data.period_lengths).sum(axis=1)
        day_weights = data.weights / data.period_lengths
        kept = (1 - self._fitted_freedom / np.maximum(observations, 1)).clip(0)[:, None] * played
        squares = data.period_lengths * (data.amounts - mean) ** 2 - kept * data.additive_variance
        if self.prior.noise[1] and np.all(data.period_lengths > 1):
            self.noise = a, USUAL_DISPERSION
        elif self.prior.noise[1]:
            weight = day_weights / (1 + b * mean + _additive_per(data, mean)) ** 2
            excess = (weight * (squares - kept * mean)).sum() + PRIOR_WEIGHT / self.prior.noise[1]
            self.noise = (
                a,
                max(excess / ((weight * kept * mean**2).sum() + PRIOR_WEIGHT / self.prior.noise[1] ** 2), 1e-4),
            )
        else:
            weight = day_weights / (1 + _additive_per(data, a * mean)) ** 2
            pearson = max((ratio(squares, mean) * weight).sum(), 0) + PRIOR_WEIGHT * self.prior.noise[0]
            self.noise = pearson / ((kept * weight).sum() + PRIOR_WEIGHT), b
        return abs(np.log(self.noise[0] / a)) + abs(self.noise[1] - b)
