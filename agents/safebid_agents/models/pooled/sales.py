"""What a click is worth: sales per click, pooled across keywords and allowing for their lag, times a sale's value."""

from typing import NamedTuple

import numpy as np

from safebid_agents.models.pooled.factors import Factor, PerKeyword
from safebid_agents.models.pooled.gamma import SHAPES, log_evidence
from safebid_agents.models.pooled.lag import matured_clicks
from safebid_agents.models.pooled.ledger import Ledger
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

USUAL_RATE = 0.04  # sales per click, until there are any: 0.012 to 0.14 in real accounts
USUAL_SPREAD = 1.0  # a sale's sd over its mean, likewise: 0.37 to 2.6
PRIOR_SALES = 3.0  # the weight of that spread
GUESS_SD = 1.0  # of the log of the advertiser's guess at either factor


class Pooling(NamedTuple):
    """The prior of a rate: log-linear in the keyword's usual bid, times a gamma of its own."""

    slope: float
    slope_sd: float
    shape: float  # the gamma's most likely shape; its log has an sd of 1


RATES = Pooling(0.5, 0.5, 3.0)  # people bid more for what sells
SIZES = Pooling(0.0, 0.2, 20.0)


def value_factors(
    ledger: Ledger, guess: Floats, usual_bids: Floats, by_click_day: bool, settled_days: int
) -> list[Factor]:
    """`guess` is the advertiser's value per click. Without conversions, revenue is counted in orders of one size."""
    clicks, revenue = ledger.table("clicks"), ledger.table("revenue")
    conversions = _conversions(ledger, revenue)
    counted = conversions is not None
    if conversions is not None:
        sales, usual_rate = conversions, USUAL_RATE
    else:
        size = _order_size(clicks, revenue) or guess.mean() / USUAL_RATE
        sales, usual_rate = revenue / size, guess.mean() / size
    exposure, lag_error = matured_clicks(ledger.numbers, ledger.weights, clicks, sales, by_click_day, settled_days)
    sold, earned = sales @ ledger.weights, revenue @ ledger.weights
    relative_guess = ratio(guess, guess.mean())
    covariate = np.log(usual_bids / np.where(guess > 0, relative_guess, 1.0))
    covariate = covariate - covariate.mean()
    rate = usual_rate * relative_guess
    factors: list[Factor] = [
        pooled_rate(sold, exposure, rate, covariate, RATES),
        PerKeyword(np.ones_like(guess), np.zeros_like(guess), lag_error),
    ]
    size = float(ratio(earned.sum(), sold.sum(), if_empty=guess.mean() / usual_rate))
    if not (counted and earned.any()):
        return [*factors, PerKeyword(np.full_like(guess, size), np.zeros_like(guess), lag_error[:, :0])]
    # Revenue given n sales has the variance n × (size × spread)²: in this unit, that of a Poisson count.
    unit = size * _squared_spread(sales, revenue)
    return [*factors, pooled_rate(earned / unit, sold / unit, np.full_like(guess, size), covariate, SIZES)]


def _conversions(ledger: Ledger, revenue: Floats) -> Floats | None:
    """None unless they count the sales: platforms also give fractions, and revenue with no conversion."""
    if not ledger.has("conversions"):
        return None
    sales = ledger.table("conversions")
    return sales if sales.any() and not (sales % 1).any() and sales[revenue > 0].all() else None


def pooled_rate(seen: Floats, exposure: Floats, guess: Floats, covariate: Floats, prior: Pooling) -> PerKeyword:
    """Where `seen` is Poisson with the mean rate × `exposure`. It averages over the gamma's shape."""
    design, shape = np.column_stack([np.ones_like(covariate), covariate]), SHAPES[:, None]
    centre, precision = np.array([0.0, prior.slope]), np.diag([GUESS_SD**-2, prior.slope_sd**-2])
    line = np.tile([np.log((seen.sum() + 1) / (exposure @ guess + 1)), prior.slope], (len(SHAPES), 1))
    for _ in range(8):  # Newton's steps, for every shape at once. Tables are (shapes, keywords)
        usual = guess * np.exp(line @ design.T)
        expected = exposure * usual
        lean = shape / (shape + expected)  # how far a keyword's rate follows the line
        hessian = design.T @ ((lean * expected)[..., None] * design) + precision
        gradient = (lean * (seen - expected)) @ design - (line - centre) @ precision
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
    return PerKeyword(mean, own_variance, np.hstack([(belief @ lean)[:, None] * design @ line_error, shape_error]))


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
