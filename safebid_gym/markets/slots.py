"""Search auctions with several slots, in which every bidder is given."""

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats
from safebid_gym.markets.slot_curves import keyword_curves

PRICES = ("second", "first")
VISIBILITY = (1.0, 0.8, 0.48)  # AuctionNet's


class SlotAuction:
    """The auctions of an arena: a Poisson number of searches on each keyword, each with the same slots.

    In a search, each bidder's ad has a click chance of its own, its quality score. Ads are ranked by bid × quality
    score, and the best take the slots. An ad is clicked at its chance × its slot's visibility.

    Args:
        searches: the daily mean, one per keyword.
        click_chances: a row per bidder, with its mean click chance on each keyword.
        visibility: the share of searchers who see each slot, from the top. Its length is the number of slots.
        price: at "second", a click costs the least bid that would have kept its slot. At "first", it costs the bid.
        reserve: the least bid at which an ad of the keyword's mean quality is shown: one number, or one per keyword. A
            better ad may bid less.
        quality_spread: the sd of the log of a click chance, from search to search. It is from 0.1 to 2.
    """

    def __init__(
        self,
        searches: ArrayLike,
        click_chances: ArrayLike,
        visibility: ArrayLike = VISIBILITY,
        price: str = "second",
        reserve: ArrayLike = 0.0,
        quality_spread: float = 0.5,
    ) -> None:
        self.click_chances = checks.floats("click_chances", click_chances).copy()
        chances = self.click_chances
        if chances.ndim != 2 or not chances.size or not ((chances > 0) & (chances <= 1)).all():
            raise SafeBidError("click_chances needs a row per bidder, with a chance above 0 and up to 1 per keyword")
        bidders, keywords = chances.shape
        self.searches = checks.per_subcampaign("searches", searches, keywords)
        limits.check_limit("bidders", bidders, limits.MAX_BIDDERS)
        limits.check_limit("bidders × searches a day", int(bidders * self.searches.sum()), limits.MAX_ARENA_DRAWS)
        self.visibility = seen = checks.floats("visibility", visibility).copy()
        if seen.ndim != 1 or not len(seen) or not ((seen > 0) & (seen <= 1)).all() or (np.diff(seen) > 0).any():
            raise SafeBidError("visibility needs a share above 0 and up to 1 for each slot, none above the one before")
        limits.check_limit("slots", len(seen), limits.MAX_SLOTS)
        if price not in PRICES:
            raise unknown_name("price", price, PRICES)
        self.price = price
        self.quality_spread = checks.number("quality_spread", quality_spread)
        if not 0.1 <= self.quality_spread <= 2:
            raise SafeBidError(f"quality_spread must be from 0.1 to 2, got {quality_spread:g}")
        self._least_scores = checks.per_subcampaign("reserve", reserve, keywords) * chances.mean(axis=0)

    def curves(self, bids: Floats, grids: Floats) -> Floats:
        """Each bidder's expected clicks and spend at each bid of its grids, if the others bid their `bids`.

        `bids` is (bidders, keywords) and `grids` (bidders, keywords, bids). The result is (bidders, 2, keywords, bids).
        """
        spread = self.quality_spread
        medians = self.click_chances * np.exp(-(spread**2) / 2)
        with np.errstate(divide="ignore"):
            centres = np.log(bids * medians)
            own_centres = np.log(grids * medians[..., None])
        curves = np.empty((len(grids), 2, *grids.shape[1:]))
        for keyword, reserve in enumerate(self._least_scores):
            seen, paid = keyword_curves(centres[:, keyword], own_centres[:, keyword], spread, reserve, self.visibility)
            clicks = self.click_chances[:, keyword, None] * seen
            curves[:, 0, keyword] = clicks
            curves[:, 1, keyword] = paid if self.price == "second" else clicks * grids[:, keyword]
        return curves * self.searches[:, None]

    def sample(self, rng: np.random.Generator, bids: Floats) -> Floats:
        """One day's clicks and spend, (bidders, 2, keywords). The draws do not depend on the bids."""
        bidders, keywords = bids.shape
        slots = min(len(self.visibility), bidders)
        seen = np.empty((bidders, 2, keywords))
        for keyword, searches in enumerate(rng.poisson(self.searches)):
            luck = rng.lognormal(-(self.quality_spread**2) / 2, self.quality_spread, (searches, bidders))
            chances = self.click_chances[:, keyword] * luck
            scores = chances * bids[:, keyword]
            ranking = np.argsort(-scores, axis=1)[:, : slots + 1]
            ranked = np.zeros((searches, slots + 1))
            ranked[:, : ranking.shape[1]] = np.take_along_axis(scores, ranking, axis=1)
            winners = ranking[:, :slots]
            quality = np.take_along_axis(chances, winners, axis=1)
            is_shown = ranked[:, :slots] > self._least_scores[keyword]
            # Rounding at random is a click with that chance, and keeps the mean even where a chance passes 1.
            clicks = np.floor(self.visibility[:slots] * quality + rng.random(winners.shape)) * is_shown
            if self.price == "second":
                prices = np.maximum(ranked[:, 1:], self._least_scores[keyword]) / quality
            else:
                prices = bids[winners, keyword]
            for row, amounts in enumerate((clicks, clicks * prices)):
                seen[:, row, keyword] = np.bincount(winners.ravel(), amounts.ravel(), bidders)
        return seen
