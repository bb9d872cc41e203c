import numpy as np
import pytest
from scipy import stats

from safebid_gym.evaluation.reporting.intervals import ANY, SHARE, by_seed, estimate

SEEDS = (3, 5, 10, 20, 30)
SMOOTH = {
    "normal": lambda rng, size: rng.normal(0.5, 0.08, size),
    "even": lambda rng, size: rng.random(size),
    "a skewed share": lambda rng, size: rng.beta(8, 2, size),
}
RARE = {
    "one run in twenty, throughout": lambda rng, size: 1.0 * (rng.random(size) < 0.05),
    "one run in five, throughout": lambda rng, size: 1.0 * (rng.random(size) < 0.2),
    "a day in 300": lambda rng, size: rng.binomial(57, 0.003, size) / 57,
    "by the market": lambda rng, size: rng.binomial(57, rng.beta(0.5, 15, size)) / 57,
    "a share that one run in twenty loses": lambda rng, size: 0.7 * (rng.random(size) > 0.05),
}


def coverage(draw, seeds):
    rng = np.random.default_rng(0)
    truth, (_, low, high) = draw(rng, 10**6).mean(), estimate(draw(rng, (seeds, 10_000)), SHARE)
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_smooth_metric_is_covered_in_93_to_98_percent(seeds):
    for name, draw in SMOOTH.items():
        assert 0.93 <= coverage(draw, seeds) <= 0.98, name


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_rare_violation_is_covered_in_at_least_93_percent(seeds):
    for name, draw in RARE.items():
        assert coverage(draw, seeds) >= 0.93, name


def test_without_skew_it_is_students_and_without_a_violation_it_is_clopper_and_pearsons():
    values = [0.2, 0.4, 0.5, 0.6, 0.8, np.nan]
    assert estimate(values, ANY)[1:] == pytest.approx(stats.ttest_1samp(values[:-1], 0).confidence_interval())
    assert estimate(np.zeros(20), SHARE)[1:] == pytest.approx(stats.binomtest(0, 20).proportion_ci())
    assert np.isnan(estimate([0.3], SHARE)[1:]).all()


def test_scenarios_count_equally_where_one_has_more_seeds():
    assert by_seed([[1, 3, np.nan, np.nan], [10, 10, 20, 40]]).mean() == pytest.approx((2 + 20) / 2)
