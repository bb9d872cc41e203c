"""The first days: finding the price level without blowing the budget. It goes by the spend seen, not by a model.

All subcampaigns bid one `level` of their break-even bids. The level rises only as far as one of two things allows:

- Steepness. The log of spend is taken to be concave in the log of the level, so its last slope bounds its next.
- Scouts. Until there is a slope, a quarter of the subcampaigns try higher levels. If winning everything costs four
  budgets, they risk one. A level at which they spent little is cleared for all.
"""

import math

import numpy as np
from scipy.optimize import isotonic_regression

from safebid_agents.observations import Day
from safebid_agents.posterior import MARGIN
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.probing import TRIFLE, won_nothing
from safebid_agents.rules.selection import unpaused
from safebid_agents.tables import break_even_bids
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

FIRST_BID = 0.025  # of the top bid: below the prices of any market whose grid is meant to be used
AIM = 0.7  # of the budget: what a step would spend, were the slope to hold
ENOUGH = 0.3  # of the budget: by then the curves show, and the model takes over
SHORTEST, LONGEST = 2, 8  # days with clicks: a slope needs two
LEAP, LONGEST_LEAP = 3.2, 0.2  # the most that a day's step may be: times the level, and as a share of the top

# Elasticities of spend. Until one is measured it is that of rivals bunched within a fifth; without scouts that would
# take weeks, so it is an ordinary auction's. A measured one is at least the third, and its rise counts a fifth more.
STEEPEST, STEEPEST_UNSCOUTED, GENTLEST, NOISE = 12.0, 3.0, 2.0, 0.2

SCOUTS, FEWEST_SCOUTS = 0.25, 2  # their share of the subcampaigns; one alone says more of itself than of the account
MOST_RUNGS = 5  # levels scouted in a day; more scouts share them, which evens out their sizes
LITTLE = 0.25  # of the budget: a level is cleared if all together would spend less there,
BAND = 1.35  # but is divided by this, as the scouts' prices differ from the others'


class Opening:
    """Spend is in budgets throughout. It ends for good, at the latest on a day whose bids it did not choose."""

    def __init__(self, campaign: Campaign, scouts: float = SCOUTS) -> None:
        self._campaign, self._unit = campaign, break_even_bids(campaign)
        count, tops = campaign.n_subcampaigns, campaign.bid_table[:, -1]
        self._top_level = float(ratio(tops, self._unit).max())
        self._scout_count = int(scouts * count) if scouts * count >= FEWEST_SCOUTS else 0
        self._steepest = STEEPEST if self._scout_count else STEEPEST_UNSCOUTED
        first_bid = FIRST_BID / 2 if self._scout_count else FIRST_BID  # scouts make a low start cheap
        self._level = min(first_bid * float(ratio(tops.sum(), self._unit.sum())), 1.0)
        self._seen: list[tuple[float, float, int]] = []  # a level, what all would spend there, and how many tried it
        self._ceiling = math.inf  # the lowest level that scouts found dear
        self._last_bids, self._last_spend = np.zeros((2, count))  # the bids are 0 for scouts
        self._days = self._days_with_clicks = 0
        self._over = False

    def goes_on(self, bounds: Bounds, last: Ints) -> bool:
        if not self._over and self._days_with_clicks >= SHORTEST:
            mean, sd = bounds.totals(last)
            self._over = bool(mean[MARGIN] < -sd[MARGIN])  # plainly under the floor
        return not self._over

    def bids(self) -> Ints:
        return unpaused(self._campaign, self._levels() * self._unit)

    def chose(self, day: Day) -> bool:
        return not self._over and np.array_equal(self._campaign.nearest_action(day.bids), self.bids())

    def probe(self, highest: Floats) -> Floats:
        """The lowest bids seen to spend something, or else half of the `highest` tried."""
        levels = [level for level, spend, _ in self._seen if spend > TRIFLE]
        return min(levels) * self._unit if levels else np.maximum(highest / 2, FIRST_BID * self._unit)

    def observe(self, day: Day) -> None:
        if not self.chose(day):
            self._over |= bool(day.bids.any())
            return
        # Each subcampaign's spend, as if all had spent that.
        spend, levels = len(day.spend) * day.spend / self._campaign.budget, self._levels()
        self._seen += [(one, spend[levels == one].mean(), int((levels == one).sum())) for one in np.unique(levels)]
        at_level, led_bids = spend[levels == self._level].mean(), day.bids * (levels == self._level)
        slope = self._measured_slope(led_bids, spend)

        self._days, self._days_with_clicks = self._days + 1, self._days_with_clicks + (not won_nothing(day))
        enough = at_level >= ENOUGH and self._days >= SHORTEST
        self._over = enough or self._days_with_clicks >= LONGEST or self._level >= self._top_level
        self._climb(self._level * (AIM / max(at_level, TRIFLE)) ** (1 / (slope or self._steepest)))
        if slope or (at_level > TRIFLE and self._ceiling < math.inf):
            self._scout_count = 0
        self._last_bids, self._last_spend = led_bids, spend

    def _measured_slope(self, bids: Floats, spend: Floats) -> float | None:
        raised = (self._last_bids > 0) & (bids > self._last_bids)
        if not raised.any() or self._last_spend[raised].mean() <= TRIFLE:
            return None
        rise = math.log(max(spend[raised].sum() / self._last_spend[raised].sum(), 1.0))
        step = np.log(bids[raised] / self._last_bids[raised]).mean()
        return float(np.clip((rise + NOISE) / step, GENTLEST, STEEPEST))

    def _climb(self, by_steepness: float) -> None:
        levels, spend, weights = np.array(sorted(self._seen)).T
        dear = isotonic_regression(spend, weights=weights).x > LITTLE
        cleared = levels[~dear].max(initial=0.0) / BAND
        self._level = min(max(min(by_steepness, LEAP * self._level), cleared), self._furthest())
        self._ceiling = levels[dear & (levels > self._level)].min(initial=math.inf)

    def _furthest(self) -> float:
        """Up to the break-even bids, no auction can break the ROI floor."""
        leap = min(LEAP * self._level, self._level + LONGEST_LEAP * self._top_level)
        return min(max(1.0, leap), self._top_level)

    def _levels(self) -> Floats:
        """The scouts are spread through the campaign, and are others each day."""
        count, rungs = self._campaign.n_subcampaigns, min(self._scout_count, MOST_RUNGS)
        levels, bracketed = np.full(count, self._level), self._ceiling < math.inf
        high = self._ceiling if bracketed else 1.0 if self._level < 1 else self._furthest()
        if rungs and high > self._level:
            order = np.arange(self._scout_count)
            ladder = np.geomspace(self._level, high, rungs + 1 + bracketed)[1:]
            levels[(order * count // len(order) + self._days) % count] = ladder[order % rungs]
        return levels


class NoOpening(Opening):
    def __init__(self, campaign: Campaign) -> None:
        super().__init__(campaign)
        self._over = True
