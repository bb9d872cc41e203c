"""Second-price search auctions against log-normal rivals."""

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import SampledMarket, checked_click_rate
from safebid_gym.markets.days import counted_days


class AuctionMarket(SampledMarket):
    """Search ads in second-price auctions. A bid wins a search if it beats the best rival's, and a click costs that.

    The number of searches on a day is Poisson. So curves are S-shaped, noise grows with volume, and clicks and spend
    err together. Each argument after the first is one number, or one per subcampaign.

    Args:
        searches: the daily mean, one per subcampaign.
        click_rate: the chance that a won search is clicked.
        rival_median: the median of the best rival's bid, which is log-normal.
        rival_spread: the standard deviation of that bid's logarithm.
        drift: how far the log of the median swings. On day t it is multiplied by exp(drift × sin(2π × (t / drift_days +
            drift_phase))).
        drift_days: the length of one swing.
        drift_phase: where in the swing day 0 lies, from 0 to 1.

    Examples:
        >>> import gymnasium
        >>> from safebid_gym import Scenario
        >>> campaign = Campaign([[0, 0.5, 1, 1.5, 2]] * 2, min_roi=3.0, budget=200.0, value_per_click=[3.0, 5.0])
        >>> market = AuctionMarket(searches=[4000, 1500], click_rate=0.04, rival_median=[0.8, 1.2])
        >>> env = gymnasium.make("SafeBid-v0", scenario=Scenario(campaign, market))
        >>> round(env.unwrapped.optimum.revenue)
        690
    """

    def __init__(
        self,
        searches: ArrayLike,
        click_rate: ArrayLike,
        rival_median: ArrayLike,
        rival_spread: ArrayLike = 0.6,
        *,
        drift: ArrayLike = 0.0,
        drift_days: ArrayLike = 90.0,
        drift_phase: ArrayLike = 0.0,
    ) -> None:
        self.n_subcampaigns = count = checks.floats("searches", searches).size
        limits.check_limit("subcampaigns", count, limits.MAX_SUBCAMPAIGNS)
        self.searches = checks.per_subcampaign("searches", searches, count)
        self.click_rate = checked_click_rate(click_rate, count)
        self.rival_median = checks.per_subcampaign("rival_median", rival_median, count)
        self.rival_spread = checks.per_subcampaign("rival_spread", rival_spread, count)
        self.drift = checks.per_subcampaign("drift", drift, count)
        self.drift_days = checks.per_subcampaign("drift_days", drift_days, count)
        self.drift_phase = checks.per_subcampaign("drift_phase", drift_phase, count)
        if not (self.rival_median.all() and self.rival_spread.all() and self.drift_days.all()):
            raise SafeBidError("rival_median, rival_spread and drift_days must be positive")
        if (self.rival_spread > 10).any() or (self.drift > 10).any():
            raise SafeBidError("rival_spread and drift are logarithms, and must be at most 10")
        limits.check_limit("possible clicks a day", int(self.searches @ self.click_rate), limits.MAX_CELLS)
        self.drifts = bool(self.drift.any())

    def expected(self, campaign: Campaign, day: int) -> Floats:
        from scipy.special import ndtr

        centre, spread = self.log_median(day)[:, None], self.rival_spread[:, None]
        with np.errstate(divide="ignore"):
            score = (np.log(campaign.bid_table) - centre) / spread
        volume = (self.searches * self.click_rate)[:, None]
        return volume * np.array([ndtr(score), np.exp(centre + spread**2 / 2) * ndtr(score - spread)])

    def sample(self, rng: np.random.Generator, bids: Floats, day: int) -> Floats:
        # Only a search that would be clicked can cost or earn, so only those need a rival.
        owner = np.repeat(np.arange(len(bids)), rng.binomial(rng.poisson(self.searches), self.click_rate))
        price = np.exp(self.log_median(day)[owner] + self.rival_spread[owner] * rng.standard_normal(len(owner)))
        won = price < bids[owner]
        return np.array([np.bincount(owner, weights, len(bids)) for weights in (won, won * price)], dtype=float)

    def possible_days(
        self, rng: np.random.Generator, campaign: Campaign, action: Ints, day: int, outcomes: Floats
    ) -> Floats:
        from scipy.special import ndtr

        spread = self.rival_spread
        with np.errstate(divide="ignore"):
            score = (np.log(campaign.bids_of(action)) - self.log_median(day)) / spread
        won, paid, squared = (np.exp((power * spread) ** 2 / 2) * ndtr(score - power * spread) for power in range(3))
        clicks = self.searches * self.click_rate * won
        return counted_days(rng, clicks, outcomes, ratio(squared * won, paid**2) - 1)

    def log_median(self, day: int) -> Floats:
        return np.log(self.rival_median) + self.drift * np.sin(2 * np.pi * (day / self.drift_days + self.drift_phase))
