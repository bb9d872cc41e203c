import numpy as np
import pytest

from safebid_agents import Totals
from safebid_agents.beliefs import TAILS

TOTALS = Totals(np.array([300.0, 90.0]), np.array([[0.02, 0.012], [0.012, 0.01]]))


def test_risks_and_intervals_are_those_of_a_simulation():
    rng = np.random.default_rng(0)
    errors = rng.multivariate_normal([0, 0], TOTALS.log_covariance, 200_000)
    centre = np.log(TOTALS.mean) - np.diag(TOTALS.log_covariance) / 2
    np.testing.assert_allclose(TOTALS.covariance, np.cov(np.exp(centre + errors).T), rtol=0.02)
    revenue, spend = np.exp(centre + errors * np.sqrt(TAILS / rng.chisquare(TAILS, (len(errors), 1)))).T
    assert TOTALS.risks(110, 3.0) == pytest.approx([(spend > 110).mean(), (revenue < 3 * spend).mean()], rel=0.05)
    forecast = TOTALS.forecast(certified=False)
    for interval, draws in ((forecast.revenue, revenue), (forecast.spend, spend), (forecast.roi, revenue / spend)):
        assert [interval.low, interval.high] == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=0.005)


def test_a_pause_and_absent_limits_have_no_risk():
    pause = Totals(np.zeros(2), np.zeros((2, 2)))
    assert not pause.risks(1.0, 5.0).any() and pause.forecast(certified=True).roi == (0, 0, 0)
    assert TOTALS.risks(np.inf, 0.0).max() < 1e-15
