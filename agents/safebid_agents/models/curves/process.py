"""The hierarchical Gaussian process behind `CurveModel`: fitting it to some days, and predicting from the fit."""

from typing import NamedTuple

import gpytorch
import numpy as np
import torch
from gpytorch.kernels import Kernel
from torch import Tensor
from torch.nn.functional import pad

from safebid_agents.days import Days
from safebid_agents.models.curves import regression
from safebid_agents.models.curves.amounts import Amounts
from safebid_agents.models.curves.bids import BidPrior
from safebid_agents.models.curves.counts import Counts, are_counted
from safebid_agents.models.curves.knots import Knots, knots_of
from safebid_agents.models.curves.likelihood import Likelihood, Observed, seen_in
from safebid_agents.models.curves.regression import Problem, Weights, diagonal_blocks
from safebid_agents.models.money import LogCurves, root_of
from safebid_agents.models.settings import ModelSettings
from safebid_agents.models.timeline import WEEK, Spans, Timeline, TimeTerms, steps_for
from safebid_gym.internal.arithmetic import centred_logs
from safebid_gym.internal.checks import Floats

# The logs of clicks, spend and impressions, as sums of the outputs.
MIX = torch.tensor([[1, 1, 0], [1, 0, 0], [1, 1, 1]], dtype=torch.float64)


class Fit(NamedTuple):
    knots: Knots
    first: Tensor  # (N, 1): each subcampaign's first x, less the mean of those
    seen: Spans
    coming: Spans  # the one span that is forecast
    weights: Weights
    root: Tensor  # of the shared weights' covariance
    likelihood: Likelihood
    outputs: int


class Process(gpytorch.Module):
    """Each fit starts from the last one, whose state is in the buffers.

    Args:
        usual_bids: the bid at x = 0, for each subcampaign.
    """

    def __init__(self, usual_bids: Floats, period: int | None, kernel: Kernel | None, settings: ModelSettings) -> None:
        super().__init__()
        self._usual_bids, count = usual_bids, len(usual_bids)
        self.levels = np.zeros((count, len(MIX)))  # the constants of the outputs' prior means
        self.bids = BidPrior(kernel, settings)
        self.timeline = Timeline(MIX.new_tensor([1.0, settings.price_share, settings.price_share]), period, settings)
        self.counts, self.amounts = Counts(count, settings), Amounts(count, settings)

    def fit(self, days: Days, ahead: int, most_steps: int) -> Fit:
        """The posterior, for forecasts of the average of so many days `ahead`."""
        seen, x, spans = seen_in(days), self._x(days.bids.T), Spans(days.numbers, days.lengths)
        likelihood, unused = (self.counts, self.amounts) if are_counted(days) else (self.amounts, self.counts)
        dropped, new = self.timeline.move_on(spans)
        likelihood.move_on(seen, dropped, new)
        unused.value = unused.variance = unused.value[..., :0]
        channels = likelihood.channels(seen)
        outputs = channels.shape[1]
        channels = channels @ MIX[:outputs, :outputs]

        knots = knots_of(x.numpy(), days)
        first = torch.tensor(centred_logs(days.first_bids / self._usual_bids))[:, None]
        features = torch.cat([knots.features(x, days), self.bids.features(x, first)], -1)
        kernels, mean = self.bids.knot_kernels(knots), self._mean(x)[..., :outputs]
        coming = spans.coming(1, ahead)
        terms = self.timeline.terms(spans, coming)

        def problem_of(observed: Observed) -> Problem:
            weighted = channels.T @ observed.precision
            information = (weighted * (observed.value - mean @ channels.T)[..., None, :]).sum(-1)
            own_prior = (self.bids.own.variance[:outputs] @ kernels.flatten(2)).unflatten(2, kernels.shape[2:])
            blocks = zip(self.bids.feature_variances()[:outputs], self.timeline.covariance(terms), strict=False)
            shared_prior = torch.stack([torch.block_diag(of_bids.diag(), of_days) for of_bids, of_days in blocks])
            return Problem(features, weighted @ channels, information, own_prior, shared_prior)

        def refine(observed: Observed) -> None:
            problem = problem_of(observed)
            weights = regression.solve(problem)
            cells = regression.marginals(problem, weights)
            likelihood.learn(seen, observed, (mean + cells.mean) @ channels.T, channels @ cells.covariance @ channels.T)
            self._learn_prior(weights, cells.own_precision, kernels, terms)

        for _ in range(min(steps_for(new, len(days)), most_steps)):
            refine(likelihood.observed(seen))
        weights = regression.solve(problem_of(likelihood.observed(seen)))
        return Fit(knots, first, spans, coming, weights, root_of(weights.shared_covariance), likelihood, outputs)

    def predict(self, fit: Fit, bids: Floats) -> LogCurves:
        """The logs of the expected clicks and spend at these `bids`, (subcampaigns, any)."""
        x, weights, mix = self._x(bids), fit.weights, MIX[:2, : fit.outputs]
        count, size = x.shape
        variance = self.bids.own.variance[: fit.outputs]

        def mixed(tables: Tensor) -> Tensor:
            """From (N, outputs, bids, any), with a row for each output, to one for clicks and one for spend."""
            return (mix[:, None, :, None] * tables.transpose(1, 2)[:, None]).reshape(count, 2 * size, -1)

        kernels = self.bids.kernels(x, torch.cat([x, fit.knots.x], 1))
        covariance = (variance[:, :4] @ kernels.flatten(2)).unflatten(2, (size, -1))
        # A subcampaign's own trend is not continued past the first day, since real keywords' trends do not last.
        drift, first = variance[:, 4, None, None], torch.tensor(fit.coming.ends - fit.coming.lengths + 1)
        with_days = (drift * self.bids.drift(first, fit.knots.days)).expand(count, -1, size, -1)
        with_knots = mixed(torch.cat([covariance[..., size:], with_days], -1))
        prior = mixed(covariance[..., :size] + drift) @ torch.kron(mix.T.contiguous(), torch.eye(size, dtype=x.dtype))

        features = pad(pad(self.bids.features(x, fit.first), (0, len(fit.seen.ends))), (0, 1), value=1.0)
        shared = mixed(features[:, None])
        # The mean of a log-normal shock lies above its median.
        mean = (self._mean(x) + self.timeline.noise() / 2)[..., : fit.outputs] @ mix.T
        mean = mean.mT.flatten(1) + shared @ weights.shared_mean + (with_knots @ weights.own_alpha[..., None])[..., 0]
        own = prior - with_knots @ weights.own_precision @ with_knots.mT
        return LogCurves(mean, own, shared - with_knots @ weights.coupling, fit.root)

    def calendar(self, fit: Fit, days: int) -> Floats:
        """The calendar's effects on the logs of clicks and spend, on each of the coming days: shape (2, days)."""
        rows = len(fit.seen.ends)
        kernels = self.timeline.terms(fit.seen, fit.seen.coming(days)).kernels[WEEK:, rows:, :rows]
        alpha = fit.weights.shared_alpha.view(fit.outputs, -1)[:, -rows - 1 : -1]
        effects = torch.einsum("oc,cts,os->ot", self.timeline.amplitudes.variance[: fit.outputs, WEEK:], kernels, alpha)
        return (MIX[:2, : fit.outputs] @ effects).numpy()

    def past_levels(self, fit: Fit) -> Floats:
        """The market's logs of spend and of clicks per spend on each row seen, less those forecast: shape (2, rows)."""
        effects = fit.weights.shared_mean.view(fit.outputs, -1)[:2, -len(fit.seen.ends) - 1 :].numpy()
        return effects[:, :-1] - effects[:, -1:]

    def _learn_prior(self, weights: Weights, own_precision: Tensor, kernels: Tensor, terms: TimeTerms) -> None:
        """One step toward the most probable amplitudes and jumps."""
        outputs = own_precision.shape[1]
        alpha = weights.own_alpha.unflatten(1, (outputs, -1))
        moments = alpha[..., None] * alpha[:, :, None], own_precision
        sums = torch.stack([(table.flatten(2) @ kernels.flatten(2).mT).sum(0) for table in moments])
        self.bids.own.learn(*(self.bids.own.variance * pad(sums, (0, 0, 0, len(MIX) - outputs))))

        alpha = _for_all_outputs(weights.shared_alpha.view(outputs, -1))
        precision = _for_all_outputs(diagonal_blocks(weights.shared_precision, outputs))
        bids = alpha.shape[1] - len(terms.steps)
        self.bids.learn_bends(alpha[:, :bids], precision.diagonal(dim1=1, dim2=2)[:, :bids])
        self.timeline.learn(terms, alpha[:, bids:], precision[:, bids:, bids:])

    def _x(self, bids: Floats) -> Tensor:
        return torch.tensor(np.log(np.where(bids > 0, bids / self._usual_bids[:, None], 1.0)))

    def _mean(self, x: Tensor) -> Tensor:
        return torch.tensor(self.levels)[:, None] + self.bids.mean(x)


def _for_all_outputs(table: Tensor) -> Tensor:
    """With zeros for an output that was not observed, whose amplitudes then stay at their priors."""
    return torch.cat([table, table.new_zeros(len(MIX) - len(table), *table.shape[1:])])
