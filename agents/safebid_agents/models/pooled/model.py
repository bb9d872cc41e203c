"""The pooled model: clicks, price per click and value per click, each learned across all keywords."""

import numpy as np
from numpy.typing import NDArray

from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.models.pooled import priors
from safebid_agents.models.pooled.factors import Exact, Factor, Response, known
from safebid_agents.models.pooled.ledger import Ledger
from safebid_agents.models.pooled.money import in_money
from safebid_agents.models.pooled.regression import MOST_STEPS, Data, Regression
from safebid_agents.models.pooled.sales import value_factors
from safebid_agents.observations import read_day
from safebid_agents.posterior import JointPosterior
from safebid_agents.tables import break_even_bids, spending_level
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

CURVE_DAYS = 156  # that the curves are fitted to: older ones say little of a drifting level
SALES_DAYS = 730
RECENT_DAYS = 28
SETTLING_DAYS = 10
BUSY = 8  # keywords with a click on a usual day: then a day with none is no chance
UNCLICKED_SPEND = 0.05  # where more than this share of spend comes on days without a click, impressions are paid for


class PooledModel:
    """Args:
    usual_bids: where each keyword is taken to stand on the shared response. By default the mean of its bids in the
        campaign's past, or with no past, bids in proportion to the values, at the level where
        the first days spent.
    by_click_day: whether sales are credited to their click's day, as in reports.
    settled_days: for how long after its last day such a report went on taking in sales.
    """

    learns_values = True

    def __init__(
        self,
        campaign: Campaign,
        kernel: KernelRecipe = priors.RESPONSE_KERNEL,
        *,
        usual_bids: Floats | None = None,
        by_click_day: bool = False,
        settled_days: int = 0,
    ) -> None:
        self.campaign, self._usual_bids, self._by_click_day = campaign, usual_bids, by_click_day
        self._settled_days = settled_days
        self._ledger = Ledger(CURVE_DAYS if campaign.values_known else SALES_DAYS)
        self._counts, self._click_rate, self._price = (
            Regression(prior, kernel, campaign.n_subcampaigns)
            for prior in (priors.COUNTS, priors.CLICK_RATE, priors.PRICE)
        )
        self._steps_due = MOST_STEPS
        self._posterior: JointPosterior | None = None

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is not None:
            self._ledger.add(day)
            # One of Newton's steps a day keeps up, but early days move the fit far.
            self._steps_due = min(self._steps_due + 1 + MOST_STEPS // len(self._ledger), MOST_STEPS)
            self._posterior = None

    def forget(self, factor: float) -> None:
        self._ledger.weights *= factor
        self._steps_due = max(self._steps_due, 1)
        self._posterior = None

    def posterior(self) -> JointPosterior:
        if self._posterior is None:
            self._posterior = self.posterior_on(self.campaign)
        return self._posterior

    def posterior_on(self, campaign: Campaign) -> JointPosterior:
        """On the grids of another campaign with the same keywords."""
        usual, bids = self._usual(), campaign.bid_table
        clicks, price = self._click_factors(bids), Response(self._price, bids, usual)
        recent = mean_bids(self._ledger.table("bids", RECENT_DAYS), usual) if len(self._ledger) else usual
        surest = np.minimum((bids < recent[:, None]).sum(axis=1), campaign.grid_sizes - 1)
        return in_money(campaign, clicks, price, self.value_factors(), surest)

    def clicks_to_come(self, bids: Floats, days: int) -> tuple[Floats, float]:
        """Each keyword's expected clicks over the next days at `bids`, and the sd of their total, noise included."""
        rate, *others = self._click_factors(bids[:, None], days)
        clicks = days * np.prod([factor.mean[:, 0] for factor in (rate, *others)], axis=0) * (bids > 0)
        common = rate.covariance(clicks[None], np.zeros(len(bids), np.int64))[0, :, 0] @ clicks
        a, b = self.regressions()[-2].noise
        return clicks, float(np.sqrt(common + clicks**2 @ (rate.own_variance[:, 0] + b / days) + a * clicks.sum()))

    def values(self) -> tuple[Floats, Floats]:
        """Each keyword's value per click, and its standard deviation."""
        factors = self.value_factors()
        mean = np.prod([factor.mean[:, 0] for factor in factors], axis=0)
        return mean, mean * np.sqrt(sum(factor.own_variance + factor.common_variance() for factor in factors))[:, 0]

    def value_factors(self) -> list[Factor]:
        guess = self.campaign.value_per_click
        if self.campaign.values_known or not len(self._ledger):
            return [known(guess, 0.0 if self.campaign.values_known else 1.0)]
        return value_factors(self._ledger, guess, self._usual(), self._by_click_day, self._settled_days)

    def _click_factors(self, bids: Floats, days: int | None = None) -> list[Factor]:
        *before, rate = (Response(fit, bids, self._usual(), days) for fit in self.regressions()[:-1])
        return [rate, *(Exact(shown.mean / np.exp(shown.average_day)) for shown in before)]

    def _usual(self) -> Floats:
        """They settle after the past, or else the first days: each move has the response learned anew."""
        if self._usual_bids is not None:
            return self._usual_bids
        campaign, ledger = self.campaign, self._ledger
        usual = break_even_bids(campaign)
        if len(ledger) and campaign.past_days:
            usual = mean_bids(ledger.table("bids"), usual)
        elif len(ledger):
            usual = usual * spending_level(ledger.table("bids") / usual[:, None], ledger.table("spend"))
        if len(ledger) >= (campaign.past_days or SETTLING_DAYS):
            self._usual_bids = usual
        return usual

    def regressions(self) -> list[Regression]:
        """Fitted to the days so far: those whose product is the clicks, and last the price's."""
        by_impressions = bool(len(self._ledger)) and self._ledger.has("impressions")
        if self._steps_due:
            self._fit(by_impressions)
            self._steps_due = 0
        return [self._counts, self._click_rate, self._price] if by_impressions else [self._counts, self._price]

    def _fit(self, by_impressions: bool) -> None:
        ledger, usual = self._ledger, self._usual()
        steps = self._steps_due if len(ledger) > SETTLING_DAYS else MOST_STEPS
        if len(ledger):
            bids, clicks, spend = (ledger.table(key, CURVE_DAYS) for key in ("bids", "clicks", "spend"))
            days, weights = ledger.numbers[-CURVE_DAYS:], ledger.weights[-CURVE_DAYS:]
            bids = bids * ~_outages(bids, clicks + spend)
        else:
            bids = clicks = spend = np.zeros((len(usual), 1))
            days, weights = np.zeros(1), np.ones(1)

        def fit(regression: Regression, amounts: Floats, exposure: Floats | float = 1.0) -> Floats:
            regression.fit(Data(amounts, np.where(bids > 0, exposure, 0.0), bids, usual, days, weights), steps)
            return regression.fitted

        if by_impressions:
            impressions = np.maximum(ledger.table("impressions", CURVE_DAYS), clicks)
            # Impressions come in bursts that bring few clicks, so they only give the clicks' curves a start.
            usual_impressions = fit(self._counts, impressions) / np.exp(self._counts.day_effects)
            expected_clicks = fit(self._click_rate, clicks, usual_impressions)
        else:
            expected_clicks = fit(self._counts, clicks)
        unclicked = ratio((spend * (clicks == 0)).sum(axis=0) @ weights, spend.sum(axis=0) @ weights)
        paid_for = expected_clicks if unclicked > UNCLICKED_SPEND else clicks
        fit(self._price, ratio(spend, bids), paid_for)


def mean_bids(bids: Floats, otherwise: Floats) -> Floats:
    """Each keyword's geometric mean, from bids of shape (keywords, days); `otherwise` where it was always paused."""
    played = bids > 0
    return np.exp(ratio(np.log(np.where(played, bids, 1.0)).sum(axis=1), played.sum(axis=1), np.log(otherwise)))


def _outages(bids: Floats, activity: Floats) -> NDArray[np.bool_]:
    """The days with nothing at all, at bids that otherwise keep the account busy. It was switched off then."""
    level, active = bids.sum(axis=0), activity.any(axis=0)
    if (np.count_nonzero(activity[:, active], axis=0) < BUSY).sum() >= active.sum() / 2:
        return np.zeros_like(active)
    return ~active & (level >= 0.9 * level[active].min())  # bids a tenth lower would still bring some
