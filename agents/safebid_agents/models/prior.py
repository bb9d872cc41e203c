"""Hyperparameters that a caller may fix, in place of learning them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from safebid_gym import SafeBidError


@dataclass(frozen=True)
class CurvePrior:
    """The kernel sd² × exp(−(x − x')² / 2 length²) over bids, and the noise's standard deviation.

    Each is one number, or one per subcampaign.
    """

    sd: ArrayLike
    length: ArrayLike
    noise: ArrayLike


@dataclass(frozen=True)
class Prior:
    """The GPs' hyperparameters. Both curves are also known to be exactly 0 at a bid of 0."""

    clicks: CurvePrior
    spend: CurvePrior


def checked_prior(prior: Any) -> Prior:
    """A `Prior` from itself, or from the nested dicts that a command line gives."""
    try:
        parts = dict(prior if isinstance(prior, Mapping) else vars(prior))
        return Prior(**{k: v if isinstance(v, CurvePrior) else CurvePrior(**v) for k, v in parts.items()})
    except TypeError:
        raise SafeBidError("prior must be a Prior: clicks and spend, each with sd, length and noise") from None
