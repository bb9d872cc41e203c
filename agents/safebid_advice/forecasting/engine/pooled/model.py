"""The pooled model: clicks and the price of a click, each learned across all keywords."""

from typing import Any

import numpy as np

from safebid_advice.forecasting.engine.evidence import CURVE_DAYS, Evidence
from safebid_advice.forecasting.engine.pooled import priors
from safebid_advice.forecasting.engine.pooled.regression import DAY_SCALES, MOST_STEPS, Data, Regression
from safebid_advice.forecasting.engine.pooled.response import response_of
from safebid_advice.forecasting.engine.posterior import Curves
from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.tables import break_even_bids, first_week_bids, mean_bids, spending_level
from safebid_gym import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints

RECENT_DAYS = 7  # most is known about the bids of this many latest days
SETTLING_DAYS = 10  # from a cold start, the usual bids are fixed after so many
EARLY_STEPS = 5  # Newton's steps on each of the first `SETTLING_DAYS` days. Later, one a day keeps up
UNCLICKED_SPEND = 0.05  # where more than this share of spend comes on days without a click, impressions are paid for


class PooledModel:
    """Learns all keywords' curves together. Each fit starts from the last one.

    `usual_bids` say where each keyword stands on the response: the curve over bids that all keywords share. By default
    they are its bids in the first week of the campaign's past. With no past, they are in proportion to the values, at
    the level where the first days spent.
    """

    def __init__(
        self, campaign: Campaign, kernel: KernelRecipe = priors.RESPONSE_KERNEL, *, usual_bids: Floats | None = None
    ) -> None:
        self._usual_bids = usual_bids
        self._counts = Regression(priors.COUNTS, kernel, campaign.n_subcampaigns)
        self._click_rate = Regression(priors.CLICK_RATE, kernel, campaign.n_subcampaigns)
        self._price = Regression(priors.PRICE, kernel, campaign.n_subcampaigns)
        self._days_fitted = -1

    def curves(self, evidence: Evidence) -> Curves:
        evidence = evidence.last(CURVE_DAYS)
        campaign = evidence.campaign
        bids = campaign.bid_table
        usual = self._usual(evidence)
        if evidence.count != self._days_fitted:
            self._fit(evidence, usual)

        click_fit = self._click_rate if evidence.has("impressions") else self._counts
        rate = response_of(click_fit, bids, usual)
        clicks = rate.mean
        if evidence.has("impressions"):
            shown = response_of(self._counts, bids, usual)
            clicks = clicks * shown.mean / np.exp(shown.average_day)
        price = response_of(self._price, bids, usual)

        # A higher bid never wins less, nor pays less for a click.
        recent = mean_bids(evidence["bids"][-RECENT_DAYS:], usual)
        anchor = np.abs(bids - recent[:, None]).argmin(axis=1)
        clicks = _rising(clicks, anchor) * (bids > 0)
        spend = clicks * _rising(price.mean * bids, anchor)

        # An error in the clicks moves the spend too. One in their price moves only the spend.
        by_clicks = np.array([clicks, spend])
        by_price = np.array([np.zeros_like(spend), spend])
        own = [by_clicks * rate.own_sd, by_price * price.own_sd * np.sqrt(1 + rate.own_sd**2)]
        shared = [by_clicks * rate.shared_sd, by_price * price.shared_sd]
        weekday, shock, _ = click_fit.scales[DAY_SCALES] ** 2
        additive = np.diag([evidence.additive_noise("clicks"), evidence.additive_noise("spend")])
        noise = [
            by_clicks * np.sqrt(ratio(click_fit.noise[0], clicks) + click_fit.noise[1] + weekday + shock),
            by_price * np.sqrt(ratio(self._price.noise[0] * bids, spend)),
            *(source[:, None, None] * (bids > 0) for source in additive if source.any()),
        ]
        return Curves(by_clicks, np.array(own), np.array(shared), np.array(noise))

    def _usual(self, evidence: Evidence) -> Floats:
        """The usual bids. They are fixed once the campaign's past, or else `SETTLING_DAYS` days, has been read.

        They are fixed so soon because the response must be learned anew whenever they move.
        """
        if self._usual_bids is not None:
            return self._usual_bids
        campaign = evidence.campaign
        usual = break_even_bids(campaign)
        if campaign.past_days:
            usual = first_week_bids(evidence["bids"], usual)
        elif len(evidence):
            usual = usual * spending_level(evidence["bids"] / usual, evidence["spend"])
        if evidence.count >= (campaign.past_days or SETTLING_DAYS):
            self._usual_bids = usual
        return usual

    def _fit(self, evidence: Evidence, usual: Floats) -> None:
        steps = (evidence.count - self._days_fitted) * (EARLY_STEPS if evidence.count <= SETTLING_DAYS else 1)
        if self._days_fitted <= 0 and evidence.count > 1:
            steps = MOST_STEPS
        self._days_fitted = evidence.count

        def table(key: str) -> Any:
            """The evidence's table as (keywords, days). Before the first day, it has one day with all paused."""
            return evidence[key].T if len(evidence) else np.zeros((len(usual), 1))

        days = evidence.numbers if len(evidence) else np.zeros(1)
        weights = evidence.weights if len(evidence) else np.ones(1)
        period_lengths = evidence.period_lengths if len(evidence) else np.ones(1)
        bids = table("bids") * (weights > 0)
        clicks = table("clicks")
        spend = table("spend")

        click_noise = evidence.additive_noise("clicks") ** 2
        spend_noise = evidence.additive_noise("spend") ** 2

        def fit(regression: Regression, amounts: Floats, exposure: Any = 1.0, additive_variance: Any = 0.0) -> Floats:
            exposure = np.where(bids > 0, exposure, 0.0)
            data = Data(amounts, exposure, bids, usual, days, weights, additive_variance, period_lengths)
            regression.fit(data, min(steps, MOST_STEPS))
            return regression.fitted

        if evidence.has("impressions"):
            impressions = np.maximum(table("impressions"), clicks)
            # Impressions come in bursts that bring few clicks, so they only give the clicks' curves a start.
            usual_impressions = fit(self._counts, impressions) / np.exp(self._counts.day_effects)
            expected_clicks = fit(self._click_rate, clicks, usual_impressions)
        else:
            expected_clicks = fit(self._counts, clicks, additive_variance=click_noise)
        unclicked = ratio((spend * (clicks == 0)).sum(axis=0) @ weights, spend.sum(axis=0) @ weights)
        paid_for = expected_clicks if unclicked > UNCLICKED_SPEND or click_noise else clicks
        fit(self._price, ratio(spend, bids), paid_for, ratio(spend_noise, bids**2))


def _rising(table: Floats, anchor: Ints) -> Floats:
    """The table with rows that never fall. Each is mended outward from its `anchor` cell, where most is known."""
    offset = np.arange(table.shape[1]) - anchor[:, None]
    upward = np.maximum.accumulate(np.where(offset >= 0, table, 0.0), axis=1)
    downward = np.minimum.accumulate(np.where(offset <= 0, table, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.where(offset >= 0, upward, downward)
