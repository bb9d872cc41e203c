"""The model's errors are log-normal, and real keywords lack that long upper tail, since their searches run out.

In an account of many sparse keywords the tail makes up much of each mean. Three things take it out.

- Being unsure of a bid does not raise its forecast: from the last bid on, a curve follows the model's median.
- Clicks level off above the keyword's busiest day.
- At the last week's bids, the total agrees with what those days spent.

Real accounts also give back most of a move of their last few days, so the forecast keeps only a part of it.
"""

from typing import NamedTuple

import numpy as np

from safebid_advice.reading.accounts.last_days import WEEK
from safebid_agents.beliefs import REVENUE, SPEND, Cells
from safebid_agents.models.curves.model import CurveModel
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

LASTING = 0.3  # the share of the market's move since the last week's average, in logs, that a forecast keeps


class Correction(NamedTuple):
    """The tables have shape (subcampaigns, 1)."""

    variance: Floats  # of the log of the spend at the last bid
    busiest: Floats  # the worth of one more click than the busiest day had
    level: float

    def applied(self, cells: Cells) -> Cells:
        factor = np.exp((self.variance - _variance(cells)).clip(max=0) / 2)
        multiple = ratio(factor * cells.mean[..., REVENUE], self.busiest).clip(1)
        factor *= self.level * (1 + np.log(multiple)) / multiple
        return cells._replace(mean=cells.mean * factor[..., None])


def correction_of(model: CurveModel) -> Correction:
    days, levels = model.days, np.exp(model.past_levels()[0])
    recent = days.recent(min(WEEK, len(levels)))
    # A market that has grown has raised what a busy day can bring.
    busiest = (days.clicks[-len(levels) :] / np.minimum(levels, 1)[:, None]).max(axis=0) + 1
    at_last = model.cells(days.last_bids[:, None])
    shape = Correction(_variance(at_last), (busiest * model.values().mean)[:, None], 1.0)

    counts = recent.lengths * recent.weights * ~days.outages[-len(recent) :]
    by_day = [shape.applied(model.cells(bids[:, None])).mean[..., SPEND].sum() for bids in recent.bids]
    fitted, seen = counts @ (by_day * levels[-len(recent) :]), counts @ recent.spend.sum(axis=1)
    if not fitted * seen > 0:
        return shape
    # The gap counts as far as the tail, and not the days' noise, can have caused it.
    revenue, spend = at_last.mean[:, 0].T
    tail = ratio(spend @ shape.variance[:, 0], spend.sum()) / 2
    noise = np.log1p(model.noise(revenue, spend, max(round(counts.sum()), 1))[0])
    given_back = (fitted / (counts @ by_day)) ** (1 - LASTING)
    return shape._replace(level=float(given_back * (seen / fitted) ** ratio(tail**2, tail**2 + noise)))


def _variance(cells: Cells) -> Floats:
    return cells.own[..., SPEND, SPEND] + (cells.shared[..., SPEND, :] ** 2).sum(axis=-1)
