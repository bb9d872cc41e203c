"""Days whose money is not simply a count of clicks at a steady price."""

import gymnasium as gym
import numpy as np
import pytest

from helpers import day
from safebid_agents import CurveModel, make_agent
from safebid_gym import Campaign

CAMPAIGN = Campaign([np.linspace(0, 2, 21)] * 6, min_roi=2.0, budget=100.0)
ACTION, BIDS = [5] * 6, [0.5] * 6


def forecast_after(days):
    """The model is fitted after each day, as an agent's is."""
    model = CurveModel(CAMPAIGN)
    for clicks, spend in days:
        model.update(day(BIDS, clicks, spend))
        model.values()
    return model.totals(ACTION).forecast(certified=False)


def test_where_impressions_are_paid_for_a_day_without_a_click_is_not_a_dear_one():
    rng = np.random.default_rng(0)
    forecast = forecast_after((rng.poisson(0.6, 6), rng.normal(0.2, 0.01, 6)) for _ in range(25))
    assert forecast.spend.mean == pytest.approx(6 * 0.2, rel=0.05)
    assert forecast.revenue.mean == pytest.approx(6 * 0.6, rel=0.25)


@pytest.mark.parametrize("counted", [True, False], ids=["noisy prices", "noisy amounts"])
def test_multiplicative_noise_does_not_lower_the_forecast(counted):
    """The mean of the logs lies 16% under the mean."""
    rng = np.random.default_rng(0)
    factors = rng.lognormal(0, 0.6, (30, 6))
    factors /= factors.mean()
    clicks = rng.poisson(100, factors.shape) if counted else 100 * factors
    spend = 0.3 * clicks * (factors if counted else 1)
    assert forecast_after(zip(clicks, spend, strict=True)).spend.mean == pytest.approx(180, rel=0.07)


def test_a_click_that_was_not_tracked_does_not_count_as_a_price():
    clicks = np.random.default_rng(0).poisson(10, (10, 6))
    days = np.stack([clicks, 0.3 * clicks], 1)
    days[2, :, 0] = 0, 0.3
    assert forecast_after(days).roi.mean == pytest.approx(1 / 0.3, rel=0.01)


def test_one_absurd_price_does_not_make_the_noise_grow_without_end():
    env = gym.make("SafeBid-v0", scenario="auction")
    agent, (observation, _) = make_agent("gcb-auto", env.unwrapped.campaign), env.reset(seed=1002)
    for number in range(25):
        observation, *_, info = env.step(agent.act(observation))
        observation["spend"][0] *= 100 if number == 8 else 1
        agent.update(observation)
    assert info["expected_revenue"] > 0.5 * env.unwrapped.optimum.revenue
