"""The likelihood where clicks are counted."""

import numpy as np
import torch
from torch import Tensor

from safebid_agents.days import Days
from safebid_agents.models.amplitudes import Amplitudes
from safebid_agents.models.curves.likelihood import (
    CLICKS,
    IMPRESSIONS,
    LEAST_VARIANCE,
    NODES,
    SPEND,
    UNSEEN,
    Likelihood,
    Observed,
    Seen,
    log_bias,
)
from safebid_agents.models.settings import ModelSettings
from safebid_gym.internal.checks import Floats

BURSTS, CLICK_PRICE, DAY_PRICE = range(3)
# The channels: clicks, impressions and the click rate, which have sites; and then the price of a click, or the spend.
COUNTED = NODES.new_tensor([[1, 0, 0], [0, 0, 1], [1, 0, -1]])
OF_PRICE, OF_SPEND = NODES.new_tensor([[[-1, 1, 0]], [[0, 1, 0]]])
# Where clicks are paid for, faults of the tracking leave at most this share of the spend without a click.
STRAY_SPEND = 0.01


def are_counted(days: Days) -> bool:
    """Whether most clicks are whole numbers, before or after a day that was cut short has been scaled up.

    A negative spend shows that the noise is added to it, and is not that of a price.
    """
    counts = days.clicks * np.array([days.lengths, days.exposure])[..., None]
    is_whole = np.isclose(counts, counts.round(), rtol=1e-9).max(axis=0)
    return bool(is_whole[days.clicks != 0].sum() >= np.count_nonzero(days.clicks) / 2 and not (days.spend < 0).any())


class Counts(Likelihood):
    """Clicks are negative binomial, with the variance μ + φ μ². The log of their average price is Gaussian.

    Where a cell's impressions are known, they take the place of its clicks, which are then Poisson given them. Where
    money is spent without a click, as where impressions are paid for, the log of the spend takes the price's place.
    """

    def __init__(self, subcampaigns: int, settings: ModelSettings) -> None:
        super().__init__(subcampaigns)
        sd = NODES.new_tensor([settings.bursts, settings.click_price, settings.day_noise])
        self.amplitudes = Amplitudes(sd, settings.wide_spread)

    def channels(self, seen: Seen) -> Tensor:
        channels = torch.cat([COUNTED, OF_PRICE if _pays_for_clicks(seen) else OF_SPEND])
        return channels if seen.has_impressions else channels[[0, -1], :IMPRESSIONS]

    def observed(self, seen: Seen) -> Observed:
        spend, units = seen.amounts[..., SPEND], _units_bought(seen)
        is_priced = (units > 0) & (spend > 0)
        of_price = self._price_variances(seen).sum(-1)
        price = torch.where(is_priced, (spend / units).log() + log_bias(of_price), 0.0)
        known = torch.cat([self._known(seen), is_priced[..., None]], -1)
        value = torch.cat([self.value, price[..., None]], -1)
        variance = torch.cat([self.variance, of_price[..., None]], -1)
        return Observed(value * known, torch.diag_embed(1 / torch.where(known, variance + LEAST_VARIANCE, UNSEEN)))

    def noise(self, clicks: Floats, spend: Floats) -> Floats:
        bursts, click_price, day_price = self.amplitudes.variance.tolist()
        per_click = 1 / clicks.clip(1e-100)
        of_volume = bursts + per_click
        of_price = day_price + click_price * per_click
        return np.array([of_volume * clicks**2, of_volume * clicks * spend, (of_volume + of_price) * spend**2])

    def _known(self, seen: Seen) -> Tensor:
        has_clicks, _, has_impressions = seen.known.unbind(-1)
        if not seen.has_impressions:
            return has_clicks[..., None]
        has_rate = seen.amounts[..., IMPRESSIONS] > 0
        return torch.stack([has_clicks & ~has_impressions, has_impressions, has_rate], -1)

    def _counts(self, seen: Seen) -> tuple[Tensor, Tensor, Tensor]:
        """For each site: its count, the factor from its mean to that of the count, and the count's own φ."""
        counts, days = seen.amounts.clamp(min=0) * seen.exposure, seen.exposure
        dispersion = self.amplitudes.variance[BURSTS] / days
        if not seen.has_impressions:
            return counts[..., :1], days, dispersion
        shown = counts[..., IMPRESSIONS:].clamp(min=1e-6)
        factor = torch.cat([days.expand(len(counts), -1, 2), shown], -1)
        return counts[..., [CLICKS, IMPRESSIONS, CLICKS]], factor, dispersion * days.new_tensor([1, 1, 1e-6])

    def _first_sites(self, seen: Seen) -> tuple[Tensor, Tensor]:
        # Each likelihood is linearised at its count, shrunk toward the subcampaign's recent mean. Linearised at the
        # counts alone, a day of many sparse subcampaigns would look like a leap of the whole market.
        counts, factor, dispersion = self._counts(seen)
        exposed = factor * self._known(seen)
        usual = factor * (_recent_sum(counts) + 0.1) / _recent_sum(exposed).clamp(min=1e-6)
        means = (counts + 1) / (1 + 1 / usual)
        return (means / factor).log() + counts / means - 1, 1 / means + dispersion

    def _peak(self, seen: Seen) -> tuple[Tensor, Tensor]:
        counts, factor, dispersion = self._counts(seen)
        some = counts.clamp(min=0.5)
        return (some / factor).log(), (counts > 0) / (1.5 * (1 / some + dispersion))

    def _log_likelihood(self, seen: Seen, logs: Tensor, means: Tensor) -> Tensor:
        counts, factor, dispersion = (table[..., None] for table in self._counts(seen))
        return counts * logs - (counts + 1 / dispersion) * (means * (factor * dispersion)).log1p()

    def _fisher(self, seen: Seen, means: Tensor) -> Tensor:
        _, factor, dispersion = self._counts(seen)
        return 1 / (1 / (means * factor) + dispersion)

    def _for_noise(self, seen: Seen, means: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """For φ: the slope of the log evidence in log sd, and half its curvature."""
        counts, factor, dispersion = (table[..., None] for table in self._counts(seen))
        shape, expected = 1 / dispersion, means * factor
        in_shape = (counts + shape).digamma() - shape.digamma() - (expected / shape).log1p()
        slope = -2 * shape * (in_shape + (expected - counts) / (shape + expected))
        return (weights * slope).sum(-1), (weights * (expected / (shape + expected)) ** 2).sum(-1)

    def _learn_noise(self, seen: Seen, for_noise: Tensor, alpha: Tensor, inverse: Tensor) -> None:
        prices = self._price_variances(seen)
        explained = (prices * alpha[..., -1:] ** 2).sum((0, 1))
        determined = (prices * inverse[..., -1, -1:]).sum((0, 1))

        with_dispersion = (for_noise * self._known(seen)[..., None])[:, :, :2]  # the click rate has no φ
        slope, curvature = with_dispersion.sum((0, 1, 2))
        explained = torch.cat([(curvature + slope.clamp(min=0))[None], explained])
        self.amplitudes.learn(explained, torch.cat([(curvature - slope.clamp(max=0))[None], determined]))

    def _price_variances(self, seen: Seen) -> Tensor:
        """In each cell's log price: from the prices of single clicks, and from those of the day. Shape (N, T, 2)."""
        is_priced, clicks = _units_bought(seen)[..., None] > 0, seen.amounts[..., CLICKS, None]
        shares = torch.cat([1 / clicks.maximum(1 / seen.exposure), torch.ones_like(clicks)], -1) * is_priced
        return self.amplitudes.variance[CLICK_PRICE:] * shares / seen.exposure


def _pays_for_clicks(seen: Seen) -> bool:
    clicks, spend = seen.amounts[..., CLICKS], seen.amounts[..., SPEND].clamp(min=0)
    return bool(spend[clicks <= 0].sum() <= STRAY_SPEND * spend.sum())


def _units_bought(seen: Seen) -> Tensor:
    """What each cell's spend is divided by in the last channel: its clicks, or else 1 if it has spent anything."""
    clicks, spend, _ = seen.amounts.unbind(-1)
    return clicks if _pays_for_clicks(seen) else (spend > 0).double()


def _recent_sum(table: Tensor) -> Tensor:
    """Over each row of (N, T, any) and those before it, whose weights halve in about five rows."""
    ages = torch.arange(table.shape[1])[:, None] - torch.arange(table.shape[1])
    return (0.87 ** ages.abs().double()).tril() @ table
