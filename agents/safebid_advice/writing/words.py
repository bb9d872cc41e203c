"""The advice's amounts in the owner's words: revenue and ROI, or conversions and what one costs."""

import math
from typing import NamedTuple

from safebid_agents.beliefs import Interval
from safebid_gym.internal.text import money


class Words(NamedTuple):
    counts_conversions: bool
    revenue: str
    roi: str
    cost: str  # the name for spend over revenue: ACoS or CPA

    def shown(self, roi: float) -> float:
        """The ROI, or the cost of a conversion."""
        return _inverse(roi) if self.counts_conversions else roi

    def shown_interval(self, roi: Interval) -> Interval:
        return Interval(*map(_inverse, roi[::-1])) if self.counts_conversions else roi

    def of_cost(self, roi: float) -> str:
        """This ROI as an ACoS or a CPA, which is what the tables show."""
        if not roi:
            return "no sales"
        return f"{'a' if self.counts_conversions else 'an'} {self.cost} of {self.cost_text(roi, 1.0)}"

    def of_floor(self, floor: float) -> str:
        if self.counts_conversions:
            return f"a CPA of at most {money(1 / floor)}"
        return f"an ROI of at least {floor:.3g} (an ACoS of at most {100 / floor:.3g}%)"

    def cost_text(self, revenue: float, spend: float) -> str:
        """The ACoS, or the CPA."""
        if not revenue:
            return "no sales" if spend else "-"
        return money(spend / revenue) if self.counts_conversions else f"{spend / revenue:.0%}"

    def gain(self, amount: float) -> str:
        return f"{money(amount)} more {self.revenue} a day"


def words_for(counts_conversions: bool) -> Words:
    return Words(True, "conversions", "CPA", "CPA") if counts_conversions else Words(False, "revenue", "ROI", "ACoS")


def bid_text(bid: float) -> str:
    """A bid with two decimals, or with more if it needs them."""
    return f"{bid:.2f}" if round(bid, 2) == bid else f"{bid:.12g}"


def signed(amount: float) -> str:
    return ("-" if amount < 0 else "+") + (f"{abs(amount):.3f}" if abs(amount) < 0.1 else money(abs(amount)))


def count_text(count: float) -> str:
    return "-" if math.isnan(count) else f"{count:,.0f}" if count % 1 == 0 or count >= 100 else f"{count:.1f}"


def span(interval: Interval) -> str:
    if not math.isfinite(interval.mean):
        return "none"
    high = f"to {money(interval.high)}" if math.isfinite(interval.high) else "or more"
    return f"{money(interval.mean)} ({money(interval.low)} {high})"


def chance_text(chance: float) -> str:
    return "under 0.1%" if chance < 0.001 else f"{chance:.1%}"


def shortened(text: str, longest: int) -> str:
    """The text cut to at most `longest` characters. The middle goes, since names often differ only at their ends."""
    tail = (longest - 1) // 3
    return text if len(text) <= longest else f"{text[: longest - 1 - tail]}…{text[-tail:]}"


def _inverse(amount: float) -> float:
    return 1 / amount if amount else math.inf
