"""What `gcb-auto` expects of a day's bids."""

from dataclasses import dataclass
from typing import NamedTuple

from safebid_gym.internal.checks import Floats

Z_95 = 1.959964


class Interval(NamedTuple):
    """An estimate for the average day, with its 95% interval. A single day's noise comes on top.

    Attributes:
        low: the interval's lower end.
        mean: the estimate.
        high: the interval's upper end.
    """

    low: float
    mean: float
    high: float


@dataclass(frozen=True)
class Forecast:
    """What to expect of some bids on an average day.

    Attributes:
        revenue: with its 95% interval.
        spend: with its 95% interval.
        roi: their ratio. It is 0 where nothing is spent.
        certified: whether both limits hold, but for the risk that was asked for.
    """

    revenue: Interval
    spend: Interval
    roi: Interval
    certified: bool


def make_forecast(mean: Floats, sd: Floats, min_roi: float, certified: bool) -> Forecast:
    """From the totals of revenue, spend and margin."""
    revenue, spend, margin = (
        Interval(m - Z_95 * s, m, m + Z_95 * s) for m, s in zip(mean.tolist(), sd.tolist(), strict=True)
    )
    revenue, spend = (total._replace(low=max(total.low, 0.0)) for total in (revenue, spend))
    roi = Interval(0.0, 0.0, float("inf") if spend.high else 0.0)
    if spend.mean > 0:
        ratio = revenue.mean / spend.mean
        low, high = revenue.low / spend.high, revenue.high / spend.low if spend.low else float("inf")
        if spend.low:
            # Revenue and spend err together, so the margin usually bounds their ratio more tightly.
            low = max(low, min_roi + min(margin.low / spend.low, margin.low / spend.high))
            high = min(high, min_roi + max(margin.high / spend.low, margin.high / spend.high))
        elif margin.low >= 0:
            low = max(low, min_roi + margin.low / spend.high)
        roi = Interval(min(low, ratio), ratio, max(high, ratio))
    return Forecast(revenue, spend, roi, certified)
