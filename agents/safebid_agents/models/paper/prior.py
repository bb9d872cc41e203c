"""The hyperparameters of the paper's model: what is believed of them, and how a caller may fix them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.models.paper.history import History
from safebid_gym import Campaign, SafeBidError
from safebid_gym.budgets import spend_scale
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats


class LogNormal(NamedTuple):
    """A hyperparameter's prior, and its range. A few tiny bids say nothing about either the length or the noise."""

    median: float
    log_sd: float
    least: float
    most: float

    def log_density(self, log_value: Any) -> Any:
        return -0.5 * ((log_value - float(np.log(self.median))) / self.log_sd) ** 2


LENGTH = LogNormal(0.3, 0.4, least=0.06, most=1.0)  # as a share of the top bid
NOISE_RATIO = LogNormal(0.01**2, 4.0, least=1e-4**2, most=0.3**2)  # a day's noise variance over the kernel's
LEAST_FIXED_NOISE_RATIO = 1e-12
MOST_DAYS_BETWEEN_FITS = 32


@dataclass(frozen=True)
class CurvePrior:
    """One curve's hyperparameters: the kernel sd² × exp(−(x − x')² / 2 length²) over bids, and the noise.

    Each is one number, or one per subcampaign.

    Args:
        sd: the kernel's amplitude, in clicks or money.
        length: the kernel's length scale, in the bids' unit.
        noise: the standard deviation of a day's noise.
    """

    sd: ArrayLike
    length: ArrayLike
    noise: ArrayLike


@dataclass(frozen=True)
class Prior:
    """Fixed hyperparameters for the paper's agents, as their option `prior`. Both curves are also 0 at a bid of 0.

    Args:
        clicks: those of the clicks.
        spend: those of the spend.
    """

    clicks: CurvePrior
    spend: CurvePrior


def checked_prior(prior: Any) -> Prior:
    """A `Prior` from itself, or from the nested dicts that a command line gives."""
    try:
        parts = dict(prior if isinstance(prior, Mapping) else vars(prior))
        return Prior(**{k: v if isinstance(v, CurvePrior) else CurvePrior(**v) for k, v in parts.items()})
    except TypeError:
        raise SafeBidError("prior must be a Prior: clicks and spend, each with sd, length and noise") from None


def hyperparameters_of(prior: Prior, campaign: Campaign) -> tuple[Floats, Floats, Floats]:
    """The amplitudes, the lengths as shares of the top bid, and the noise ratios: each (2, subcampaigns)."""
    count = campaign.n_subcampaigns
    sd, length, noise = (
        np.array([checks.per_subcampaign(f"the prior's {key}", vars(own)[key], count) for own in vars(prior).values()])
        for key in ("sd", "length", "noise")
    )
    if not (sd.all() and length.all()):
        raise SafeBidError("the prior's sd and length must be positive")
    return sd, length / _top_bids(campaign), np.maximum((noise / sd) ** 2, LEAST_FIXED_NOISE_RATIO)


def usual_sizes(campaign: Campaign, history: History) -> Floats:
    """A guess at the size of each curve, (2, subcampaigns): an even share of the budget, unless far less is seen."""
    largest = np.abs(history.means()).max(axis=-1)
    spend = np.full(campaign.n_subcampaigns, spend_scale(campaign, largest[1].sum()) / campaign.n_subcampaigns)
    usual = np.array([ratio(spend, _top_bids(campaign)), spend])
    return np.where(largest > 0, np.minimum(usual, 100 * largest), usual)


def _top_bids(campaign: Campaign) -> Floats:
    return np.where(campaign.bid_table[:, -1] > 0, campaign.bid_table[:, -1], 1.0)
