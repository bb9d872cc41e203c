"""What a regression says of the average day to come, at every bid."""

from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.engine.pooled import priors
from safebid_advice.forecasting.engine.pooled.regression import DAY_SCALES, SHARED, Regression
from safebid_gym.internal.checks import Floats


class Response(NamedTuple):
    """Tables are (keywords, bids), and the errors are shares of the mean."""

    mean: Floats
    own_sd: Floats
    shared_sd: Floats
    average_day: float  # what the day effects add to the log of the mean


def response_of(fit: Regression, bids: Floats, usual_bids: Floats) -> Response:
    """The regression's forecast of the average day at each of the `bids`, with its errors.

    A cell's log is own features · own coefficients + shared features · shared coefficients + the day's effect.

    Today's drift, the keyword's and the account's, is folded into the keyword's level. The errors that keywords share
    are taken to add up in full, which bounds a total's from above. Their exact covariance earned no more.
    """
    x, index = priors.x_index(bids, usual_bids)
    own_features = fit.own_table[index]
    own_covariance, pull, covariance, day_precision = fit.uncertainty
    size = fit.own_table.shape[1]
    fold = np.eye(size, fit.own.shape[1])
    fold[0, size:] = priors.wave_features(fit.days)[-1]

    def quadratic(matrices: Floats) -> Floats:
        return np.einsum("jqf,jqf->jq", own_features @ matrices, own_features)

    # Tomorrow's drift is `from_days` · the day effects, plus one more common error: what is new.
    weekday, shock, drift = fit.scales[DAY_SCALES] ** 2
    with_days = drift * priors.day_kernels(fit.days[-1:] + 1, fit.days)[-1, 0]
    from_days = day_precision @ with_days
    common = np.zeros((len(covariance) + 1,) * 2)
    common[:-1, :-1] = covariance
    common[-1, -1] = max(drift - with_days @ from_days, 0.0)
    loadings = np.zeros((len(bids), size, len(common)))
    loadings[..., :-1] = -fold @ pull
    loadings[:, 0, SHARED:] += np.append(from_days, 1.0)

    average_day = float(from_days @ fit.day_effects + (weekday + shock) / 2)  # the mean of a log-normal
    own = (own_features @ (fit.own @ fold.T)[..., None])[..., 0]
    shared = (fit.shared_table @ fit.shared)[index]
    mean = np.exp((fit.prior.mean(x) + shared + own + average_day).clip(-60, 60))

    with_common = (loadings.reshape(-1, len(common)) @ common).reshape(loadings.shape)
    common_variance = quadratic(with_common @ loadings.swapaxes(1, 2))
    common_variance += 2 * np.einsum("jqf,jqf->jq", own_features @ with_common[..., :SHARED], fit.shared_table[index])
    common_variance += ((fit.shared_table @ common[:SHARED, :SHARED]) * fit.shared_table).sum(axis=1)[index]

    own_variance = quadratic(fold @ own_covariance @ fold.T)
    return Response(mean, np.sqrt(own_variance.clip(0)), np.sqrt(common_variance.clip(0)), average_day)
