"""Hyperparameters that a caller may fix, in place of learning them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from safebid_gym import SafeBidError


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
