"""The numbers that tune the model of `gcb-auto`."""

from dataclasses import dataclass

from safebid_gym import SafeBidError
from safebid_gym.internal import checks


@dataclass(frozen=True)
class ModelSettings:
    """The prior of `CurveModel`. Sizes are standard deviations of logarithms, so they hold in any currency.

    Most sizes are only the medians of their priors, and are then learned from the days. The defaults were tuned on the
    suite's dev split, and docs/results/ablations.md has what each is worth.

    Attributes:
        usual_bid: the bid around which curves begin to flatten, as a share of the top bid.
        spend_elasticity: the power of the bid by which spend grows, far below the usual bid.
        price_elasticity: the power by which a click's price grows. Far above the usual bid, spend grows by it too.
        level: how far the whole market's spend may lie from one budget at the usual bids.
        bend: how far its curve may bend.
        price_level: how far its prices may lie from those that just meet the floor at the usual bids.
        slope: how far the power by which its spend grows may differ.
        price_slope: the same for its prices.
        own_level: how far one subcampaign's spend may lie from the market's.
        own_price: the same for its prices.
        own_bend: how far its curve may bend or shift.
        own_steps: how rough its curve may be.
        bend_length: the length scale of a bend, in the log of the bid. That of the roughness is half of it.
        drift: how far the market, and each subcampaign, may drift.
        drift_days: the length scale of that drift.
        shock: how far a day's traffic departs from the average day's, in all subcampaigns at once.
        calendar: the size of the weekdays' effects, and of those of the days of a period.
        jump: the size of a large and lasting jump of the whole market.
        jump_chance: the probability of a jump on any day.
        jump_again: what is added to that probability on the day after a jump.
        price_share: the size of a bend, drift, shock or jump in the prices, as a share of one in the spend.
        value_share: the same for the value of a click, where that is learned.
        bursts: how far one subcampaign's traffic departs from its mean on a day, where clicks are counted.
        click_price: how far the price of a single click does.
        day_noise: how far a day's prices do, and a day's traffic where clicks are not counted.
        own_spread: the standard deviation of the log of each learned size of a subcampaign's level, shift and bend.
        wide_spread: the same for all other learned sizes, which differ far more between markets.
        value_guess: how far the campaign's guess at the values per click may be off, where they are learned.
        value_shape: the shape of the gamma distribution of subcampaigns' sales per click.
        value_by_bid: the power of a subcampaign's first bid by which its sales per click are expected to grow.
    """

    usual_bid: float = 0.26
    spend_elasticity: float = 2.8
    price_elasticity: float = 0.55
    level: float = 1.0
    bend: float = 1.0
    price_level: float = 0.55
    slope: float = 0.3
    price_slope: float = 0.3
    own_level: float = 0.55
    own_price: float = 0.3
    own_bend: float = 0.27
    own_steps: float = 0.12
    bend_length: float = 0.9
    drift: float = 0.04
    drift_days: float = 28.0
    shock: float = 0.06
    calendar: float = 0.045
    jump: float = 0.5
    jump_chance: float = 0.007
    jump_again: float = 0.3
    price_share: float = 0.3
    value_share: float = 0.5
    bursts: float = 0.18
    click_price: float = 0.25
    day_noise: float = 0.02
    own_spread: float = 0.6
    wide_spread: float = 2.0
    value_guess: float = 0.7
    value_shape: float = 3.0
    value_by_bid: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.number(name, value, positive=True)
        if self.jump_chance + self.jump_again >= 1:
            raise SafeBidError("jump_chance and jump_again add up to a probability, so their sum must be under 1")
