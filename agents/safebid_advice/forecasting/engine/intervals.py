"""Normal intervals for the totals of some bids."""

from safebid_agents.beliefs import Forecast, Interval
from safebid_gym.internal.checks import Floats

Z_95 = 1.959964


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
