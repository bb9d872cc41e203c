"""The numbers that shape the choice of bids."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from safebid_gym import Campaign
from safebid_gym.internal import checks

DEFAULT_RISK = 0.2


@dataclass(frozen=True)
class Settings:
    """The defaults were tuned on `benchmarks.tuning`. docs/results/ablations.md has what each is worth."""

    risk: float  # the chance that any certified day breaks a limit
    days: int  # the number of days that share the risk; with a period, the number of periods

    # The forecast. A step in the curves may hide at a bid that was never played. This is its sd, as a share of the
    # largest step that would fit there: a little over the half that `forecast.largest_hidden_steps` derives.
    hidden_step: float = 0.6

    # The trust region and the opening.
    bounded: bool = True  # if False, bids may rise without bound, and there is no opening
    # The chance that the trust region reaches past the budget, in a calm market whose spend rises slowly with the bids.
    overshoot_chance: float = 0.5
    least_rise: float = 1.0  # a bid may always rise to this multiple of the highest one tried
    explorers: float = 0.25  # the share of the subcampaigns that open at higher, exploratory bids

    # The choice.
    # The price of safety, which sets the `penalty`: the share of their revenue that just certified bids would give up
    # to lie one more sd from a limit.
    price: float = 0.018
    discount: float = 0.02  # the share of their revenue that bids lose in the comparison for being uncertified
    optimism: float = 1.2  # standard deviations added to a bid's revenue, so that promising bids get tried
    learning: float = 0.2  # the share of the days left on which a gain that is found will be earned
    # The solver proposes bids at this distance from the limits, as a share of the one that a certificate needs.
    distance: float = 0.7
    period_distances: tuple[float, ...] = (0.5, 1.0, 1.7)  # and at these from the floor of a period

    @classmethod
    def of(cls, campaign: Campaign, risk: float) -> "Settings":
        if campaign.period:
            # Ads stop at the daily cap, so a step too far costs little.
            return cls(risk, math.ceil(campaign.days / campaign.period), least_rise=1.3)
        return cls(risk, campaign.days)

    def __post_init__(self) -> None:
        checks.number("risk", self.risk, positive=True, below=1)

    @cached_property
    def width(self) -> float:
        """How many standard deviations certified bids keep from the limits. The days share the risk evenly."""
        return -NormalDist().inv_cdf(min(self.risk / self.days, 0.5))

    @cached_property
    def penalty(self) -> float:
        """What breaking a limit costs, in days of revenue: its own day at least, and more at a lower risk.

        One more sd lowers the risk of just certified bids by about the normal density at `width`, and is worth `price`.
        At the default risk this gives 1 day of revenue over 30 days, and 1.8 over 60.
        """
        return max(self.price / NormalDist().pdf(self.width), 1.0)
