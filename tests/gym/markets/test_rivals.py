import gymnasium
import numpy as np
import pytest

from safebid_gym import SafeBidError, evaluate, explain
from safebid_gym.wrappers import BidSteps, FeatureRows, LagrangianReward


def test_rivals_answer_the_seats_bids_and_each_episode_starts_afresh():
    env = gymnasium.make("SafeBid-v0", scenario="rivals", markets=[5])

    def curves_after(index):
        env.reset(seed=0)
        for _ in range(10):
            env.step([index] * 6)
        return env.unwrapped.curves

    quiet, loud = curves_after(0), curves_after(200)
    assert abs(loud[0, :, 50].sum() / quiet[0, :, 50].sum() - 1) > 0.01
    np.testing.assert_array_equal(curves_after(0), quiet)


def test_rivals_works_with_the_rest():
    assert evaluate("clairvoyant", "rivals", 1, days=8).runs["safe_revenue_share"].item() == pytest.approx(1)
    assert 0 < sum(explain("dual-pacing", "rivals").losses.values()) < 0.5
    env = LagrangianReward(BidSteps(FeatureRows(gymnasium.make("SafeBid-v0", scenario="rivals"))))
    env.reset(seed=0)
    assert env.step(np.ones(6))[0] in env.observation_space
    with pytest.raises(SafeBidError, match="limits are daily"):
        evaluate("pid", "rivals", 1, period=30)
