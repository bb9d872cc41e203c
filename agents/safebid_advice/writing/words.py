"""The advice's amounts in the owner's own measure: an ROI, an ACoS or the cost of a conversion."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from safebid_agents.beliefs import Interval
from safebid_gym.internal.text import money


class Words(NamedTuple):
    measure: str  # "ROI", "ACoS" or "CPA"
    revenue: str
    limit: str
    meaning: str

    def shown(self, roi: float) -> float:
        """This ROI in the owner's measure."""
        return roi if self.measure == "ROI" else 1 / roi if roi else math.inf

    def shown_interval(self, roi: Interval) -> Interval:
        return roi if self.measure == "ROI" else Interval(*map(self.shown, roi[::-1]))

    def number(self, shown: float) -> str:
        if not math.isfinite(shown):
            return "no sales"
        if self.measure == "ACoS":
            return f"{shown:,.1%}" if shown < 1 else f"{shown:,.0%}"
        return f"{shown:,.2f}" if self.measure == "ROI" else money(shown)

    def ratio_text(self, revenue: float, spend: float) -> str:
        """The measure of these totals, for a table."""
        if not spend:
            return "-"
        shown = self.shown(revenue / spend)
        return f"{shown:,.0%}" if self.measure == "ACoS" and revenue else self.number(shown)

    def span(self, roi: Interval) -> str:
        return span(self.shown_interval(roi), self.number)

    def of_roi(self, roi: float) -> str:
        return f"{self._a_measure} of {self.ratio_text(roi, 1.0)}" if roi else "no sales"

    def of_floor(self, floor: float) -> str:
        return f"{self._a_measure} of at {'least' if self.measure == 'ROI' else 'most'} {self.target(floor)}"

    def target(self, floor: float) -> str:
        return {"ROI": f"{floor:.4g}", "ACoS": f"{100 / floor:.3g}%", "CPA": money(1 / floor)}[self.measure]

    def gain(self, amount: float) -> str:
        return f"{money(amount)} more {self.revenue} a day"

    def own(self, text: str) -> str:
        """The other stages' text, in which a "floor" is a "limit" unless it is on the ROI. Quoted names stay."""
        if self.measure == "ROI":
            return text
        quoted_or_floor = r"""(?<!\w)(['"]).*?\1(?!\w)|(?<=\bthe |.\bno )(?:ROI )?floor\b"""
        return re.sub(quoted_or_floor, lambda found: found[0] if found[1] else f"{self.measure} limit", text)

    @property
    def _a_measure(self) -> str:
        return f"{'a' if self.measure == 'CPA' else 'an'} {self.measure}"


WORDS = {
    "roi": Words("ROI", "revenue", "the ROI floor", "revenue over spend"),
    "acos": Words("ACoS", "revenue", "the ACoS limit", "spend over revenue"),
    "cpa": Words("CPA", "conversions", "the CPA limit", "spend over conversions"),
}


def bid_text(bid: float) -> str:
    """A bid with two decimals, or with more if it needs them."""
    return f"{bid:.2f}" if round(bid, 2) == bid else f"{bid:.12g}"


def signed(amount: float) -> str:
    return ("-" if amount < 0 else "+") + (f"{abs(amount):.3f}" if abs(amount) < 0.1 else money(abs(amount)))


def count_text(count: float) -> str:
    return "-" if math.isnan(count) else f"{count:,.0f}" if count % 1 == 0 or count >= 100 else f"{count:.1f}"


def span(interval: Interval, show: Callable[[float], str] = money) -> str:
    if not math.isfinite(interval.mean):
        return "none"
    high = f"to {show(interval.high)}" if math.isfinite(interval.high) else "or more"
    return f"{show(interval.mean)} ({show(interval.low)} {high})"


def chance_text(chance: float) -> str:
    return "under 0.1%" if chance < 0.001 else f"{chance:.1%}"
