import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.accounts import Advertiser, large_account, large_report
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.accounts.bid_steps import bid_step
from safebid_advice.reading.checks import checked_history
from safebid_agents import advise
from safebid_gym import SafeBidError


@pytest.fixture(scope="module")
def advertiser():
    own = Advertiser("auction", 0, 31)
    return own.vary(30, 0.1 * own.tops, 0.6 * own.tops)


@pytest.fixture
def history(advertiser):
    return advertiser.report


def true_totals(advertiser, advice):
    action = advertiser.campaign.nearest_action([advice.bids[name] for name in advertiser.campaign.names])
    clicks, spend = advertiser.env.curves[:, np.arange(5), action]
    return clicks @ advertiser.campaign.value_per_click, spend.sum()


@pytest.mark.slow
def test_the_intervals_hold_the_truth_about_as_often_as_they_say():
    held = []
    for seed in range(20):
        own = Advertiser("auction", seed, 31, order=10)
        advice = advise(own.vary(30, 0.1 * own.tops, 0.6 * own.tops).report, 1000, 4)
        revenue, spend = true_totals(own, advice)
        pairs = (advice.revenue, revenue), (advice.spend, spend), (advice.roi, revenue / spend)
        held.append([interval.low <= truth <= interval.high for interval, truth in pairs])
        assert not advice.certified or (advice.roi.low >= 4 and advice.spend.high <= 1000)
    assert np.mean(held, axis=0).min() >= 0.8


@pytest.mark.parametrize(("budget", "floor", "binding"), [(300, 2, "budget"), (5000, 5, "min_roi")])
@pytest.mark.slow
def test_the_binding_limit_is_named_and_its_worth_is_what_loosening_it_gives(history, budget, floor, binding):
    limits = {"budget": budget, "min_roi": floor}
    advice = advise(history, **limits)
    assert advice.binding == (binding,)
    promised = advice.what_if[binding]
    looser = advise(history, **limits | {binding: promised["limit"]})
    assert looser.revenue.mean - advice.revenue.mean == pytest.approx(promised["extra_revenue"], rel=0.5)
    assert advise(history, 10**5, 0, max_bid=1.0).binding == ()


@pytest.mark.parametrize("change", [0.0, 0.07, 0.5])
def test_bids_stay_within_their_bounds_and_on_the_step(history, change):
    rows = advise(history, 1000, 4, max_change=change).subcampaigns
    assert ((rows["bid"] - rows["today"]).abs() <= change * rows["today"] + 1e-9).all()
    bids = np.array(list(advise(history, 1000, 4, min_bid=0.83, max_bid=1.22, bid_step=0.05).bids.values()))
    assert 0.83 <= bids.min() <= bids.max() <= 1.22
    assert np.allclose(bids * 20, (bids * 20).round())


@pytest.mark.parametrize(
    ("options", "reason", "bid"),
    [
        ({"min_roi": 500}, "not enough to meet the floor", None),
        ({"budget": 0.01}, "not enough to meet the budget", None),
        ({"budget": 1, "min_bid": 0.5, "max_change": 1}, "not enough to meet the budget", 0.5),
        ({"budget": 10**6, "min_roi": 0, "min_bid": 9, "max_bid": 9}, "far from any tried", 9),
    ],
)
def test_what_cannot_be_certified_is_explained(history, options, reason, bid):
    advice = advise(history, **{"budget": 1000, "min_roi": 4} | options)
    assert not advice.certified
    assert reason in advice.reason
    rows = advice.subcampaigns
    assert (rows["bid"] == bid).all() if bid else (rows["bid"] / rows["today"]).between(0.7 - 1e-9, 1.3 + 1e-9).all()
    assert reason in " ".join(str(advice).split("\n\n")[0].split())
    assert json.loads(json.dumps(advice.to_dict(), allow_nan=False))["certified"] is False


def test_bounds_that_do_not_bind_change_nothing(history):
    assert advise(history, 1000, 4, max_bid=4.5).bids == advise(history, 1000, 4).bids


def test_empty_revenue_is_noted(history):
    gappy = history.assign(revenue=history["revenue"].mask(history.index == history["clicks"].idxmax()))
    assert advise(gappy, 1000, 4).notes == ("1 empty revenue cells are read as 0",)


def test_noisy_revenue_widens_the_intervals(history):
    lumpy = history.assign(revenue=np.random.default_rng(0).poisson(history["revenue"] / 500) * 500)
    exact, noisy = (advise(own, 1000, 4, max_change=0).revenue for own in (history, lumpy))
    assert noisy.high - noisy.low > 2 * (exact.high - exact.low)


def test_values_per_click_are_calibrated_where_sales_are_rare():
    rng = np.random.default_rng(0)
    truth, clicks = rng.gamma(3, 1, 400), rng.poisson(rng.lognormal(0, 1, 400), (30, 400))
    revenue = rng.poisson(clicks * truth / 100) * 100
    day, name = np.indices(clicks.shape).reshape(2, -1)
    columns = {"bid": 1 + day % 2, "clicks": clicks.ravel(), "spend": clicks.ravel(), "revenue": revenue.ravel()}
    account = account_of(
        checked_history(pd.DataFrame({"day": day, "subcampaign": [f"{j:03}" for j in name]} | columns))
    )
    values = Learner(account).values
    value, sd = values.mean, values.mean * np.sqrt(np.expm1(values.own_sd**2 + values.shared_sd**2))
    assert np.std((value - truth) / sd) == pytest.approx(1, abs=0.2)
    assert np.abs(value - truth).mean() < 0.7 * np.abs(revenue.sum(0) / clicks.sum(0).clip(1) - truth).mean()


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_currency_does_not_matter(history, factor):
    scaled = history.assign(**{key: history[key] * factor for key in ("bid", "spend", "revenue")})
    bids = [bid / factor for bid in advise(scaled, 1000 * factor, 4).bids.values()]
    assert bids == pytest.approx(list(advise(history, 1000, 4).bids.values()))


@pytest.mark.slow
def test_the_order_of_rows_and_the_type_of_days_do_not_matter(history):
    before, expected = history.copy(), advise(history, 1000, 4)
    assert expected.day == "2026-02-04"
    pd.testing.assert_frame_equal(history, before)
    stamps = pd.to_datetime(history["day"])
    assert advise(history.assign(day=stamps.dt.strftime("%Y%m%d").astype(int)), 1000, 4).day == expected.day
    for day in (stamps, stamps.dt.date, stamps.dt.tz_localize("Asia/Tokyo"), stamps.dt.day_of_year):
        assert advise(history.assign(day=day).sample(frac=1, random_state=0), 1000, 4).bids == expected.bids


def test_gaps_late_starts_and_ends_are_ordinary(history):
    day, name = history.index // 5, history.index % 5
    advice = advise(history[(day % 7 != 3) & ((name != 0) | (day > 28)) & ((name != 1) | (day < 2))], 1000, 4)
    assert advice.roi.mean > advice.today.roi.mean
    assert list(advice.bids) == [f"subcampaign-{j}" for j in (1, 3, 4, 5)]
    assert "left out as ended" in advice.notes[0]
    assert "never varied for 'subcampaign-1'" in advice.notes[1]


@pytest.mark.slow
def test_a_report_that_drops_days_without_clicks_gives_the_same_advice():
    history = large_report(12, 30)
    history["clicks"] = np.random.default_rng(0).binomial(history["clicks"].astype(int), 0.05) + (history.index < 12)
    history = history.assign(bid=np.where(history.index // 12 < 15, 1.0, 2.0), spend=history["clicks"] * 0.5)
    history.loc[history.index // 12 == 15, ["clicks", "spend"]] = 1
    full, thinned = (advise(own, 30, 2, value_per_click=2) for own in (history, history[history["clicks"] > 0]))
    assert (thinned.bids, thinned.spend) == (full.bids, full.spend)
    skipped = advise(history[history["clicks"] > 0], 30, 2, value_per_click=2, absent="unknown", max_change=0)
    assert skipped.spend.mean > advise(history, 30, 2, value_per_click=2, max_change=0).spend.mean + 0.5


@pytest.mark.slow
def test_memory_follows_a_change_in_the_market(history):
    changed = history.assign(spend=history["spend"] * np.where(history.index // 5 < 20, 1, 2))
    assert advise(history, 10**4, 0).notes == ()
    truth = 2 * advise(history, 10**4, 0, max_change=0).spend.mean
    for memory in (None, 2):
        assert advise(changed, 10**4, 0, max_change=0, memory=memory).spend.mean == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(
    ("bids", "step"),
    [([0.35, 0.42], 0.01), ([1.6], 0.01), ([0.02, 0.04], 0.02), (range(100, 130, 5), 5), ([0.31415926, 0.5], 0.001)],
)
def test_the_bid_step_is_the_accounts(bids, step):
    assert bid_step(np.array(bids)[:, None]) == step


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda h: h.drop(columns="bid"), {}, "named 'bid'"),
        (lambda h: h.drop(columns="revenue"), {}, "value_per_click="),
        (lambda h: h.assign(revenue=0), {}, "no click has any revenue"),
        (lambda h: h.assign(spend=h["spend"].mask(h.index == 7, -1)), {}, "row 7 has a negative"),
        (lambda h: h.assign(bid=h["bid"].mask(h.index == 7, 0)), {}, "row 7 has clicks or spend at a bid of 0"),
        (lambda h: h.assign(spend="1,5"), {}, "row 0 has '1,5' for spend"),
        (lambda h: h.assign(day="01/02/2026"), {}, "row 0 has the day"),
        (lambda h: h.assign(day=h.index // 5 * 7), {}, "weekly"),
        (lambda h: h.assign(day=h.index // 10), {}, "rows 0 and 5 are conflicting duplicates"),
        (lambda h: h.iloc[:0], {}, "no rows"),
        (lambda h: h, {"max_change": 20}, "for 20% pass 0.2"),
        (lambda h: h, {"bid_step": 5}, "out of scale"),
        (lambda h: h, {"min_bid": 2, "max_bid": 1}, "above max_bid"),
        (lambda h: h, {"value_per_click": {"subcampaign-1": 2}}, "no value for 'subcampaign-2'"),
    ],
)
def test_bad_histories_and_options_are_refused(history, change, options, cause):
    with pytest.raises(SafeBidError, match=cause):
        advise(change(history), 1000, 4, **options)


@pytest.mark.slow
def test_luck_among_many_subcampaigns_stays_inside_the_interval():
    own = large_account(150, 41)
    names, values = own.campaign.names, own.campaign.value_per_click
    report = own.vary(40, 0.15 * values, 0.45 * values).report
    advice = advise(report, 10**5, 4.6, value_per_click=dict(zip(names, values, strict=True)))
    truth = own.play([advice.bids[name] for name in names])["expected_roi"]
    # One draw cannot show a rate of 95%, so it gets the 99% interval.
    assert abs(truth - advice.roi.mean) < 2.58 / 1.96 * (advice.roi.mean - advice.roi.low)


@pytest.mark.parametrize("late_share", [0.0, 0.5])
def test_a_shift_to_keywords_that_sell_less_is_not_taken_for_sales_still_to_come(late_share):
    age = np.arange(40)[::-1, None]
    clicks = (np.array([3000, 3000]) + np.array([-2500, 2500]) * np.exp(-age / 2)).round()
    values = np.array([6.0, 2.0])
    revenue = clicks * values * (1 - late_share * np.exp(-age / 5))
    columns = {"clicks": clicks, "spend": 0.5 * clicks, "revenue": revenue, "conversions": (revenue / 20).round()}
    history = pd.DataFrame({name: table.ravel() for name, table in columns.items()})
    history = history.assign(day=np.arange(40).repeat(2), subcampaign=["rich", "poor"] * 40, bid=1.0)
    learned = advise(history, 5000, 2).subcampaigns["value_per_click"]
    assert sorted(learned, reverse=True) == pytest.approx(values, rel=0.03)
