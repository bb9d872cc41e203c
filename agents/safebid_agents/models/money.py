"""From a posterior of the logs of clicks and spend, and the values per click, to what a rule needs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import gpytorch
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from safebid_agents.beliefs import LARGEST_LOG, TINY, Cells, Draws, Totals, Values
from safebid_agents.days import Days
from safebid_agents.models.settings import ModelSettings
from safebid_agents.models.torch_state import inference, own_torch_state
from safebid_agents.models.values import ValueModel
from safebid_agents.observations import read_day
from safebid_agents.posterior import Posterior
from safebid_gym import Campaign, SafeBidError
from safebid_gym.campaign import checked_action
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.parts import in_parts
from safebid_gym.spaces import Observation

KEPT_DAYS = 365  # sales can be rare, so learning the values takes long
JOINT_BIDS = 256  # on a longer grid, neighbouring bids share the errors of a draw. Their cost is cubic in the bids
BIDS_AT_ONCE = 32  # where only each bid's own moments are needed, since a prediction's cost is their square


class LogCurves(NamedTuple):
    """A Gaussian over the logs of the expected clicks at B bids, followed by those of the spend."""

    mean: Tensor  # (N, 2B)
    own: Tensor  # (N, 2B, 2B): the covariance of each subcampaign's own errors
    shared: Tensor  # (N, 2B, S): how far each of the errors that all share moves each cell
    root: Tensor  # (S, S): R, where R Rᵀ is the covariance of those


def root_of(covariance: Tensor) -> Tensor:
    """A matrix R with R Rᵀ = `covariance`, which may be singular."""
    jitter = 1e-8 * torch.eye(covariance.shape[-1], dtype=covariance.dtype)
    root, failed = torch.linalg.cholesky_ex(covariance + jitter)
    if failed.any():
        values, vectors = torch.linalg.eigh(covariance)
        root = vectors * values.clamp(min=0).sqrt()[..., None, :]
    return root


class MoneyModel(gpytorch.Module, ABC):
    """What every model under the rule of `gcb-auto` offers. A subclass gives the curves.

    Attributes:
        days: the last year's observations, as tables.
        days_seen: how many observations it has had.
        usual_bids: the bid around which each subcampaign's curves are expected to flatten.
    """

    def __init__(
        self,
        campaign: Campaign,
        *,
        usual_bids: ArrayLike | None = None,
        ahead: int = 1,
        report_age: float | None = None,
        settings: ModelSettings | None = None,
    ) -> None:
        super().__init__()
        settings, count, tops = settings or ModelSettings(), campaign.n_subcampaigns, campaign.bid_table[:, -1]
        if usual_bids is None:
            # Rivals sell much the same, so their bids follow what a click is worth: halfway, in logs.
            by_value = ratio(campaign.value_per_click * tops.sum(), campaign.value_per_click.sum())
            usual_bids = np.minimum(settings.usual_bid * np.sqrt(tops * np.where(by_value > 0, by_value, tops)), tops)
        usual_bids = checks.per_subcampaign("usual_bids", usual_bids, count)
        self.usual_bids = np.where(usual_bids > 0, usual_bids, usual_bids.max() or 1.0)
        self.campaign, self.days, self.days_seen = campaign, Days.none(count), 0
        self._ahead = checks.whole_number("ahead", ahead, most=KEPT_DAYS)
        with own_torch_state():
            self.value_model = ValueModel(campaign, self._ahead, report_age, settings)
        self._values: Values | None = None  # None until the days have been fitted
        self._start: dict[str, Tensor] = {}  # the buffers before that fit

    def update(self, observation: Observation) -> None:
        """Add a day. It may follow a gap, and may have the keys `impressions` and `period_days` too."""
        day = read_day(self.campaign, observation)
        if day is not None:
            self.days = self.days.after(day).recent(KEPT_DAYS)
            self.days_seen += 1
            self._values = None

    def replace_days(self, days: Days) -> None:
        """Take a whole history at once, in a model that has seen no day yet. It is much faster than `update`."""
        self.days, self.days_seen, self._values = days.recent(KEPT_DAYS), len(days), None

    def forget(self, factor: float) -> None:
        """Count every day so far `factor` times as much."""
        self.days = self.days.faded(checks.number("factor", factor, positive=True))
        self._values = None

    def values(self) -> Values:
        """What a click is worth: the campaign's own values, or what has been learned of them."""
        return self._values or self._fit()

    def posterior(self) -> Posterior:
        """The means and standard deviations of the expected clicks and spend, at every bid."""
        with inference():
            mean, variance = self._cells(self._columns(None))
        mean = np.exp((mean + variance / 2).clip(max=LARGEST_LOG)) * (self.campaign.bid_table > 0)
        sd = mean * np.sqrt(np.expm1(variance.clip(0, LARGEST_LOG)))
        return Posterior(mean[0], sd[0], mean[1], sd[1])

    def draw(self, count: int, rng: np.random.Generator, among: ArrayLike | None = None) -> Draws:
        """Joint draws of the expected revenue and spend. The second half mirrors the first, in logs.

        Args:
            count: the number of draws.
            rng: the source of their randomness.
            among: the indices of the bids to draw at, shape (subcampaigns, any). By default, all of each grid.
        """
        count, among, values = checks.whole_number("count", count), self._columns(among), self.values()
        half, generator = (count + 1) // 2, torch.Generator().manual_seed(int(rng.integers(2**62)))
        size = among.shape[1]
        joint = np.linspace(0, size - 1, min(size, JOINT_BIDS)).round().astype(int)
        with inference():
            curves = self._log_curves(among[:, joint])
            mean = curves.mean.unflatten(1, (2, -1))
            # Single precision is twice as fast, and ample for errors.
            errors = root_of(curves.own).float() @ torch.randn(*curves.mean.shape, half, generator=generator)
            errors += curves.shared.float() @ (
                curves.root.float() @ torch.randn(len(curves.root), half, generator=generator)
            )
            errors = errors.unflatten(1, (2, -1))
            if size > len(joint):
                mean = torch.tensor(self._cells(among)[0]).transpose(0, 1)
                errors = errors[:, :, np.interp(np.arange(size), joint, np.arange(len(joint))).round()]
            of_values = values.own_sd[:, None] * rng.standard_normal((len(among), half))
            errors[:, 0] += torch.tensor(of_values + np.outer(values.shared_sd, rng.standard_normal(half)))[:, None]
            mean[:, 0] += torch.tensor(np.log(values.mean.clip(TINY)) - (values.own_sd**2 + values.shared_sd**2) / 2)[
                :, None
            ]
            tables = (
                (mean[..., None] + torch.cat([errors, -errors], -1)[..., :count]).clamp_(max=LARGEST_LOG).exp_().numpy()
            )
        tables *= (np.take_along_axis(self.campaign.bid_table, among, 1) > 0)[:, None, :, None]
        return Draws(*tables.transpose(1, 3, 0, 2))

    def totals(self, action: ArrayLike) -> Totals:
        """The moments of an action's total revenue and spend, without drawing. `action` may be a batch of them."""
        batch = np.shape(action)[:-1]
        among = checked_action(self.campaign, action, batch).reshape(-1, len(self.usual_bids)).T
        self._fit()
        with inference():
            cells = self._in_money(self._log_curves(among), np.take_along_axis(self.campaign.bid_table, among, 1))
        mean, covariance = cells.totals()
        return Totals(mean.reshape(*batch, 2), covariance.reshape(*batch, 2, 2))

    def noise(self, revenue: Floats, spend: Floats, days: int = 1) -> Floats:
        """How far the mean of so many `days` scatters, where the subcampaigns expect this daily `revenue` and `spend`.

        Returns:
            Shape (..., 3): the variances of the logs of the total spend, and of the ROI that the clicks are worth. The
            last is the further variance of the ROI that the sales show.
        """
        values = self.values()
        (of_clicks, of_both, of_spend), shocks = self._noise(revenue / values.mean.clip(TINY), spend, days)
        earned, spent = revenue.sum(-1).clip(TINY), spend.sum(-1).clip(TINY)
        of_spend = of_spend.sum(-1) / spent**2
        of_roi = of_clicks @ values.mean**2 / earned**2 - 2 * of_both @ values.mean / earned / spent + of_spend
        of_sales = values.noise * revenue @ values.mean / earned**2
        return np.stack([of_spend, of_roi.clip(0), of_sales], -1) / days + np.append(shocks, 0.0)

    def calendar(self, days: int) -> Floats:
        """Under a period, the revenue and the spend of each coming day over those of the next one: shape (2, days)."""
        values = self.values()
        with inference():
            effects = self._calendar(days)
        return np.exp(effects - effects[:, :1]) * [np.resize(values.coming, days), np.ones(days)]

    def diagnostics(self) -> dict[str, float]:
        """The shares by which the market now lies above its average over the days seen, and how many those are."""
        past = self.values().past
        return {"sales_bias": 1 / past.mean() - 1 if len(past) else 0.0}

    def snapshot(self) -> dict[str, np.ndarray]:
        """The state from which the fit of the days so far starts, and whether that fit has been made."""
        buffers = dict(self.named_buffers(remove_duplicate=False)) if self._values is None else self._start
        return {name: buffer.numpy() for name, buffer in buffers.items()} | {"fitted": np.array(bool(self._values))}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        for name, buffer in list(self.named_buffers(remove_duplicate=False)):
            if arrays[name].ndim != buffer.ndim or (buffer.numel() and arrays[name].shape != buffer.shape):
                raise ValueError(name)
            owner, _, own_name = name.rpartition(".")
            setattr(self.get_submodule(owner), own_name, torch.tensor(arrays[name], dtype=buffer.dtype))
        self._values = None
        if arrays["fitted"]:
            self._fit()

    def forward(self, action: ArrayLike) -> gpytorch.distributions.MultivariateNormal:
        """The posterior of the logs of an action's total revenue and spend."""
        totals = self.totals(action)
        covariance = totals.log_covariance + 1e-12 * np.eye(2)
        return gpytorch.distributions.MultivariateNormal(
            torch.tensor(totals.logs()[0][..., :2]), torch.tensor(covariance)
        )

    @abstractmethod
    def _fit_curves(self) -> None: ...

    @abstractmethod
    def _log_curves(self, among: Ints) -> LogCurves: ...

    def _noise(self, clicks: Floats, spend: Floats, days: int) -> tuple[Floats, Floats]:
        """Each cell's variance of clicks, their covariance with spend, and its variance; and the shared shocks' two.

        By default, clicks are Poisson and their prices steady.
        """
        return np.array([clicks, spend, spend * ratio(spend, clicks)]), np.zeros(2)

    def _calendar(self, days: int) -> Floats:
        return np.zeros((2, days))

    def _fit(self) -> Values:
        if self._values is None:
            # A fit replaces buffers and never writes into them, so this keeps the old ones.
            self._start = dict(self.named_buffers(remove_duplicate=False))
            self._fit_curves()
            self._values = self.value_model.fit(self.days)
        return self._values

    def _in_money(self, curves: LogCurves, bids: Floats) -> Cells:
        values = self.values()
        mean, own, shared = (table.numpy() for table in _by_bid(curves))
        variance = np.einsum("...ii->...i", own) + np.einsum("...s,...s->...", shared, shared)
        mean = np.exp((mean + variance / 2).clip(max=LARGEST_LOG)) * (bids > 0)[..., None]
        mean[..., 0] *= values.mean[:, None]
        own[..., 0, 0] += values.own_sd[:, None] ** 2
        of_values = np.broadcast_to(np.outer(values.shared_sd, [1.0, 0.0])[:, None, :, None], (*mean.shape, 1))
        return Cells(mean, own, np.concatenate([shared, of_values], -1))

    def _columns(self, among: ArrayLike | None) -> Ints:
        sizes = self.campaign.grid_sizes
        if among is None:
            return np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
        if np.ndim(among) != 2 or len(among) != len(sizes) or not np.size(among):  # type: ignore[arg-type]
            raise SafeBidError(f"among must have a row of bid indices for each of the {len(sizes)} subcampaigns")
        return checked_action(self.campaign, np.transpose(among), np.shape(among)[1:]).T

    def _cells(self, among: Ints) -> tuple[Floats, Floats]:
        """The mean and the variance of the logs of clicks and spend, each of shape (2, subcampaigns, bids)."""
        self._fit()
        parts = []
        for columns in in_parts(among.shape[1], len(among), BIDS_AT_ONCE):
            mean, own, shared = _by_bid(self._log_curves(among[:, columns]))
            parts.append(torch.stack([mean, own.diagonal(dim1=-2, dim2=-1) + (shared**2).sum(-1)]))
        mean, variance = torch.cat(parts, 2).permute(0, 3, 1, 2).numpy()
        return mean, variance


def _by_bid(curves: LogCurves) -> tuple[Tensor, Tensor, Tensor]:
    """For each bid alone: the mean (N, B, 2), the own covariance (N, B, 2, 2), and the whitened shared loadings."""
    own = curves.own.unflatten(2, (2, -1)).unflatten(1, (2, -1)).diagonal(dim1=2, dim2=4).permute(0, 3, 1, 2)
    shared = (curves.shared @ curves.root).unflatten(1, (2, -1)).transpose(1, 2)
    return curves.mean.unflatten(1, (2, -1)).mT, own, shared
