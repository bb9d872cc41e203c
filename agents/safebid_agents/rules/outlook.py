"""Draws of the bids within reach, and the solver's answers on them."""

import numpy as np

from safebid_agents.beliefs import TINY, Beliefs
from safebid_agents.solving import Tables, best_choice, quick_solver
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

# The steps from the last bid, in its log. A bid may fall further than it may rise, since a cut is safe.
DOWN = -np.array([2.3, 1.1, 0.6, 0.33, 0.19, 0.11, 0.06, 0.025, 0.0])
UP = np.array([0.025, 0.06, 0.11, 0.18, 0.28, 0.43, 0.63, 0.9])
STRETCH = np.array([0, 0, 0, 0, 0.15, 0.4, 0.7, 0.85])  # how far each step up also goes toward the highest bids tried
RAISES = 3
OUTLIER = 3.0  # for the solver, a draw counts as at most so many times the median


def within_reach(model: Beliefs, campaign: Campaign, start: float) -> Ints:
    """The bids to choose among, (subcampaigns, columns): the lowest, and steps down and up from the last one.

    The steps up also reach the highest bid that the subcampaign has tried, or that most others have. One that has never
    run takes the share `start` of its usual bid, or of three break-even bids if that is less.
    """
    last, usual = model.days.last_bids, model.usual_bids
    break_even = np.where(campaign.value_per_click > 0, campaign.value_per_click, usual) / max(campaign.min_roi, TINY)
    centre = np.where(last > 0, last, start * np.minimum(usual, 3 * break_even))
    tried = model.days.bids.max(axis=0, initial=0.0)
    highest = np.maximum(tried, np.median(tried / usual) * usual)
    up = UP + STRETCH * np.log(np.maximum(highest / centre, 1))[:, None]
    bids = centre[:, None] * np.exp(np.hstack([np.tile(DOWN, (len(up), 1)), up]))
    grids = zip(bids, campaign.bids, strict=True)
    columns = np.array([np.interp(own, grid, np.arange(len(grid))) for own, grid in grids]).round().astype(int)
    columns = np.maximum(columns, campaign.bid_table[:, :1] == 0)
    # On a coarse grid, every step up goes at least to the next bid.
    columns[:, len(DOWN) :] = np.maximum(columns[:, len(DOWN) :], columns[:, len(DOWN) - 1, None] + 1)
    return np.minimum(np.pad(columns, ((0, 0), (1, 0))), campaign.grid_sizes[:, None] - 1)


class Outlook:
    """Draws at some increasing bids of each subcampaign. A choice is one of those columns for each subcampaign.

    Attributes:
        among: the bids' indices, (subcampaigns, columns).
        here: the choice nearest to the last bids.
        drawn: revenue and spend, (2, subcampaigns, columns, draws).
        typical: their means without the outliers, (2, subcampaigns, columns).
    """

    def __init__(self, model: Beliefs, campaign: Campaign, among: Ints, draws: int, rng: np.random.Generator) -> None:
        self.among, self.rows = among, np.arange(len(among))
        bids, last = np.take_along_axis(campaign.bid_table, among, 1), model.days.last_bids[:, None]
        self.here = np.where(last[:, 0] > 0, np.abs(bids - last).argmin(axis=1), among.shape[1] // 2)
        self.drawn = np.array([table.transpose(1, 2, 0) for table in model.draw(draws, rng, among)])
        half = draws // 2
        median = np.sqrt(self.drawn[..., :1] * self.drawn[..., half : half + 1])  # those two draws mirror each other
        self._make_rising()
        self._errors = np.minimum(self.drawn, OUTLIER * median)
        self.typical = self._errors.mean(axis=-1)
        self._errors -= self.typical[..., None]

    def of(self, tables: Floats, choices: Ints) -> Floats:
        """From tables (2, subcampaigns, columns, ...) to their entries (2, choices, subcampaigns, ...)."""
        return tables[:, self.rows, choices]

    def action(self, choice: Ints) -> Ints:
        return self.among[self.rows, choice]

    def revenue_sd(self) -> Floats:
        return np.sqrt(_squares(self._errors[0]) / self._errors.shape[-1])

    def single_raises(self, choice: Ints) -> Ints:
        """The few choices that add the most revenue per spend by raising one bid of `choice` to the next one."""
        higher = (self.among > self.action(choice)[:, None]).argmax(axis=1)
        revenue, spend = self.of(self.typical, higher) - self.of(self.typical, choice)
        best = np.argsort(-ratio(revenue, spend.clip(0)))[:RAISES]
        return np.where(best[:, None] == self.rows, higher, choice)

    def spreads(self, min_roi: float) -> "Spreads":
        return Spreads(np.array([self._errors[1], self._errors[0] - min_roi * self._errors[1]]))

    def _make_rising(self) -> None:
        """Spend cannot fall as a bid rises. Each draw is corrected outward from the last bid, the best known."""
        revenue, drawn = self.drawn
        spend = drawn.copy()
        for column in range(1, spend.shape[1]):
            above = (column > self.here)[:, None]
            np.maximum(spend[:, column], spend[:, column - 1], out=spend[:, column], where=above)
        for column in range(spend.shape[1] - 2, -1, -1):
            below = (column < self.here)[:, None]
            np.minimum(spend[:, column], spend[:, column + 1], out=spend[:, column], where=below)
        revenue *= spend / drawn.clip(TINY)
        drawn[:] = spend


class Spreads:
    """The standard deviations of the total spend and margin, as tables that the solver can sum."""

    def __init__(self, errors: Floats) -> None:
        self._errors, self._squares = errors, _squares(errors)

    def around(self, choice: Ints) -> Floats:
        """Shape (2, subcampaigns, columns). Their sums are exact for a choice that differs in one bid at most."""
        count, draws = len(choice), self._errors.shape[-1]
        chosen = self._errors[:, np.arange(count), choice]
        total = chosen.sum(axis=1, keepdims=True)
        others = total - chosen
        squares = _squares(others)[..., None] + 2 * (self._errors @ others[..., None])[..., 0] + self._squares
        return np.sqrt(squares.clip(0) / draws) - np.sqrt(_squares(total) / draws)[..., None] * (1 - 1 / count)


def best_within(objective: Floats, margin: Floats, spend: Floats, budget: float) -> Ints | None:
    """The choice with the highest objective whose margins add up to at least 0, and whose spends fit the budget."""
    return best_choice(Tables(objective, margin, spend), budget, 0.0, quick_solver)


def _squares(errors: Floats) -> Floats:
    return np.einsum("...d,...d->...", errors, errors)
