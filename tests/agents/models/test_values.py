import numpy as np
import pytest

from helpers import day
from safebid_agents import CurveModel
from safebid_gym import Campaign

GRID = np.linspace(0, 2, 21)
LAG = np.append(0.2, 0.8 * 0.125 * 0.875 ** np.arange(200))


def learned(clicks, sales, size=20.0, guess=2.0, bids=1.0, period=None, **options):
    """The model, after these tables of shape (days, subcampaigns)."""
    count = clicks.shape[1]
    model = CurveModel(Campaign([GRID] * count, value_per_click=guess, values_known=False, period=period), **options)
    for number, (bid, clicked, sold) in enumerate(zip(np.broadcast_to(bids, clicks.shape), clicks, sales, strict=True)):
        seen = {"day": [number + 1], "served": 1, "conversions": sold, "revenue": size * sold}
        model.update(day(bid, clicked, clicked) | seen)
    return model


def delayed(due):
    return np.array([np.convolve(own, LAG)[: len(due)] for own in due.T]).T


def test_sales_still_to_come_are_allowed_for_whichever_day_they_are_credited_to():
    rng = np.random.default_rng(0)
    clicks = rng.poisson(600, (30, 3))
    known = LAG.cumsum()[29::-1, None]
    for due, options in ((delayed(0.1 * clicks), {}), (0.1 * clicks * known, {"report_age": 0})):
        sales = rng.poisson(due)
        values = learned(clicks, sales, **options).values()
        assert 20 * sales.sum() / clicks.sum() < 1.7
        assert abs(np.log(values.mean.mean() / 2)) < min(2 * values.shared_sd.mean(), 0.12)


def test_a_shift_of_clicks_to_poorer_subcampaigns_is_not_taken_for_late_sales():
    clicks = np.repeat([[900, 100], [100, 900]], [25, 7], axis=0)
    sales = np.random.default_rng(0).poisson(clicks * [0.2, 0.02])
    assert learned(clicks, sales).values().mean == pytest.approx([4, 0.4], rel=0.15)


def test_a_wait_for_the_first_sale_says_little_and_a_long_one_much():
    short, long = (learned(np.full((days, 5), 20), np.zeros((days, 5))).values().mean[0] for days in (3, 200))
    assert short > 1.4 and long < 0.4


def test_a_bid_that_was_raised_after_a_sale_is_no_more_evidence_of_value():
    sales = np.zeros((10, 20))
    sales[0, :5] = 1
    raised = np.where((np.arange(10)[:, None] > 0) & (np.arange(20) < 5), 0.8, 0.4)
    usual, after_raising = (learned(np.ones((10, 20)), sales, bids=bids).values().mean for bids in (0.4, raised))
    assert after_raising == pytest.approx(usual)


def test_one_huge_sale_makes_no_star_and_revenue_without_conversions_is_still_valued():
    rng = np.random.default_rng(0)
    clicks = rng.poisson(5, (40, 30))
    sales = rng.binomial(clicks, 0.1).astype(float)
    model = learned(clicks, sales)
    model.update(day([1] * 30, [5] * 30, [5] * 30) | {"conversions": np.eye(30)[0], "revenue": 5000 * np.eye(30)[0]})
    assert model.values().mean[0] < 2 * np.median(model.values().mean)
    model = learned(clicks, sales)
    model.update(
        day([1] * 30, [5] * 30, [5] * 30) | {"conversions": np.zeros(30), "revenue": 20 * (np.arange(30) < 15)}
    )
    assert model.values().mean.mean() == pytest.approx(2, rel=0.25)


def test_the_calendar_is_learned_through_late_sales_and_none_is_made_up():
    rng = np.random.default_rng(0)
    worth = np.where(np.arange(120) % 30 < 7, 2.0, 1.0)[:, None]
    clicks = rng.poisson(500 * np.where(np.arange(120) % 7 < 2, 0.5, 1.0))[:, None]
    sales = rng.poisson(np.convolve(0.2 * (worth * clicks)[:, 0], [0.5, 0.2, 0.12, 0.08, 0.05, 0.03, 0.02]))[:, None]
    revenue, spend = learned(clicks[:90], sales[:90], period=30).calendar(30)
    of_value = revenue / spend
    assert of_value[1:6].mean() / of_value[9:28].mean() == pytest.approx(2, rel=0.15)
    assert np.std(np.log(spend / clicks[90:, 0])) < 0.08
    steady = rng.poisson(500, (90, 1))
    assert np.log(learned(steady, rng.poisson(0.2 * steady), period=30).calendar(30)).std(axis=1).max() < 0.05
