"""`model="compiled"`: the paper's model in compiled code, for runs in bulk. GPyTorch only tabulates its kernels."""

import numpy as np
import torch

from safebid_agents.models.kernels import KernelRecipe, Smooth
from safebid_agents.models.paper import algebra
from safebid_agents.models.paper.bank import make_banks
from safebid_agents.models.paper.gp import CurveGP, KernelPerCurve
from safebid_agents.models.paper.history import COUNT, History
from safebid_agents.models.paper.prior import (
    LENGTH,
    MOST_DAYS_BETWEEN_FITS,
    NOISE_RATIO,
    Prior,
    hyperparameters_of,
    usual_sizes,
)
from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.observations import read_day
from safebid_agents.posterior import Posterior
from safebid_agents.tables import fill_padding
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

LENGTHS = np.array([0.06, 0.1, 0.16, 0.25, 0.4, 0.63, 1.0])  # as shares of the top bid
NOISE_RATIOS = np.geomspace(NOISE_RATIO.least, NOISE_RATIO.most, 12)
LENGTH_LOG_PRIOR = LENGTH.log_density(np.log(LENGTHS[:, None]))
NOISE_LOG_PRIOR = NOISE_RATIO.log_density(np.log(NOISE_RATIOS))


class CompiledModel:
    """The GPs of all subcampaigns. Arrays lead with the curve: 0 for clicks, 1 for spend.

    Hyperparameters are the `prior`'s, or else the most probable ones given the data, refitted on a schedule. Between
    fits, each day is a rank-one update on the grid.
    """

    def __init__(self, campaign: Campaign, prior: Prior | None = None, kernels: tuple[KernelRecipe, ...] = ()) -> None:
        self.campaign, self.history, self.days = campaign, History(campaign), 0
        count, width = campaign.bid_table.shape
        self._learns = prior is None
        self.kernel = np.zeros((2, count), np.int64)  # each curve's index among the kernels of its `Bank`
        self.amplitude, self.noise_ratio = np.ones((2, count)), np.ones((2, count))
        self._log_prior = NOISE_LOG_PRIOR + (np.zeros((len(kernels), 1)) if kernels else LENGTH_LOG_PRIOR)
        kernels = kernels or tuple(Smooth(length) for length in LENGTHS)
        self.banks = make_banks([kernels] * count if prior is None else self._adopt(prior), campaign.bids)
        self._mean, self._variance = np.zeros((2, 2, count, width))
        self._bases: list[Floats] = []
        self._used = np.zeros(count, np.int64)
        self._fit_due = 0

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        counted = day.bids > 0
        cells = self.history.add(day)
        self.days += 1
        if (cells[counted] < 0).any():
            self._fit_due = 0
        if self.days >= self._fit_due:
            return
        for j in np.flatnonzero(counted):
            bank, size = self.banks[j], self.campaign.grid_sizes[j]
            table, rows, _ = bank.at(day.bids[j : j + 1], cells[j : j + 1])
            for curve, value in enumerate((day.clicks[j], day.spend[j])):
                state = (
                    self._bases[j][curve],
                    self._used[j],
                    self._mean[curve, j, :size],
                    self._variance[curve, j, :size],
                )
                algebra.observe(
                    table[self.kernel[curve, j], rows[0]], cells[j], value, self.noise_ratio[curve, j], *state
                )
        self._used += counted

    def posterior(self) -> Posterior:
        if self.days >= self._fit_due:
            interval = min(1 + self.days // 6, MOST_DAYS_BETWEEN_FITS) if self._learns else MOST_DAYS_BETWEEN_FITS
            self._bases = []  # freed first: they are most of the model's memory
            usual = usual_sizes(self.campaign, self.history)
            by_subcampaign = zip(self.history.means().swapaxes(0, 1), self.history.scatter().T, usual.T, strict=True)
            self._bases = [self._refit(j, interval, *own) for j, own in enumerate(by_subcampaign)]
            self._used, self._fit_due = self.history.sizes.copy(), self.days + interval
        mean, sd = self._mean.copy(), self.amplitude[..., None] * np.sqrt(np.maximum(self._variance, 0.0))
        paused = self.campaign.bid_table == 0
        mean[:, paused] = sd[:, paused] = 0.0
        return Posterior(*fill_padding(self.campaign, np.array([mean[0], sd[0], mean[1], sd[1]])))

    def sample(self, rng: np.random.Generator) -> Floats:
        """One joint draw of each curve from the posterior: shape (2, subcampaigns, bids)."""
        self.posterior()
        draws = np.zeros_like(self._mean)
        for j, bank in enumerate(self.banks):
            size = len(bank.grid)
            for curve, basis in enumerate(self._bases[j][:, : self._used[j]]):
                # With the prior R Rᵀ and basis = W Rᵀ, the posterior covariance is R (I − WᵀW) Rᵀ.
                root = bank.root(self.kernel[curve, j])
                explained = np.linalg.lstsq(root, basis.T, rcond=None)[0]
                values, vectors = np.linalg.eigh(np.eye(root.shape[1]) - explained @ explained.T)
                shock = root @ (vectors @ (np.sqrt(values.clip(0)) * rng.standard_normal(len(values))))
                draws[curve, j, :size] = self._mean[curve, j, :size] + self.amplitude[curve, j] * shock
        return fill_padding(self.campaign, draws) * (self.campaign.bid_table > 0)

    @own_torch_state()
    def to_gpytorch(self) -> CurveGP:
        """The same posterior as one batched `gpytorch.models.ExactGP`."""
        self.posterior()
        recipes = [[bank.shapes[k] for bank, k in zip(self.banks, row, strict=True)] for row in self.kernel]
        numbers = {recipe: number for number, recipe in enumerate(dict.fromkeys(recipes[0] + recipes[1]))}
        which = torch.tensor([[numbers[recipe] for recipe in row] for row in recipes])
        gp = CurveGP(self.campaign, KernelPerCurve([recipe.build() for recipe in numbers], which))
        gp.observe(self.history, self.amplitude, torch.tensor(self.noise_ratio))
        return gp

    def _adopt(self, prior: Prior) -> list[tuple[Smooth, ...]]:
        self.amplitude, lengths, self.noise_ratio = hyperparameters_of(prior, self.campaign)
        self.kernel[1] = 1
        return [tuple(Smooth(length) for length in pair) for pair in zip(*lengths, strict=True)]

    def _refit(self, j: int, days_ahead: int, means: Floats, scatter: Floats, usual: Floats) -> Floats:
        """Refit and recondition one subcampaign. Returns its bases, with room for the days to the next fit."""
        bids, cells, sums = self.history.of(j)
        bank, size, counts = self.banks[j], self.campaign.grid_sizes[j], sums[:, COUNT]
        table, rows, cols = covariances = bank.at(bids, cells)
        means = np.ascontiguousarray(means[:, : len(bids)])
        if self._learns:
            log_det, fit = algebra.evidence(*covariances, NOISE_RATIOS / counts[:, None], means)
            # The best amplitude has a closed form. One imaginary observation keeps it off zero while nothing is seen.
            seen = counts.sum() + 1
            squared = (fit + scatter[:, None, None] / NOISE_RATIOS + usual[:, None, None] ** 2) / seen
            score = (
                self._log_prior - (seen * np.log(squared) + log_det + (seen - 1 - len(bids)) * np.log(NOISE_RATIOS)) / 2
            )
            self.kernel[:, j], level = np.unravel_index(score.reshape(2, -1).argmax(axis=1), score.shape[1:])
            self.noise_ratio[:, j] = NOISE_RATIOS[level]
            self.amplitude[:, j] = np.sqrt(squared[[0, 1], self.kernel[:, j], level])
        bases = np.empty((2, len(bids) + days_ahead, size))
        for curve, kernel in enumerate(self.kernel[:, j]):
            mean, variance = np.zeros((1, size)), bank.variance[kernel].copy()
            noise = self.noise_ratio[curve, j] / counts
            algebra.condition(table[kernel], rows, cols, noise, means[curve : curve + 1], bases[curve], mean, variance)
            self._mean[curve, j, :size], self._variance[curve, j, :size] = mean[0], variance
        return bases
