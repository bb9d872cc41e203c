"""Bayesian linear regression in which each subcampaign has weights of its own, and all share some more.

Output o of subcampaign j on row t is

    own features[j, t] · θ[j, o]  +  shared features[j, t] · β[o]  +  γ[o, t]

Given the shared weights (β, γ), the subcampaigns are independent. So each θ[j] is eliminated by a Schur complement, and
the cost is linear in their number. No prior covariance K is ever inverted, so any of them may be singular.

Shapes have N subcampaigns, T rows, O outputs, D own features, F shared ones, and S = F + T + 1 shared weights. The
last γ is that of the days to forecast, which no row observes.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from safebid_gym.internal.parts import in_parts


class Problem(NamedTuple):
    features: Tensor  # (N, T, D + F), the own ones first
    precision: Tensor  # (N, T, O, O), of each cell's Gaussian observation
    information: Tensor  # (N, T, O): the precision times the observation
    own_prior: Tensor  # (N, O, D, D)
    shared_prior: Tensor  # (O, S, S)


class Weights(NamedTuple):
    """The posterior, with the outputs' weights laid end to end. α is K⁻¹ times a mean. C⁻¹ is as in `Amplitudes`."""

    own_alpha: Tensor  # (N, O·D)
    own_precision: Tensor  # (N, O·D, O·D): C⁻¹, if the shared weights were known
    coupling: Tensor  # (N, O·D, O·S): how far each own α falls as each shared weight rises
    shared_alpha: Tensor  # (O·S,)
    shared_precision: Tensor  # (O·S, O·S): C⁻¹
    shared_mean: Tensor
    shared_covariance: Tensor


class Marginals(NamedTuple):
    own_precision: Tensor  # (N, O, D, D): C⁻¹, with the shared weights unknown
    mean: Tensor  # (N, T, O), of each cell
    covariance: Tensor  # (N, T, O, O)


def solve(problem: Problem) -> Weights:
    shared_prior = block_diagonal(problem.shared_prior)
    gram, score = torch.zeros_like(shared_prior), shared_prior.new_zeros(len(shared_prior))
    count, rows, outputs = problem.information.shape
    own = outputs * problem.own_prior.shape[-1]
    own_alpha, own_precision, coupling = (gram.new_empty(count, own, *more) for more in ((), (own,), (len(gram),)))
    for part in in_parts(count, rows):
        tables = (table[part] for table in problem[:4])
        own_alpha[part], own_precision[part], coupling[part], more_gram, more_score = _eliminate(*tables)
        gram += more_gram
        score += more_score
    shrink = _inverse_of_one_plus(gram @ shared_prior)
    alpha = shrink @ score
    mean = shared_prior @ alpha
    return Weights(
        own_alpha - coupling @ mean, own_precision, coupling, alpha, shrink @ gram, mean, shared_prior @ shrink
    )


def marginals(problem: Problem, weights: Weights) -> Marginals:
    parts = (_marginals(problem, weights, part) for part in in_parts(*problem.features.shape[:2]))
    return Marginals(*map(torch.cat, zip(*parts, strict=True)))


def block_diagonal(blocks: Tensor) -> Tensor:
    """From (..., O, A, B) to (..., O·A, O·B)."""
    *batch, outputs, rows, columns = blocks.shape
    full = blocks.new_zeros(*batch, outputs, rows, outputs, columns)
    full.diagonal(dim1=-4, dim2=-2).copy_(blocks.movedim(-3, -1))
    return full.view(*batch, outputs * rows, outputs * columns)


def diagonal_blocks(full: Tensor, outputs: int) -> Tensor:
    """The reverse of `block_diagonal`."""
    blocks = full.unflatten(-1, (outputs, -1)).unflatten(-3, (outputs, -1))
    return blocks.diagonal(dim1=-4, dim2=-2).movedim(-1, -3)


def _eliminate(features: Tensor, precision: Tensor, information: Tensor, own_prior: Tensor) -> tuple[Tensor, ...]:
    """The own α, C⁻¹ and coupling of some subcampaigns, and what they add to the shared weights' normal equations."""
    count, rows, outputs = information.shape
    own = own_prior.shape[-1]
    bids = features.shape[-1] - own
    days = slice(bids, -1)

    # Each feature against each row's γ, and against each other feature.
    with_days = precision.permute(0, 2, 3, 1)[:, :, None] * features.mT[:, None, :, None]  # (N, O, D + F, O, T)
    gram = (with_days.flatten(1, 3) @ features).unflatten(1, (outputs, -1, outputs))
    with_shared = pad(torch.cat([gram[..., own:], with_days], -1), (0, 1))
    score = information.mT @ features
    shared_gram = gram.new_zeros(outputs, bids + rows + 1, outputs, bids + rows + 1)
    shared_gram[:, :bids] = with_shared[:, :, own:].sum(0)
    shared_gram[:, days, :, :bids] = shared_gram[:, :bids, :, days].permute(2, 3, 0, 1)
    shared_gram[:, days, :, days].diagonal(dim1=1, dim2=3).copy_(precision.sum(0).permute(1, 2, 0))
    shared_score = pad(torch.cat([score[..., own:].sum(0), information.sum(0).T], -1), (0, 1))

    prior = block_diagonal(own_prior)
    own_gram = gram[:, :, :own, :, :own].reshape(count, outputs * own, -1)
    cross = with_shared[:, :, :own].reshape(count, outputs * own, -1)
    own_score = score[..., :own].reshape(count, -1, 1)
    shrink = _inverse_of_one_plus(own_gram @ prior)
    coupling = shrink @ cross
    pull = (prior @ coupling).flatten(0, 1)
    shared_gram = shared_gram.view(pull.shape[1], -1) - cross.flatten(0, 1).T @ pull
    shared_score = shared_score.flatten() - own_score.flatten() @ pull
    return (shrink @ own_score)[..., 0], shrink @ own_gram, coupling, shared_gram, shared_score


def _marginals(problem: Problem, weights: Weights, part: slice) -> Marginals:
    features, own_prior = problem.features[part], problem.own_prior[part]
    own_alpha, own_precision, coupling = (table[part] for table in weights[:3])
    count, outputs, own, _ = own_prior.shape
    bids = features.shape[-1] - own
    days = slice(bids, -1)
    prior = block_diagonal(own_prior)
    shared_mean = weights.shared_mean.view(outputs, -1)
    own_mean = (prior @ own_alpha[..., None]).view(count, outputs, own)
    mean = features @ torch.cat([own_mean, shared_mean[:, :bids].expand(count, -1, -1)], -1).mT + shared_mean[:, days].T

    # The covariances of the weights of all features, (θ, β): with the shared weights, and among themselves.
    spread = coupling @ weights.shared_covariance
    precision = own_precision - spread @ coupling.mT
    shared_shared = weights.shared_covariance.view(2 * shared_mean.shape)
    own_own = (prior - prior @ precision @ prior).view(count, outputs, own, outputs, own)
    own_shared = -(prior @ spread).view(count, outputs, own, outputs, -1)
    any_shared = torch.cat([own_shared, shared_shared[:, :bids].expand(count, -1, -1, -1, -1)], 2)
    any_own = torch.cat([own_own, own_shared[..., :bids].permute(0, 3, 4, 1, 2)], 2)
    any_any = torch.cat([any_own, any_shared[..., :bids]], -1)

    half = (any_any.flatten(1, 3) @ features.mT).unflatten(1, any_any.shape[1:4]) / 2 + any_shared[..., days]
    half = (half * features.mT[:, None, :, None]).sum(2).permute(0, 3, 1, 2)
    of_days = shared_shared[:, days, :, days].diagonal(dim1=1, dim2=3).permute(2, 0, 1)
    return Marginals(diagonal_blocks(precision, outputs), mean, half + half.mT + of_days)


def _inverse_of_one_plus(matrix: Tensor) -> Tensor:
    matrix.diagonal(dim1=-2, dim2=-1).add_(1.0)
    return torch.linalg.inv(matrix)
