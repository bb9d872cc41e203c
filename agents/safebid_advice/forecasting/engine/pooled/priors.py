"""The priors over bids and over days. A bid is x = log(bid / the keyword's usual bid)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch

from safebid_agents.models.kernels import KernelRecipe, Smooth
from safebid_agents.models.torch_state import one_thread
from safebid_gym.internal.checks import Floats, Ints

X = np.linspace(-4, 3, 1751)  # features are tabulated at these x, and are constant beyond them
RESPONSE_KERNEL = Smooth(length=0.8)  # an elasticity holds over about a doubling of the bid
SHARED_FEATURES, OWN_FEATURES = 9, 3  # a keyword's own data cannot resolve more
SHOCK_MEMORY = 0.55  # the shock's correlation from day to day: 0.43 to 0.83 in real accounts
DRIFT_DAYS = 90.0  # after this many days, the account's level has forgotten most of where it was
OWN_WAVES = 3  # the number of cosines that stand for a keyword's own drift
LEVEL_SD = 5.0  # the prior sd of the account's log rate: wide, since nothing is known of it


class Scales(NamedTuple):
    """Standard deviations on the log scale. All are learned, from these starting points."""

    shared_slope: float  # how far the shared response departs from the prior mean, by a multiple of `Prior.slope`
    shared_bend: float  # how far it departs by a GP, which can change its shape
    own_slope: float  # how far a keyword's response departs from the shared one, by a multiple of `Prior.slope`
    own_bend: float  # how far a keyword's response departs by a GP of its own
    own_drift: float  # how far a keyword's level wanders in 30 days
    weekday: float
    shock: float  # a day's effect on all keywords, which fades within days
    drift: float  # the account's drift over months


@dataclass(frozen=True)
class Prior:
    mean: Callable[[Floats], Floats]  # the prior mean of the log rate, as a function of x
    slope: Callable[[Floats], Floats]  # the function of x of which a response may add or subtract a multiple
    level_shape: float  # keywords' levels are gamma with this shape, which is learned too
    # The starting (a, b) of the variance a × mean + b × mean². Counts keep a = 1 and learn b. With b = 0, a is learned.
    noise: tuple[float, float]
    scales: Scales


def _auction(x: Floats) -> Floats:
    """The log of a logistic chance to win: an elasticity of 1.25 at the usual bid, twice that far below, 0 above."""
    return np.log(2) - np.logaddexp(0, -2.5 * x)


def _discount(x: Floats) -> Floats:
    """The log of price over bid: near 0 for low bids, and falling once the rivals are beaten."""
    return -0.4 * np.logaddexp(0, 1.5 * x)


def _discount_slope(x: Floats) -> Floats:
    return _discount(x) - _discount(np.zeros(1))


# Counts start out noisy, so that the first days of a bursty account are not trusted too far.
_OF_COUNTS = Scales(
    shared_slope=1.0,
    shared_bend=0.7,
    own_slope=0.35,
    own_bend=0.4,
    own_drift=0.22,
    weekday=0.08,
    shock=0.2,
    drift=0.05,
)
_OF_CLICK_RATES = _OF_COUNTS._replace(shared_slope=0.6, shared_bend=0.5)
_OF_PRICES = Scales(
    shared_slope=1.2,
    shared_bend=0.2,
    own_slope=0.6,
    own_bend=0.1,
    own_drift=0.05,
    weekday=0.005,
    shock=0.015,
    drift=0.01,
)
COUNTS = Prior(_auction, _auction, level_shape=0.5, noise=(1.0, 0.3), scales=_OF_COUNTS)
CLICK_RATE = Prior(np.zeros_like, np.tanh, level_shape=2.0, noise=(1.0, 0.3), scales=_OF_CLICK_RATES)
PRICE = Prior(_discount, _discount_slope, level_shape=25.0, noise=(0.1, 0.0), scales=_OF_PRICES)


def x_index(bids: Floats, usual: Floats) -> tuple[Floats, Ints]:
    """x, and its index in `X`, for bids of shape (keywords, any). A pause gets x = 0."""
    x = np.log(np.where(bids > 0, bids / usual[:, None], 1.0))
    return x, np.rint((x.clip(X[0], X[-1]) - X[0]) / (X[1] - X[0])).astype(np.int64)


@lru_cache(maxsize=16)
def bid_features(prior: Prior, kernel: KernelRecipe) -> tuple[Floats, Floats]:
    """The features of a keyword's own response, and those of the shared one, tabulated on `X`.

    The columns of each table are a level, a slope, and the GP's features.
    """
    fixed = [np.ones_like(X), prior.slope(X)]
    own, shared = _gp_features(kernel, OWN_FEATURES, reach=0.8), _gp_features(kernel, SHARED_FEATURES, reach=2.0)
    return np.column_stack([*fixed, own]), np.column_stack([*fixed, shared])


def _gp_features(kernel: KernelRecipe, count: int, reach: float) -> Floats:
    """The kernel's leading eigenfunctions, for x within about `reach` of 0. Their products add up to the kernel."""
    knots = slice(None, None, 25)
    with one_thread(), torch.no_grad():
        table = kernel.build().forward(torch.tensor(X)[:, None], torch.tensor(X[knots])[:, None]).numpy()
    importance = np.exp(-((X[knots] / reach) ** 2) / 4)
    values, vectors = np.linalg.eigh(importance[:, None] * table[knots] * importance)
    return (table * importance) @ vectors[:, -count:] / np.sqrt(np.maximum(values[-count:], 1e-9 * values[-1]))


def day_kernels(days: Floats, others: Floats) -> Floats:
    """The correlations of the weekday effect, the shock and the drift: shape (3, days, others)."""
    apart = np.abs(days[:, None] - others)
    return np.array([(apart % 7 == 0) - 1 / 7, SHOCK_MEMORY**apart, np.exp(-apart / DRIFT_DAYS)])


def wave_features(days: Floats) -> Floats:
    """Shape (days, waves): the slowest parts of a random walk over these days, which moves by 1 in 30 of them."""
    span, number = days[-1] - days[0] + 1, np.arange(1, OWN_WAVES + 1)
    position = (days[:, None] - days[0] + 0.5) / span
    return np.sqrt(2 * span / 30) * np.cos(np.pi * number * position) / (np.pi * number)
