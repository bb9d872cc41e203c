"""Pacers from the literature, for limits over a period. Each bids one multiplier × the value of a click.

They differ in how two errors move that multiplier: how far the day's spend ran ahead of what is left for each day, and
how far its margin fell short of what each day must still earn. `benchmarks.pacers` tuned their defaults.
"""

from abc import abstractmethod

import numpy as np

from safebid_agents.base import ZooAgent
from safebid_agents.models.smoothed_values import SmoothedValues
from safebid_agents.new_limits import BidCut
from safebid_agents.observations import Day, Standing, read_standing
from safebid_agents.solving import unpaused
from safebid_agents.tables import break_even_bids
from safebid_gym import Campaign
from safebid_gym.budgets import finite_budget
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import Observation

FIRST_LEVEL = 0.7  # of the bids that just meet the floor if paid in full, with no past
# A price beyond these bounds changes few bids, and would only take long to unwind.
LEVELS = (0.01, 10.0)  # of those same bids
FLOOR_PRICES = (0.1, 30.0)


class _Pacer(ZooAgent):
    """Bids one multiplier × the value of a click, and learns unknown values as `spreadsheet` does.

    Args:
        step: the learning rate.
        floor_weight: how much more the floor's error counts than the budget's.
        headroom: how far above the floor to aim, as a share of it.
    """

    _standing: Standing

    def __init__(self, campaign: Campaign, step: float, floor_weight: float, headroom: float) -> None:
        super().__init__(campaign)
        self._step = checks.number("step", step, positive=True)
        self._floor_weight = checks.number("floor_weight", floor_weight)
        self._headroom = checks.number("headroom", headroom, below=1)
        self._values = SmoothedValues(campaign)
        self._cut = BidCut(campaign)
        self._days = 0
        self._spent = 0.0  # in this period
        self._follow_limits()

    def _choose(self, observation: Observation) -> Ints:
        return unpaused(self.campaign, self._multiplier() * self._values.values())

    def _learn(self, day: Day, observation: Observation) -> None:
        if self.campaign.period:
            self._standing = read_standing(self.campaign, observation).after(self._standing)
        self._values.update(day)
        self._cut.note(self.campaign, day)
        self._days += 1
        if day["day"].max() <= 0:  # someone else's bids: start from their level
            clicks = self._values.clicks
            self._start(float(ratio(day.bids @ clicks, self._values.values() @ clicks)) or self._multiplier())
            return
        errors = self._errors(day)
        if day.bids.any():
            self._move(max(self._step, 1 / self._days) * errors)  # bolder on the first days, which are far off

    def diagnostics(self) -> dict[str, float]:
        """The multiplier of a click's value."""
        return {"multiplier": self._multiplier()}

    def _follow_limits(self) -> None:
        campaign = self.campaign
        self._unit = float(ratio(break_even_bids(campaign).sum(), campaign.value_per_click.sum(), 1.0))
        if not campaign.period:
            self._standing = Standing((1 - self._headroom) * finite_budget(campaign), days_left=1, margin=0.0)
        elif not self._days:
            self._standing = read_standing(campaign, {"day": 0})
        factor = self._cut.factor(campaign)
        multiplier = factor * self._multiplier() if self._days else FIRST_LEVEL * self._unit
        self._min_roi = campaign.min_roi  # only now, as the prices so far belong to the old floor
        if factor != 1 or not self._days:
            self._start(multiplier)

    @abstractmethod
    def _start(self, multiplier: float) -> None: ...

    @abstractmethod
    def _multiplier(self) -> float: ...

    @abstractmethod
    def _move(self, errors: Floats) -> None:
        """Move the multiplier by the errors in spend and margin, each times `step`. Above 0, they ask for less."""

    def _errors(self, day: Day) -> Floats:
        campaign = self.campaign
        spend = max(day.spend.sum(), 0.0)
        standing = self._standing
        self._spent = self._spent + day.served * spend if standing.days_played else 0.0
        pace = standing.budget_left / standing.days_left
        surplus = standing.margin - self._headroom * campaign.min_roi * self._spent
        values = self._values.values()
        # One more click, so that a day too small to bring any does not pass for a loss.
        revenue = day.clicks.clip(0) @ values + values.mean()
        owed = (1 + self._headroom) * campaign.min_roi * spend - surplus / standing.days_left
        in_margin = self._floor_weight * ratio(owed - revenue, max(owed, revenue)) if campaign.min_roi else -1.0
        return np.array([(spend - pace) / finite_budget(campaign), in_margin]).clip(-1, 1)


class _Duals(_Pacer):
    """Each limit has a price, which moves by exponentiated gradient: mirror descent with the entropy."""

    _budget_price: float
    _floor_price: float

    def diagnostics(self) -> dict[str, float]:
        """The multiplier of a click's value, and the price of each limit."""
        return super().diagnostics() | {"budget_price": self._budget_price, "floor_price": self._floor_price}

    def _move(self, errors: Floats) -> None:
        budget_price, floor_price = np.exp(errors) * [self._budget_price, self._floor_price]
        self._budget_price = 1 / float(np.clip(1 / budget_price, *np.multiply(LEVELS, self._unit)))
        self._floor_price = float(np.clip(floor_price, *FLOOR_PRICES))


class MirrorDescent(_Duals):
    """A pacer for periods, by dual mirror descent on both limits together.

    It follows Balseiro, Lu and Mirrokni (arXiv 2011.10124), and Feng, Padmanabhan and Wang (2023). With the prices μ of
    the budget and λ of the floor, it bids (1 + λ) / (μ + λ × min_roi) times a click's value. It assumes a second-price
    auction, so for the floor's sake it never bids under value / min_roi.
    """

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, step: float = 0.5, floor_weight: float = 5.0, headroom: float = 0.03
    ) -> None:
        super().__init__(campaign, step, floor_weight, headroom)

    def _start(self, multiplier: float) -> None:
        floor = self._min_roi
        self._floor_price = 1 / max(2 * (multiplier * floor - 1), 1.0)  # low enough to leave the budget a price
        self._budget_price = (1 + self._floor_price) / multiplier - self._floor_price * floor

    def _multiplier(self) -> float:
        return (1 + self._floor_price) / (self._budget_price + self._floor_price * self._min_roi)


class MinPacing(_Duals):
    """A pacer for periods, which paces each limit alone and takes the lower bid.

    It follows Balseiro and others (arXiv 2302.08530). It bids the lower of 1 / μ and (1 + λ) / (λ × min_roi) times a
    click's value, so it too assumes a second price.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        step: float = 0.35,
        floor_weight: float = 12.0,
        headroom: float = 0.01,
    ) -> None:
        super().__init__(campaign, step, floor_weight, headroom)

    def _start(self, multiplier: float) -> None:
        self._budget_price = 1 / multiplier
        self._floor_price = 1 / max(multiplier * self._min_roi - 1, 1.0)

    def _multiplier(self) -> float:
        for_floor = ratio(1 + self._floor_price, self._floor_price * self._min_roi, np.inf)
        return min(1 / self._budget_price, float(for_floor))


class PID(_Pacer):
    """A pacer for periods: a PID controller of the bids' level, in logs, on the larger of the two limits' errors.

    Args:
        step: the integral gain.
        proportional: the proportional gain, as a multiple of `step`.
        derivative: the derivative gain, as a multiple of `step`.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        step: float = 0.2,
        floor_weight: float = 2.0,
        headroom: float = 0.03,
        proportional: float = 0.3,
        derivative: float = 0.05,
    ) -> None:
        self._proportional = checks.number("proportional", proportional)
        self._derivative = checks.number("derivative", derivative)
        super().__init__(campaign, step, floor_weight, headroom)

    def _start(self, multiplier: float) -> None:
        self._integral = np.log(multiplier)
        self._error = self._change = 0.0

    def _multiplier(self) -> float:
        return float(np.exp(self._integral - self._proportional * self._error - self._derivative * self._change))

    def _move(self, errors: Floats) -> None:
        self._change = errors.max() - self._error
        self._error = errors.max()
        self._integral = np.clip(self._integral - self._error, *np.log(np.multiply(LEVELS, self._unit)))
