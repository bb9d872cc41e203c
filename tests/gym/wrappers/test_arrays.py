import gymnasium as gym
import numpy as np

from safebid_gym import wrappers

BIDS = [30] * 5


def test_array_info_holds_the_same_values():
    plain, arrays = gym.make("SafeBid-v0"), wrappers.ArrayInfo(gym.make("SafeBid-v0"))
    for call in (lambda env: env.reset(seed=0)[1], lambda env: env.step(BIDS)[4]):
        expected, found = call(plain), call(arrays)
        assert {key: value.tolist() for key, value in found.items()} == {k: np.float32(v) for k, v in expected.items()}
