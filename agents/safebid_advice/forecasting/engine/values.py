"""What a click is worth: sales per click, pooled across keywords and allowing for their lag, times a sale's value.

Where the campaign knows its values, they are used. Otherwise this one model learns them, whichever model has the
curves.

Sales per click are gamma around a line in the keyword's first bid, since people bid more for what sells. Later bids
are no such evidence: they answer to the same sales that are being judged, so luck would count twice. Recent clicks
count only for the sales that would be known by now, and the lag is learned from the daily totals (lag.py). A sale's
value is pooled too, with a spread that is learned, so that one large sale does not make a keyword look like the best.
Unless whole conversions account for all of the revenue, it is counted in orders of one size.
"""

from typing import NamedTuple

import numpy as np

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.lag import Matured, matured_clicks
from safebid_advice.forecasting.engine.posterior import Values
from safebid_agents.models.rates import SHAPES, log_evidence
from safebid_agents.tables import break_even_bids, first_bids
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

USUAL_RATE = 0.04  # sales per click, until there are any: 0.012 to 0.14 in real accounts
USUAL_SPREAD = 1.0  # a sale's sd over its mean, until there are sales: 0.37 to 2.6 in real accounts
PRIOR_SALES = 3.0  # `USUAL_SPREAD` counts as this many sales
GUESS_SD = 1.0  # the sd of the log of the first guess, both at sales per click and at a sale's value


class Pooling(NamedTuple):
    """The prior of a rate: log-linear in the keyword's first bid, times a gamma of its own."""

    slope: float
    slope_sd: float
    shape: float  # the gamma's most likely shape; its log has an sd of 1


RATES = Pooling(0.5, 0.5, 3.0)  # sales per click: people bid more for what sells
SIZES = Pooling(0.0, 0.2, 20.0)  # the value of a sale


def values_of(evidence: Evidence, sales_come_late: bool = True, spread: float | None = None) -> Values:
    """The campaign's own values if they are known. Otherwise its guess at them, updated by the sales seen.

    `spread` is a sale's sd over its mean, if that is not to be learned. Without `sales_come_late`, each day's
    sales are taken to be those of its `selling_clicks`.
    """
    campaign = evidence.campaign
    guess = campaign.value_per_click
    if campaign.values_known or not len(evidence):
        return Values(guess, np.full_like(guess, 0.0 if campaign.values_known else GUESS_SD), np.zeros_like(guess))
    clicks = evidence.selling_clicks.T.clip(0)
    revenue = evidence["revenue"].T.clip(0)
    opening_bids = first_bids(evidence["bids"], break_even_bids(campaign))
    sales, order_size = sales_of(evidence)
    usual_rate = USUAL_RATE if order_size is None else guess.mean() / order_size
    if sales_come_late:
        matured = matured_clicks(evidence.numbers, evidence.weights, clicks, sales)
    else:
        matured = Matured(clicks @ evidence.weights, error=0.0, lag=np.ones(1))
    sold = sales @ evidence.weights
    earned = revenue @ evidence.weights
    relative_guess = ratio(guess, guess.mean())
    covariate = np.log(opening_bids / np.where(guess > 0, relative_guess, 1.0))
    covariate = covariate - covariate.mean()
    rate = pooled_rate(sold, matured.clicks, usual_rate * relative_guess, covariate, RATES)
    usual_size = float(ratio(earned.sum(), sold.sum(), if_empty=guess.mean() / usual_rate))
    sizes = Values(np.full_like(guess, usual_size), np.zeros_like(guess), np.zeros_like(guess))
    squared_spread = 0.0
    if order_size is None and earned.any():
        squared_spread = _squared_spread(sales, revenue) if spread is None else spread**2
        # Revenue given n sales has the variance n × (size × spread)²: in this unit, that of a Poisson count.
        unit = usual_size * squared_spread
        sizes = pooled_rate(earned / unit, sold / unit, sizes.mean, covariate, SIZES)
    # For independent X and Y of mean 1, 1 + Var[XY] = (1 + Var[X]) (1 + Var[Y]).
    own_variance = (1 + rate.own_sd**2) * (1 + sizes.own_sd**2) - 1
    shared_variance = rate.shared_sd**2 + sizes.shared_sd**2 + matured.error**2
    noise = float(ratio(1 + squared_spread, rate.mean.mean()))
    return Values(rate.mean * sizes.mean, np.sqrt(own_variance), np.sqrt(shared_variance), matured.lag, noise)


def sales_of(evidence: Evidence) -> tuple[Floats, float | None]:
    """The number of sales, (keywords, days), and the size of an order if one had to be assumed, or else None.

    The conversions are used if they really count the sales, but platforms also give fractions, and revenue with no
    conversion. Failing that, the revenue is divided into orders of one size.
    """
    revenue = evidence["revenue"].T.clip(0)
    if evidence.has("conversions"):
        sales = evidence["conversions"].T.clip(0)
        whole = not (sales % 1).any() or (evidence.served < 1).any()  # a day cut short leaves fractions too
        if sales.any() and whole and sales[revenue > 0].all():
            return sales, None
    size = _order_size(evidence.selling_clicks.T.clip(0), revenue)
    size = size or float(evidence.campaign.value_per_click.mean()) / USUAL_RATE
    return revenue / size, size


def pooled_rate(seen: Floats, exposure: Floats, guess: Floats, covariate: Floats, prior: Pooling) -> Values:
    """Each keyword's rate, where `seen` is Poisson with the mean rate × `exposure`.

    The prior is a gamma around `guess` times a log-linear function of `covariate`. The result averages over the gamma's
    shape.
    """
    design, shape = np.column_stack([np.ones_like(covariate), covariate]), SHAPES[:, None]
    centre, precision = np.array([0.0, prior.slope]), np.diag([GUESS_SD**-2, prior.slope_sd**-2])
    line = np.tile([np.log((seen.sum() + 1) / (exposure @ guess + 1)), prior.slope], (len(SHAPES), 1))
    for _ in range(8):  # Newton's steps, for every shape at once. Tables are (shapes, keywords)
        usual = guess * np.exp(line @ design.T)
        expected = exposure * usual
        shrinkage = shape / (shape + expected)  # how far a keyword's rate follows the line
        hessian = design.T @ ((shrinkage * expected)[..., None] * design) + precision
        gradient = (shrinkage * (seen - expected)) @ design - (line - centre) @ precision
        evidence = (log_evidence(shape, seen, expected) + seen * (line @ design.T)).sum(axis=1)
        evidence -= (((line - centre) @ precision * (line - centre)).sum(axis=1) + np.linalg.slogdet(hessian)[1]) / 2
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        if np.abs(step).max() < 1e-3:
            break
        line = line + step.clip(-1, 1)
    belief = evidence - np.log(SHAPES / prior.shape) ** 2 / 2
    belief = np.exp(belief - belief.max())
    belief /= belief.sum()

    rates = usual * (shape + seen) / (shape + expected)
    mean = belief @ rates
    own_variance = ratio(belief @ (rates**2 / (shape + seen)), mean**2)
    line_error = np.linalg.cholesky(np.tensordot(belief, np.linalg.inv(hessian), 1))
    shape_error = ratio(np.sqrt(belief)[:, None] * (rates - mean), mean).T
    loadings = np.hstack([(belief @ shrinkage)[:, None] * design @ line_error, shape_error])
    # What these errors do to the account's revenue adds up. The rest of them cancels, like a keyword's own.
    in_total = (exposure * mean) @ loadings
    shared_sd = loadings @ ratio(in_total, np.linalg.norm(in_total))
    own_variance += ((loadings**2).sum(axis=1) - shared_sd**2).clip(0)
    return Values(mean, np.sqrt(own_variance), shared_sd)


def _squared_spread(sales: Floats, revenue: Floats) -> float:
    """A sale's variance over its squared mean, from how far each keyword's days stray from the account's mean."""
    sold = sales > 0
    size = revenue[sold].sum() / sales[sold].sum()
    squares = (ratio(revenue[sold] - size * sales[sold], size) ** 2 / sales[sold]).sum()
    return float((squares + PRIOR_SALES * USUAL_SPREAD**2) / (sold.sum() - 1 + PRIOR_SALES))


def _order_size(clicks: Floats, revenue: Floats) -> float:
    """Revenue's variance over its mean, given the clicks: the size of an order, if all were alike."""
    totals, shares = revenue.sum(axis=1, keepdims=True), ratio(clicks, clicks.sum(axis=1, keepdims=True))
    scatter, expected = ((revenue - totals * shares) ** 2).sum(), (totals * shares * (1 - shares)).sum()
    return max(float(ratio(scatter, expected, if_empty=revenue.max())), 1e-9 * revenue.sum())
