import gymnasium as gym
import numpy as np
from gymnasium.wrappers import RescaleObservation

from helpers import tiny_scenario
from safebid_gym.wrappers import FlatHistory


def test_rescaling_over_flat_history_keeps_days_apart():
    env = RescaleObservation(FlatHistory(gym.make("SafeBid-v0")), np.float32(-1), np.float32(1))
    env.reset(seed=0)
    low, high = (env.step([level] * 5)[0] for level in (5, 40))
    assert abs(low - high).max() > 0.1


def test_a_flat_history_can_start_from_the_past():
    def first(seed, **options):
        return FlatHistory(gym.make("SafeBid-v0", scenario="account"), **options).reset(seed=seed)[0]

    assert np.array_equal(first(0), first(1))
    assert first(0, past=True).shape == first(0).shape and not np.allclose(first(0, past=True), first(1, past=True))


def tiny(**changes):
    return gym.make("SafeBid-v0", scenario=tiny_scenario(**changes))


def test_flat_history_worked_by_hand():
    env = FlatHistory(tiny(), days=2)
    first = env.reset()[0]
    env.step([1, 1])
    seen = env.step([0, 0])[0]
    optimum = np.array([0.5**0.5, 1, 60 / 48, 40 / 48, 4 / 6, 1, 28 / 48, -8 / 48, 0.5, 30 / 48])
    paused = np.array([0] * 8 + [3, 0])
    np.testing.assert_allclose(
        seen, [0.5, np.log10(3), np.log10(9), *paused, *optimum, *(paused + optimum) / 2], rtol=1e-6
    )
    assert np.array_equal(env.reset()[0], first)
