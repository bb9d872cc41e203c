import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from oracles import ROOT
from safebid_gym import SafeBidError
from safebid_gym.wrappers import FeatureRows, FlatHistory, LagrangianReward, log_to_tensorboard

WAYS = {
    "attribute": lambda env: setattr(env.unwrapped, "budget", 300.0),
    "through the wrappers": lambda env: env.set_wrapper_attr("budget", 300.0),
    "options": lambda env: env.reset(options={"budget": 300.0}),
}


@pytest.mark.parametrize("view", [FlatHistory, FeatureRows])
@pytest.mark.parametrize("options", [{}, {"markets": range(3)}, {"period": 2}])
@pytest.mark.parametrize("way", WAYS)
def test_a_new_budget_gives_the_env_that_was_made_with_it(way, options, view):
    changed, made = (
        LagrangianReward(view(gym.make("SafeBid-v0", scenario="auction", budget=budget, **options)))
        for budget in (None, 300.0)
    )
    WAYS[way](changed)
    assert data_equivalence(changed.reset(seed=0), made.reset(seed=0), exact=True)
    for _ in range(3):
        assert data_equivalence(changed.step([50] * 5), made.step([50] * 5), exact=True)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_a_vector_env_follows_a_floor_within_an_episode(mode):
    envs, made = (gym.make_vec("SafeBid-v0", 2, mode, min_roi=floor) for floor in (None, 30.0))
    for one in (envs, made):
        one.reset(seed=0)
        one.step(np.zeros((2, 5), int))
    envs.set_attr("min_roi", 30.0)
    found, expected = (one.step(np.full((2, 5), 20))[4] for one in (envs, made))
    assert found["roi_violation"].all() and (found["regret"] == expected["regret"]).all()


def test_what_cannot_change_is_refused():
    env = gym.make("SafeBid-v0", period=5)
    env.reset()
    env.step([1] * 5)
    for change in (
        lambda: env.set_wrapper_attr("days", 3),
        lambda: env.set_wrapper_attr("scenario", "auction"),
        lambda: env.set_wrapper_attr("campaign", env.unwrapped.campaign),
        lambda: env.reset(options={"period": 3}),
        lambda: env.set_wrapper_attr("budget", 3),
    ):
        with pytest.raises(SafeBidError, match="change"):
            change()


@pytest.mark.parametrize("envs", [None, 2])
def test_a_period_that_a_time_limit_cuts_is_judged_as_it_stood(envs):
    def shortfall(**length):
        options = {"scenario": "auction", "period": 30, "min_roi": 30.0} | length
        env = gym.make_vec("SafeBid-v0", envs, **options) if envs else gym.make("SafeBid-v0", **options)
        env.reset(seed=0)
        return [np.sum(env.step(np.full(env.action_space.shape, 30))[4]["roi_shortfall"]) for _ in range(4)]

    assert shortfall(max_episode_steps=4) == pytest.approx(shortfall(days=4)) and shortfall(days=4)[-1] > 0


def test_the_spec_is_json_with_paths_ranges_and_numpys_numbers(tmp_path):
    file = ROOT / "tests" / "data" / "scenario-v1.toml"
    for env in (
        log_to_tensorboard(gym.make("SafeBid-v0", scenario=file), tmp_path),
        LagrangianReward(gym.make("SafeBid-v0", scenario="random", markets=range(5), days=np.int64(3)), np.float32(2)),
    ):
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        assert data_equivalence(env.reset(seed=0), again.reset(seed=0))
