"""Whole campaigns in torch, many at once, with gradients from each day's outcome to its bids."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from safebid_agents.neural.markets import Markets
from safebid_gym import features

SMOOTHING = 0.12  # a curve's slope is taken between bids this far below and above, in logs, so steps have one too
SHOCK_MEMORY = 0.5
PRICE_NOISE = 0.4  # one click's price: its sd over its mean
SALE_NOISE = 0.6  # likewise a sale's value


class Outcome(NamedTuple):
    day: Tensor  # (markets, subcampaigns, columns), as `features.remembered` takes it: what the advertiser sees
    revenue: Tensor  # (markets,): the expected totals, which a score is made of
    spend: Tensor


class Simulator:
    """Plays a batch of markets day by day in torch, with gradients: first any past days, then the campaign's.

    Bids are rounded to the grid as in the env. The gradient is that of the smoothed curves, and passes through the
    noise unchanged.

    Args:
        markets: from `markets_of` or `draw_markets`.
        seed: for the noise.

    Examples:
        >>> from safebid_agents.neural import markets_of
        >>> simulator = Simulator(markets_of("auction", seeds=range(1000, 1008)))
        >>> bids = torch.full((8, 5), 1.0, requires_grad=True)  # (markets, subcampaigns)
        >>> outcome = simulator.step(bids)
        >>> (outcome.revenue - 4 * outcome.spend).sum().backward()
        >>> bids.grad.shape
        torch.Size([8, 5])
    """

    _budget_left: Tensor  # of the period, (markets, 1)
    _margin: Tensor

    def __init__(self, markets: Markets, seed: int = 0) -> None:
        self.markets = markets
        self.day = -len(markets.past_bids)  # the days played, below 0 in the past
        self._rng = torch.Generator().manual_seed(seed)
        self._edges = (markets.bids[..., 1:] + markets.bids[..., :-1]) / 2
        self._around = torch.tensor([1.0, math.exp(-SMOOTHING), math.exp(SMOOTHING)], dtype=markets.bids.dtype)
        self._shock = self._normal(markets.noise.shock)
        self._wave_days = 60 + 120 * self._uniform(markets.values)
        self._wave_phase = self._uniform(markets.values)
        self._sales_due = torch.zeros_like(markets.values)
        self._served = torch.ones_like(markets.terms.budget)
        self._start_period()

    def standing(self) -> Tensor:
        """How far each campaign and its period have come, laid out as `features.standing_of` does it for the env."""
        markets, terms = self.markets, self.markets.terms
        one = torch.ones_like(terms.budget)
        played = max(self.day, 0)
        columns = [played * one, played / markets.days * one]
        if not markets.period:
            return torch.cat([*columns, 0 * one, one, 0 * one, 0 * one, one], -1)
        days_left = max(self._days_left(), 1)
        pace = self._budget_left / days_left / terms.budget
        margin = self._margin / (markets.period * terms.budget * terms.min_roi)
        return torch.cat([*columns, one, pace, days_left / markets.period * one, margin, self._served], -1)

    def step(self, bids: Tensor) -> Outcome:
        """Play a day in every market.

        Args:
            bids: (markets, subcampaigns), and above 0. One under half the least bid is a pause.

        Returns:
            Each market's expected `revenue` and `spend`, and the noisy `day` that an advertiser sees.
        """
        markets, terms = self.markets, self.markets.terms
        played, expected = self._expected(bids)
        clicks, spend = self._seen(expected.detach()) + expected - expected.detach()
        if markets.period and self.day >= 0:
            allowed = torch.minimum(self._budget_left, markets.daily_cap * terms.budget)
            self._served = (allowed / spend.sum(-1, keepdim=True).clamp(min=1e-6 * terms.budget)).clamp(0, 1)
            clicks, spend, expected = clicks * self._served, spend * self._served, expected * self._served
        sales, conversions = self._sales(clicks)
        self.day += 1
        if markets.period and self.day > 0:
            self._budget_left = (self._budget_left - spend.sum(-1, keepdim=True)).clamp(min=0)
            self._margin = self._margin + (sales - terms.min_roi * spend).sum(-1, keepdim=True)
            if self.day % markets.period == 0:
                self._start_period()
        log_bids = features.log_bids(torch, terms, played) + bids.log() - bids.log().detach()
        day = torch.stack([log_bids, clicks, spend, sales, conversions], -1)
        return Outcome(day, (markets.values * expected[0]).sum(-1), expected[1].sum(-1))

    def _expected(self, bids: Tensor) -> tuple[Tensor, Tensor]:
        """The bids played, and their expected clicks and spend. Higher rival bids act as a lower bid would."""
        markets = self.markets
        index = torch.searchsorted(self._edges, bids.detach()[..., None].contiguous())
        played = markets.bids.gather(-1, index)[..., 0]
        wave = torch.sin(2 * math.pi * (self.day / self._wave_days + self._wave_phase))
        dearer = torch.exp(markets.noise.drift * wave)
        at, below, above = torch.searchsorted(self._edges, (played / dearer)[..., None] * self._around).unbind(-1)
        below = torch.minimum(below, at - 1).clamp(min=0)
        above = torch.maximum(above, at + 1).clamp(max=markets.bids.shape[-1] - 1)
        cells = torch.stack([at, below, above], -1)
        value, low, high = markets.tables.gather(-1, cells.expand(2, -1, -1, -1)).unbind(-1)
        _, low_bid, high_bid = markets.bids.gather(-1, cells).unbind(-1)
        slope = (high - low) / (high_bid - low_bid).clamp(min=1e-30)
        expected = value + slope * (bids - bids.detach()) / dearer
        return played, expected * torch.stack([torch.ones_like(dearer), dearer])

    def _seen(self, expected: Tensor) -> Tensor:
        noise = self.markets.noise
        self._shock = SHOCK_MEMORY * self._shock + math.sqrt(1 - SHOCK_MEMORY**2) * self._normal(self._shock)
        luck = noise.shock * self._shock + noise.bursts * self._normal(expected[0])
        counted = torch.poisson(expected[0] * torch.exp(luck - (noise.shock**2 + noise.bursts**2) / 2), self._rng)
        paid = (counted + PRICE_NOISE * counted.sqrt() * self._normal(counted)).clamp(min=0)
        as_counts = torch.stack([counted, paid * expected[1] / expected[0].clamp(min=1e-20)])
        return torch.where(noise.counts > 0, as_counts, expected + noise.blur * self._normal(expected))

    def _sales(self, clicks: Tensor) -> tuple[Tensor, Tensor]:
        """The revenue and the conversions that become known today."""
        markets, sales = self.markets, self.markets.sales
        if markets.terms.values_known.all():
            return clicks * markets.values, clicks
        made = clicks.clamp(min=0) * markets.values / sales.size
        arriving = self._sales_due / sales.mean_lag
        self._sales_due = self._sales_due - arriving + (1 - sales.prompt) * made.detach()
        due = arriving + sales.prompt * made
        count = torch.poisson(due.detach(), self._rng)
        sizes = (count + SALE_NOISE * count.sqrt() * self._normal(count)).clamp(min=0)
        return sales.size * (sizes + due - due.detach()), count + due - due.detach()

    def _days_left(self) -> int:
        period, played = self.markets.period or 1, max(self.day, 0)
        return min(period - played % period, self.markets.days - played)

    def _start_period(self) -> None:
        self._budget_left = self._days_left() * self.markets.terms.budget
        self._margin = torch.zeros_like(self._budget_left)

    def _normal(self, like: Tensor) -> Tensor:
        return torch.randn(like.shape, generator=self._rng, dtype=like.dtype)

    def _uniform(self, like: Tensor) -> Tensor:
        return torch.rand(like.shape, generator=self._rng, dtype=like.dtype)
