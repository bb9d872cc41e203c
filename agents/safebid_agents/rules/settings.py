"""The numbers that shape a decision. docs/results/families.md gives what each is worth."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

from safebid_gym import Campaign
from safebid_gym.internal import checks

DEFAULT_RISK = 0.2


@dataclass(frozen=True)
class Steps:
    """The numbers that shape a step from today's bids. They were tuned on `benchmarks.weekly`."""

    # How many standard deviations of doubt about a click's value count against changing its bid.
    caution: float = 0.35
    short_step: float = 0.2  # each move of the bid by this share adds `caution` once more
    least_gain: float = 0.03  # the share by which clicks must be better or worse than others, to be worth a change
    unknown_curve: float = 0.5  # if spend's sd is this share of it, the curve's slope counts as unknown
    least_worth: float = 0.1  # no bid is raised for clicks that earn less than this share of the account's ROI
    budget_room: float = 0.03  # a cut aims at most this share under the budget, to allow for doubt
    floor_room: float = 0.08  # a cut aims at most about this share above the floor, to allow for doubt
    leverage: float = 3.5  # if a limit moves by 1%, the advised spend moves by at most this many percent


@dataclass(frozen=True)
class Settings:
    """The defaults were tuned on `benchmarks.tuning`. An ablation, or the advice, passes others."""

    risk: float  # the chance that any certified day breaks a limit
    days: int  # the number of days that share the risk; with a period, the number of periods
    # The share of revenue worth giving up to move one standard deviation further from a limit, for bids that are just
    # certified. It sets `loss`.
    price: float = 0.018
    discount: float = 0.02  # the share of their revenue that bids lose in the comparison for being uncertified
    optimism: float = 1.1  # standard deviations added to a bid's revenue, so that promising bids get tried
    learning: float = 0.15  # the share of the days left on which a gain that is found will be earned
    # The solver proposes bids at these distances from the limits, as shares of the one that a certificate needs.
    # Bids that are nearer to a limit than their mean get no credit for what they may teach.
    distances: tuple[float, ...] = (0.75, 0.45)
    hidden_step: float = 0.6  # the sd of a step at a bid never played, as a share of the rise that could hide it
    # The chance that the region of allowed bids reaches past the budget, in the gentlest market. The opening takes
    # half.
    wall_chance: float = 0.5
    least_rise: float = 1.0  # a bid may always rise to this multiple of the highest one tried
    bounded: bool = True  # if False, bids may rise without bound, and there is no opening
    scouts: float = 0.25  # the share of the subcampaigns that open at higher bids than the others
    # Under limits over a period:
    # The solver proposes bids at these distances from the floor, as shares of the one that a certificate needs.
    period_distances: tuple[float, ...] = (0.5, 1.0, 1.7)
    # For a step from today's bids:
    steps: Steps = Steps()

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
    def loss(self) -> float:
        """What breaking a limit costs, in days of revenue: its own day at least, and more at a lower risk."""
        return max(self.price / NormalDist().pdf(self.width), 1.0)
