"""What a click is worth, where the campaign does not know: its sales per click, times the size of a sale.

Both are pooled across subcampaigns (rates.py), so one large sale, or a few clicks without any, change little. Sales per
click are expected to grow with a subcampaign's first bid, since people bid more for what sells. Later bids are no such
evidence, as they answer to the same sales. The account's daily totals show the lag of the sales (lag.py), and how their
rate moves over time (timeline.py).
"""

from typing import NamedTuple

import gpytorch
import numpy as np
import torch
from scipy.special import softmax, xlogy

from safebid_agents.beliefs import Values
from safebid_agents.days import Days
from safebid_agents.models.lag import Lags
from safebid_agents.models.rates import Pooling, Rates, pooled_rate
from safebid_agents.models.settings import ModelSettings
from safebid_agents.models.timeline import Spans, Timeline, steps_for
from safebid_agents.models.torch_state import inference
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import centred_logs, ratio
from safebid_gym.internal.checks import Floats

# Until a sale has shown its size, sales are taken to be this rare, so that a wait for the first one says little.
RAREST_SALES = 0.002  # per click
USUAL_SALES = 0.05  # per click; it gives the size of a sale where a single row of revenue cannot
SIZES = Pooling(level_sd=1.0, slope=0.0, slope_sd=0.2, shape=20.0)  # one account's sales are much alike in size
PRIOR_SALES = 3.0  # a sale's sd is taken to equal its mean, as if so many sales had shown that
LEVEL_DAYS = 121  # the account's rate is followed over so many last days


class Level(NamedTuple):
    """The account's sales per click over time."""

    exposure: Floats  # for each row, how many clicks of the next day would have sold what one of its clicks has shown
    effects: Floats  # the log of the rate over the next day's, for each row and then each coming day
    variances: Floats  # of the log of the next day's rate, and of the coming days' average, over the past's


class ValueModel(gpytorch.Module):
    """`given_sd` is how unsure the campaign's own values are, as a share of each."""

    def __init__(self, campaign: Campaign, ahead: int, report_age: float | None, settings: ModelSettings) -> None:
        super().__init__()
        self._campaign, self._ahead, self._settings = campaign, ahead, settings
        self._report_age = None if report_age is None else checks.number("report_age", report_age)
        self.timeline = Timeline(torch.tensor([settings.value_share], dtype=torch.float64), campaign.period, settings)
        self.given_sd = np.zeros(campaign.n_subcampaigns)

    def fit(self, days: Days) -> Values:
        settings, guess, nothing = self._settings, self._campaign.value_per_click, 0 * self.given_sd
        if self._campaign.values_known or not guess.any():
            return Values(guess, self.given_sd, nothing, nothing, 0.0, np.ones(len(days)), np.ones(1))
        if not len(days):
            own_sd, shared_sd = nothing + settings.value_shape**-0.5, nothing + settings.value_guess
            return Values(guess, own_sd, shared_sd, shared_sd, 1 / RAREST_SALES, np.ones(0), np.ones(1))

        clicks = days.clicks.clip(0) * days.exposure[:, None]
        revenue = days.revenue.clip(0) * days.lengths[:, None]
        sales, are_counted = _sales_in(days, clicks, revenue)
        sold, earned = days.weights @ sales, days.weights @ revenue
        size = float(ratio(earned.sum(), sold.sum())) or guess.mean() / RAREST_SALES
        covariate = centred_logs(ratio(days.first_bids, guess))
        prior = Pooling(settings.value_guess, settings.value_by_bid, settings.value_by_bid, settings.value_shape)

        # Clicks are weighed by their subcampaigns' rates. Else a shift toward poor ones would look like late sales.
        guessed = clicks.sum(axis=0) * guess / size
        shrinkage = settings.value_shape * (guessed.sum() + 1) / (sales.sum() + 1)
        rough_rates = guess / size * (sales.sum(axis=0) + settings.value_shape) / (guessed + shrinkage)
        with inference():
            level = self._level(days, clicks @ rough_rates + 1e-9, sales.sum(axis=1), guessed.sum() + 1e-9)
        rate = pooled_rate(sold, level.exposure @ clicks, guess / size, covariate, prior)

        sizes, spread = Rates(nothing + size, nothing, nothing), 0.0
        if are_counted and earned.any():
            squares = ratio((revenue / size - sales) ** 2, sales).sum()
            spread = (squares + PRIOR_SALES) / (np.count_nonzero(sales) - 1 + PRIOR_SALES)
            if (days.lengths > 1).all():  # a few totals cannot tell how sales vary from how subcampaigns do
                spread = min(spread, 1.0)
            # The revenue of n sales has the variance n × size² × spread. In this unit, that is a Poisson count's.
            sizes = pooled_rate(earned / (size * spread), sold / (size * spread), sizes.mean, covariate, SIZES)
        own_sd = np.sqrt(np.log1p(rate.own_sd**2) + np.log1p(sizes.own_sd**2) + self.given_sd**2)
        shared_sd, period_sd = np.sqrt(rate.shared_sd**2 + sizes.shared_sd**2 + level.variances[:, None])
        past, coming = np.split(np.exp(level.effects), [len(days)])
        noise = float((1 + spread) / rate.mean.mean())
        return Values(rate.mean * sizes.mean, own_sd, shared_sd, period_sd, noise, past, coming)

    def _level(self, days: Days, worth: Floats, sales: Floats, guessed: float) -> Level:
        """A Gaussian process on the daily `sales`, under each lag. `worth` is what each row's clicks should sell."""
        lags, total = Lags(days, self._report_age), sales.sum()
        due = lags.due(worth)
        rates = (total + 0.5) / (due.sum(axis=1) + 0.5 * worth.sum() / (total + 1))  # that fit each lag best
        # A lag that needs a rate far from the campaign's guess is less likely.
        off_guess = np.log(rates * worth.sum() / guessed) ** 2 / (self._settings.value_guess**2 + 1 / (total + 1e-3))
        log_prior = lags.log_prior - off_guess / 2

        recent = days.recent(LEVEL_DAYS)
        rows, spans = len(recent), Spans(recent.numbers, recent.lengths)
        due, sales = rates[:, None] * due[:, -rows:] + 0.01, sales[-rows:]
        # Signed roots of the deviance are close to standard normal, also for small counts.
        deviance = 2 * (xlogy(sales, sales / due) - sales + due).clip(0)
        residuals = (np.sign(sales - due) * np.sqrt(deviance) + 1 / (6 * np.sqrt(due + 0.2))) * np.sqrt(recent.weights)
        coming = spans.coming(self._campaign.period or 1, self._ahead)
        terms, new = self.timeline.terms(spans, coming), self.timeline.move_on(spans)[1]
        belief = softmax(log_prior - (residuals**2).sum(axis=1) / 8)  # a wide start, as drift is not yet allowed for
        for _ in range(1 + steps_for(new, rows) // 2 + 1):
            # A row's sales show the rates of the days on which their clicks came.
            sources = (lags.arrivals(belief) * worth)[-rows:, -rows:]
            slopes = np.sqrt((belief @ due + sales) / 2 * recent.weights)
            design = np.pad(ratio(sources, sources.sum(axis=1, keepdims=True)), ((0, 0), (0, len(coming.ends))))
            design *= slopes[:, None]
            prior = self.timeline.covariance(terms)[0].numpy() + 1.0  # the constant leaves the level free
            with_sales = design @ prior
            inverse = np.linalg.inv(with_sales @ design.T + np.eye(rows))
            alphas = residuals @ inverse
            belief = softmax(log_prior - (alphas * residuals).sum(axis=1) / 2)
            alpha, precision = belief @ alphas @ design, design.T @ inverse @ design
            self.timeline.learn(terms, torch.tensor(alpha)[None], torch.tensor(precision)[None])

        average = slopes @ design / (slopes @ slopes)
        effects = alphas @ with_sales
        effects -= (effects @ average)[:, None]
        is_coming = np.arange(len(prior)) >= rows
        contrasts = np.array([np.arange(len(prior)) == rows, is_coming / is_coming.sum()]) - average
        posterior = prior - with_sales.T @ inverse @ with_sales
        next_logs = np.log(rates) + effects[:, rows]
        variances = (contrasts @ posterior * contrasts).sum(axis=1) + belief @ (next_logs - belief @ next_logs) ** 2
        shown = lags.shown(days.weights)
        matured = shown @ worth + 1e-12
        exposure = belief @ (shown / matured[:, None]) * np.exp(belief @ (np.log(matured) - effects[:, rows]))
        effects = belief @ effects
        return Level(exposure, np.pad(effects - effects[rows], (len(days) - rows, 0)), variances.clip(0))


def _sales_in(days: Days, clicks: Floats, revenue: Floats) -> tuple[Floats, bool]:
    """The number of sales in each cell, and whether the conversions gave it.

    Where some revenue has no conversion, it is all divided into orders of one size: its variance over its mean.
    """
    conversions = np.nan_to_num(days.conversions).clip(0) * days.lengths[:, None]
    if conversions[revenue > 0].all():
        return conversions, True
    totals, shares = revenue.sum(axis=0), ratio(clicks, clicks.sum(axis=0))
    scatter, expected = ((revenue - totals * shares) ** 2).sum(), (totals * shares * (1 - shares)).sum()
    usual = min(np.median(revenue[revenue > 0]), float(ratio(revenue.sum(), USUAL_SALES * clicks.sum(), np.inf)))
    size = float(ratio(scatter, expected, if_empty=usual))
    return revenue / max(size, 1e-9 * revenue.sum()), False
