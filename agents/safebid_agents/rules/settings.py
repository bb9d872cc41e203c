"""The numbers that shape a decision. docs/families.md gives what each is worth."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from safebid_gym import Campaign
from safebid_gym.internal import checks

SAFE_TO_TRY = 0.65


@dataclass(frozen=True)
class Steps:
    """The numbers that shape a step from today's bids. They were tuned on `benchmarks.weekly`."""

    caution: float = 0.35  # standard deviations of a click's value that count against a change,
    short_step: float = 0.2  # and as many again for each such share that the bid moves
    least_gain: float = 0.03  # the share by which clicks must be better or worse than others, to be worth a change
    unknown_curve: float = 0.5  # where spend is this unsure, as a share, the curve's slope counts as unknown
    least_worth: float = 0.1  # of the account's ROI: clicks that earn less are never bought
    budget_room: float = 0.03  # the most that a cut aims under the budget, as a share,
    floor_room: float = 0.08  # and above the floor
    leverage: float = 3.5  # the most that spend moves, as a share, per share that a limit moves


@dataclass(frozen=True)
class Settings:
    """The defaults were tuned on `benchmarks.tuning`. An ablation, or the advice, passes others."""

    risk: float  # the chance that any certified day breaks a limit,
    days: int  # among so many; with a period, these are periods
    price: float = 0.018  # the most revenue, as a share, to give up for a certificate's last standard deviation
    discount: float = 0.02  # the share of their revenue that bids lose in the comparison for being uncertified
    optimism: float = 1.2  # standard deviations added to a bid's revenue, so that promising bids get tried
    learning: float = 0.25  # the share of the days left on which a gain that is found will be earned
    # Distances from the budget and from the floor, as shares of a certificate's:
    distances: tuple[tuple[float, float], ...] = ((0.75, 0.75), (0.6, 0.42))  # at which the solver proposes bids
    safe_to_try: tuple[float, float | None] = (SAFE_TO_TRY, None)  # nearer bids are not played to learn from
    hidden_step: float = 0.6  # the sd of a step at a bid never played, as a share of the rise that could hide it
    correction: float = 0.3  # the sd of the model's bias before the totals are checked, as a share of them
    wall_chance: float = 0.5  # that the region reaches past the budget, in the gentlest market
    least_rise: float = 1.0  # times the highest bid tried is always in reach
    opening_chance: float = 0.15  # that the first day's bids spend over the budget; the most that a later one risks
    bounded: bool = True  # whether there is a region at all, and an opening
    scouts: float = 0.25  # the share of the subcampaigns that open at higher bids than the others
    # Under limits over a period:
    from_periods_floor: tuple[float, ...] = (-0.75, 0.0, 0.5, 1.25)  # proposals, in sds beyond a certificate's
    mending: float = 0.5  # of the doubt about today's margin, today's share of the rest to this power counts
    # For a step from today's bids:
    steps: Steps = Steps()

    @classmethod
    def of(cls, campaign: Campaign, risk: float) -> "Settings":
        if campaign.period:
            # Ads stop at the daily cap, so a step too far costs little.
            return cls(risk, math.ceil(campaign.days / campaign.period), opening_chance=0.4, least_rise=1.3)
        if not campaign.values_known:
            # One day's sales cannot show whether bids kept the floor, so nothing is learned by going near it.
            return cls(risk, campaign.days, safe_to_try=(SAFE_TO_TRY, SAFE_TO_TRY))
        return cls(risk, campaign.days)

    def __post_init__(self) -> None:
        checks.number("risk", self.risk, positive=True, below=1)

    @cached_property
    def width(self) -> float:
        """The standard deviations that a certificate keeps from the limits. Each day gets an even share of the risk."""
        return -NormalDist().inv_cdf(min(self.risk / self.days, 0.5))

    @cached_property
    def room_to_try(self) -> list[float]:
        """`safe_to_try` in standard deviations."""
        return [-math.inf if share is None else share * self.width for share in self.safe_to_try]

    @cached_property
    def loss(self) -> float:
        """What breaking a limit costs, in days of revenue: its own day at least, and more at a lower risk."""
        return max(self.price / NormalDist().pdf(self.width), 1.0)
