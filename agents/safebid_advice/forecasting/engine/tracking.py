"""What the misses of one forecast total say of the next one. Every amount here is a share of its forecast.

    miss(day) = bias(day) + the model's own error + the day's noise

The bias is how far the market has moved without the model knowing. It is a random walk, which now and then jumps. The
model claims a size for its own error and for the noise, and may be wrong about both.

So there is a Kalman filter for each guess at those sizes and at the pace of the walk, and for each recent day on which
the bias may have jumped (Adams and MacKay, arXiv 0710.3742). Each filter is weighed by how well it foresaw the misses.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from safebid_gym.internal.checks import Floats

DRIFTS = {0.0: 1.0, 0.02: 0.2, 0.08: 0.02}  # the sd of a day's step of the walk, with its odds beforehand
ECHO = 0.5  # a day's noise may repeat this share of yesterday's, as it does in real accounts
SURPRISE = 0.004  # the daily chance of a jump, and also that the guesses must be weighed anew
JUMP = 0.5  # the sd of a jump
RECENT_DAYS = 3  # the chance of a jump is revised for this many days after it
KNOWN_NOISE = 0.7  # the sd of the log of a noise's true variance over its claim, where the model knows it well
TAILS = 8.0  # the degrees of freedom of a miss: with Student's tails, one odd day decides little


class Guesses(NamedTuple):
    """A column for each filter."""

    noise: Floats  # the noise's variance, over what the model claims
    error: Floats  # the variance of the model's error, over what it claims
    echo: Floats
    drift: Floats  # the variance of a day's step
    prior: Floats  # the guess's chance beforehand


def _guesses() -> Guesses:
    """Beforehand, the log of each true variance over its claim is normal around 0.

    The noise shows within days, and gets a wide grid. The model's error is faint beside it, and gets three points.
    """
    noise, error, echo, drift = np.array(list(product(np.linspace(-3, 3, 13), (-1, 0, 1), (0, ECHO), DRIFTS))).T
    odds = np.exp(-(noise**2) / 2 - error**2) * [DRIFTS[step] for step in drift]
    return Guesses(np.exp(2 * noise), np.exp(error), echo, drift**2, odds / odds.sum())


GUESSES = _guesses()


class Claim(NamedTuple):
    """The variances that the model claimed for a total, before the day."""

    error: float
    new_error: float  # the part of that which comes from bids unlike yesterday's
    noise: float
    # The part of its error that will come again, where the model forecasts several days and learns from none of them.
    lasting_error: float = 0.0


class Tracker(NamedTuple):
    """The filters of one total. It never changes: `after` gives the next.

    Tables have a column for each of the `GUESSES`. Their first row supposes no jump of late, and each later row
    supposes that the last one was on one of the recent days, oldest first.
    """

    chances: Floats = GUESSES.prior[None]
    biases: Floats = np.zeros_like(chances)
    variances: Floats = np.zeros_like(chances)
    leftovers: Floats = np.zeros_like(chances)  # the part of the last miss that was not bias, in standard deviations
    settled_jumps: tuple[float, ...] = ()  # for each day before the recent ones, the chance of a jump on it
    drifts: tuple[float, ...] = ()  # for each day, the variance of the walk's step
    noise: float = 0.0  # the variance of the last day's noise
    error: float = np.inf  # the variance of the model's error at the last bids, as far as the totals bound it
    prior: Floats = GUESSES.prior

    @classmethod
    def of_known_noise(cls) -> "Tracker":
        """For a total whose noise is well known, so that a few large misses mean a jump and not more noise."""
        odds = GUESSES.prior * np.exp(-((np.log(GUESSES.noise) / KNOWN_NOISE) ** 2) / 2) * (GUESSES.echo == 0)
        odds += np.finfo(float).tiny
        return cls(chances=odds[None] / odds.sum(), prior=odds / odds.sum())

    @property
    def bias(self) -> float:
        return float((self.chances * self.biases).sum())

    @property
    def bias_variance(self) -> float:
        """That of tomorrow's bias."""
        return float((self.chances * (self.variances + GUESSES.drift + (self.biases - self.bias) ** 2)).sum())

    @property
    def error_factor(self) -> float:
        """The variance of the model's errors, over what it claims."""
        return float(self.chances.sum(axis=0) @ GUESSES.error)

    def unchanged_since(self) -> Floats:
        """The chance that the bias has not jumped since before the first day, and since each day."""
        recent = 1 - np.append(self.chances[:0:-1].sum(axis=1).cumsum()[::-1], 0.0)
        earlier = np.cumprod(1 - np.array(self.settled_jumps)[::-1])[::-1]
        return np.append(earlier * recent[0], recent)

    def drift_since(self) -> Floats:
        """The variance of the walk since before the first day, and since each day."""
        return np.append(np.cumsum(self.drifts[::-1])[::-1], 0.0)

    def relearned(self, share_left: float, wrong_way: float) -> "Tracker":
        """After the model was fitted again: it took in all but a share of the bias, or it moved the `wrong_way`."""
        return self._replace(
            biases=(share_left * self.biases - wrong_way) / (1 + wrong_way),
            variances=share_left**2 * self.variances,
            leftovers=share_left * self.leftovers,
        )

    def after(self, miss: float, claim: Claim, jump_chance: float = SURPRISE) -> "Tracker":
        """The filters after one more miss. `jump_chance` is that of a jump since the last, before this one was seen."""
        filters = self._with_a_jump_today(jump_chance)
        noise = GUESSES.noise * claim.noise + np.finfo(float).eps
        unbiased_sd = np.sqrt(noise + GUESSES.error * claim.error)  # of a miss, if the bias were known
        step = np.tile(GUESSES.drift + GUESSES.error * claim.lasting_error, (len(filters.chances), 1))
        step[-1] += JUMP**2
        unechoed = 1 - GUESSES.echo  # an error in yesterday's bias is in its leftover too, and cancels that far
        spread = unechoed**2 * filters.variances + step + unbiased_sd**2
        covariance = unechoed * filters.variances + step
        innovation = miss - filters.biases - GUESSES.echo * filters.leftovers * unbiased_sd
        tail_factor = 1 + innovation**2 / spread / TAILS

        chances = filters.chances * tail_factor ** (-(TAILS + 1) / 2) / np.sqrt(spread) + np.finfo(float).tiny
        chances /= chances.sum()
        biases = filters.biases + covariance / spread * innovation
        variances = (filters.variances + step - covariance**2 / spread).clip(0)
        of_guesses = chances.sum(axis=0)
        error_before = min(self.error + self.error_factor * claim.new_error, self.error_factor * claim.error)
        lasting_noise = of_guesses @ (noise / unechoed**2)
        later = self._replace(
            chances=chances,
            biases=biases,
            variances=variances * tail_factor * TAILS / (TAILS + 1),
            leftovers=((miss - biases) / unbiased_sd).clip(-3, 3),
            drifts=(*self.drifts, float(of_guesses @ GUESSES.drift)),
            noise=float(of_guesses @ noise),
            error=float(error_before * lasting_noise / (error_before + lasting_noise)),
        )
        return later._with_the_oldest_jump_settled() if len(chances) > 1 + RECENT_DAYS else later

    def _with_a_jump_today(self, jump_chance: float) -> "Tracker":
        of_guesses = self.chances.sum(axis=0)
        chances = self.chances * (1 - SURPRISE + SURPRISE * self.prior / of_guesses)
        bias, variance, leftover = self._merged(slice(None))
        return self._replace(
            chances=np.vstack([(1 - jump_chance) * chances, jump_chance * chances.sum(axis=0)]),
            biases=np.vstack([self.biases, bias]),
            variances=np.vstack([self.variances, variance]),
            leftovers=np.vstack([self.leftovers, leftover]),
        )

    def _with_the_oldest_jump_settled(self) -> "Tracker":
        bias, variance, leftover = self._merged(slice(2))
        return self._replace(
            chances=np.vstack([self.chances[:2].sum(axis=0), self.chances[2:]]),
            biases=np.vstack([bias, self.biases[2:]]),
            variances=np.vstack([variance, self.variances[2:]]),
            leftovers=np.vstack([leftover, self.leftovers[2:]]),
            settled_jumps=(*self.settled_jumps, float(self.chances[1].sum())),
        )

    def _merged(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        """The bias, its variance and the leftover of one row that stands for these."""
        shares = self.chances[rows] / self.chances[rows].sum(axis=0)
        bias = (shares * self.biases[rows]).sum(axis=0)
        variance = (shares * (self.variances[rows] + (self.biases[rows] - bias) ** 2)).sum(axis=0)
        return bias, variance, (shares * self.leftovers[rows]).sum(axis=0)
