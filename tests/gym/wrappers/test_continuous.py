import gymnasium as gym
import numpy as np
import pytest

from helpers import tiny_scenario
from safebid_gym import SafeBidError
from safebid_gym.wrappers import ContinuousBids


def tiny(**changes):
    return gym.make("SafeBid-v0", scenario=tiny_scenario(**changes))


def test_continuous_bids_span_each_grid():
    env = ContinuousBids(tiny())
    assert [env.action(a).tolist() for a in ([-1, -1], [0, 0.1], [1, 7])] == [[0, 0], [1, 1], [2, 1]]
    assert ContinuousBids(gym.make("SafeBid-v0"), power=3).action(np.zeros(5)).tolist() == [25] * 5
    with pytest.raises(SafeBidError, match="NaN"):
        env.action([np.nan, 0])
