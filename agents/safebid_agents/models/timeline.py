"""The prior over time of what all subcampaigns share: a trend, jumps, a daily shock and a calendar."""

from typing import NamedTuple

import gpytorch
import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from safebid_agents.models.amplitudes import Amplitudes
from safebid_agents.models.settings import ModelSettings
from safebid_gym.internal.checks import Floats

TREND, SHOCK, WEEK, PERIOD = range(4)
SHOCK_MEMORY = 0.4  # the shock's correlation from one day to the next, as in real accounts with the trend taken out
JUMP_SIZES = (0.0, 0.3, 1.0)  # no jump, a small one and a large one
MOST_STEPS = 24


class Spans(NamedTuple):
    """Stretches of days, each given by its last day and its length. The model sees their averages."""

    ends: Floats
    lengths: Floats

    def coming(self, count: int, length: int = 1) -> "Spans":
        """So many spans of this length, which follow the last one."""
        return Spans(self.ends[-1] + length * np.arange(1, count + 1), np.full(count, length))


class TimeTerms(NamedTuple):
    kernels: Tensor  # (terms, spans, spans): each term's correlations
    steps: Tensor  # (spans, spans seen): 1 where a span comes after the jump that may follow a span seen


def matern(distance: Tensor) -> Tensor:
    """Matérn's kernel of order 3/2. Its draws have a slope that lasts, so a forecast continues a trend."""
    return (1 + 3**0.5 * distance) * (-(3**0.5) * distance).exp()


class Timeline(gpytorch.Module):
    """The covariance over time of some independent outputs, and what has been learned of it.

    Args:
        scales: each output's size, as a multiple of the standard deviations in `settings`.
        period: the length of a cycle besides the week. With one, a forecast includes the calendar's effects. Without
            one, it is of the average day.
    """

    numbers: Tensor  # the last day of each span seen
    jumps: Tensor  # (outputs, spans seen): the variance of the jump after each
    chances: Tensor  # the posterior probability of each of those jumps

    def __init__(self, scales: Tensor, period: int | None, settings: ModelSettings) -> None:
        super().__init__()
        self._period, self._settings = period, settings
        sd = scales.new_tensor([settings.drift / 2, settings.shock, settings.calendar, settings.calendar])
        self.amplitudes = Amplitudes(scales[:, None] * sd, settings.wide_spread)
        self._sizes = (scales[:, None] * settings.jump * scales.new_tensor(JUMP_SIZES)) ** 2
        self.register_buffer("numbers", scales.new_zeros(0))
        self.register_buffer("jumps", scales.new_zeros(len(scales), 0))
        self.register_buffer("chances", scales.new_zeros(0))

    def move_on(self, seen: Spans) -> tuple[int, int]:
        """Follow the window of days. Returns how many spans have left it, and how many are new."""
        dropped = int((self.numbers < seen.ends[0]).sum())
        if (self.numbers[:1] > seen.ends[0]).any():  # the window has grown backward, so all starts afresh
            dropped = len(self.numbers)
        new = len(seen.ends) - len(self.numbers) + dropped
        self.numbers = torch.tensor(seen.ends)
        self.jumps, self.chances = pad(self.jumps[:, dropped:], (0, new)), pad(self.chances[dropped:], (0, new))
        return dropped, new

    def terms(self, seen: Spans, coming: Spans) -> TimeTerms:
        """Among the spans seen and the coming ones. Those have no noise, since the limits hold for expected values."""
        ends, lengths = np.append(seen.ends, coming.ends), np.append(seen.lengths, coming.lengths).astype(int)
        span = np.repeat(np.arange(len(ends)), lengths)
        days = torch.tensor(ends[span] - (lengths.cumsum()[span] - 1 - np.arange(len(span))))
        averaging = torch.tensor((span == np.arange(len(ends))[:, None]) / lengths[:, None])

        apart = (days[:, None] - days).abs()
        is_seen = torch.tensor(span < len(seen.ends))
        noisy = is_seen[:, None] & is_seen
        week = (apart % 7 == 0).double() - 1 / 7
        cycle = torch.zeros_like(week)
        if self._period and self._period > 7:
            around = (-4 * torch.sin(torch.pi * torch.arange(self._period, dtype=days.dtype) / self._period)).exp()
            cycle = (around - around.mean())[apart.long() % self._period]
        trend = matern(apart / self._settings.drift_days)
        kernels = torch.stack([trend, SHOCK_MEMORY**apart * noisy, week if self._period else week * noisy, cycle])
        steps = torch.arange(len(ends))[:, None] > torch.arange(len(seen.ends))
        return TimeTerms(averaging @ kernels @ averaging.T, steps.double())

    def covariance(self, terms: TimeTerms) -> Tensor:
        """Shape (outputs, spans, spans)."""
        smooth = torch.tensordot(self.amplitudes.variance, terms.kernels, 1)
        return smooth + (terms.steps * self.jumps[:, None]) @ terms.steps.T

    def noise(self, days: int = 1) -> Tensor:
        """For each output, the variance by which the mean of so many `days` departs from its forecast."""
        variance, apart = self.amplitudes.variance, np.abs(np.arange(days) - np.arange(days)[:, None])
        of_weekdays = 0.0 if self._period else np.mean(apart % 7 == 0) - 1 / 7
        return variance[:, SHOCK] * np.mean(SHOCK_MEMORY**apart) + variance[:, WEEK] * of_weekdays

    def learn(self, terms: TimeTerms, alpha: Tensor, precision: Tensor) -> None:
        """`alpha` (outputs, spans) is C⁻¹ y, and `precision` (outputs, spans, spans) is C⁻¹, as in `Amplitudes`."""
        variance, kernels = self.amplitudes.variance, terms.kernels.flatten(1).T
        explained = variance * ((alpha[:, :, None] * alpha[:, None]).flatten(1) @ kernels)
        self.amplitudes.learn(explained, variance * (precision.flatten(1) @ kernels))
        self._weigh_jumps(alpha @ terms.steps, ((precision @ terms.steps) * terms.steps).sum(1))

    def _weigh_jumps(self, score: Tensor, information: Tensor) -> None:
        """Bayes' rule for each jump, given the others. Each then gets the variance that yields its posterior mean.

        Where the days are too noisy to tell, a jump keeps its small prior probability. So a burst is not taken for one.
        """
        settings, sizes = self._settings, self._sizes[:, None]
        without_itself = 1 / (1 - self.jumps * information).clamp(min=1e-9)
        score, information = score * without_itself, information.clamp(min=0) * without_itself
        gains = sizes / (1 + sizes * information[..., None])  # (outputs, jumps, sizes)
        log_evidence = (score[..., None] ** 2 * gains - (sizes * information[..., None]).log1p()).sum(0) / 2
        # A market that has just moved is likely to move again.
        again = settings.jump_again * pad(self.chances, (1, -1))
        chance = settings.jump_chance + again
        belief = (torch.stack([1 - chance, chance / 2, chance / 2], -1).log() + log_evidence).softmax(-1)
        gain = (belief * gains).sum(-1)
        jumps = gain / (1 - gain * information).clamp(min=1e-9)
        jumps[:, -1] = again[-1] * self._sizes[:, 1]  # the one still to come
        # Two neighbours can each explain a move. If both shrank at once, neither would.
        self.jumps, self.chances = torch.maximum(jumps, self.jumps / 4), 1 - belief[:, 0]


def steps_for(new: int, seen: int) -> int:
    """How often to refine a fit that has so many `new` rows. One more row changes little, unless there are few."""
    return min(max(2 * new - 1, 1) + 10 // seen, MOST_STEPS)
