"""What RL libraries expect of any Gymnasium env."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import Autoreset, RescaleObservation
from gymnasium.wrappers.vector import DictInfoToList

from helpers import read_run, tiny_scenario
from safebid_agents import SafetyShield
from safebid_gym import wrappers
from safebid_gym.wrappers import FlatHistory, LagrangianReward, SafetyGymnasiumStep, log_to_tensorboard

BIDS = [30] * 5


def kinds(info):
    return {key: (type(value), np.shape(value), np.asarray(value).dtype) for key, value in info.items()}


def test_reset_has_the_keys_and_types_of_a_step():
    env = gym.make("SafeBid-v0")
    for stack in (env, LagrangianReward(SafetyShield(env))):
        assert kinds(stack.reset(seed=0)[1]) == kinds(stack.step(BIDS)[4])
    assert not any(env.reset()[1].values())
    envs = gym.make_vec("SafeBid-v0", 2, days=1)
    assert kinds(envs.reset()[1]) == kinds(envs.step([BIDS] * 2)[4]) == kinds(envs.step([BIDS] * 2)[4])


def test_wrappers_over_autoreset_do_as_over_resets_by_hand(tmp_path):
    def stack(env, name):
        logged = log_to_tensorboard(SafetyShield(env), tmp_path, name)
        return SafetyGymnasiumStep(LagrangianReward(logged, learning_rate=1))

    by_hand, auto = (
        stack(gym.make("SafeBid-v0", days=3), "hand"),
        stack(Autoreset(gym.make("SafeBid-v0", days=3)), "auto"),
    )
    by_hand.reset(seed=0)
    auto.reset(seed=0)
    for _ in range(3):
        for _ in range(3):
            assert data_equivalence(by_hand.step(BIDS), auto.step(BIDS), exact=True)
        observation, reward, cost, *_, info = auto.step(BIDS)
        assert data_equivalence(by_hand.reset(), (observation, info), exact=True)
        assert (reward, cost) == (0, 0)
    assert read_run(tmp_path / "hand")[1] == read_run(tmp_path / "auto")[1]


@pytest.mark.parametrize("scenario", ["budget-bound", "random", "auction"])
def test_an_unseeded_episode_replays_from_its_seed(scenario):
    single, many = gym.make("SafeBid-v0", scenario=scenario), gym.make_vec("SafeBid-v0", 2, scenario=scenario)
    for env, action in ((single, BIDS), (many, [BIDS] * 2)):
        env.reset()
        first = env.step(action)
        env.reset(seed=env.np_random_seed)
        assert data_equivalence(first, env.step(action), exact=True)


@pytest.mark.parametrize("scenario", ["budget-bound", "auction"])
@pytest.mark.parametrize("envs", [None, 2])
def test_a_planners_copies_see_their_own_futures(scenario, envs):
    env = gym.make_vec("SafeBid-v0", envs, scenario=scenario) if envs else gym.make("SafeBid-v0", scenario=scenario)
    action = np.full(env.action_space.shape, 60)
    env.reset(seed=0)
    env.step(action)

    def tomorrow(seed):
        twin = copy.deepcopy(env)
        if seed is not None:
            twin.unwrapped.np_random = np.random.default_rng(seed)
        return twin.step(action)[0]["spend"].tobytes()

    real = tomorrow(None)
    assert tomorrow(1) == tomorrow(1)
    assert len({real, tomorrow(1), tomorrow(2)}) == 3
    assert env.step(action)[0]["spend"].tobytes() == real


@pytest.mark.parametrize("limit", [2, 4, 9])
def test_the_native_vector_env_has_a_time_limit_seeds_and_attributes(limit):
    options = {"scenario": "random", "days": 4, "max_episode_steps": limit}
    native, sync = (gym.make_vec("SafeBid-v0", 2, mode, **options) for mode in ("vector_entry_point", "sync"))
    assert data_equivalence(native.reset(seed=7), sync.reset(seed=7), exact=True)
    for _ in range(11):
        assert data_equivalence(native.step(np.full((2, 5), 9)), sync.step(np.full((2, 5), 9)), exact=True)
    assert native.np_random_seed == sync.np_random_seed == (7, 8)
    for name in ("optimum", "day", "history", "action_space", "np_random_seed"):
        assert native.get_attr(name) == sync.get_attr(name)
    assert np.array_equal(native.get_attr("curves"), sync.get_attr("curves"))
    with pytest.raises(AttributeError, match="absent"):
        native.get_attr("absent")


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode))
def test_the_vector_logger_follows_envs_out_of_step(mode, listed, tmp_path):
    envs = gym.make_vec("SafeBid-v0", 2, "sync", {"autoreset_mode": mode}, scenario=tiny_scenario(days=3))
    envs = log_to_tensorboard(DictInfoToList(envs) if listed else envs, tmp_path)
    actions = np.array([[1, 1], [2, 1]])  # the optimum, and 1.2 of its revenue in violation
    envs.reset(seed=0)
    envs.step(actions)
    envs.reset(options={"reset_mask": np.array([False, True])})
    for _ in range(7):
        ended = envs.step(actions)[2]
        if mode is gym.vector.AutoresetMode.DISABLED and ended.any():
            envs.reset(options={"reset_mask": ended})
    envs.close()
    scalars = read_run(tmp_path / "training")[1]
    assert list(scalars["summary/regret"].values()) == [0, -30, 0, -30]
    assert list(scalars["summary/violation_rate"].values()) == [0, 1, 0, 1]
    assert set(scalars["revenue/agent"].values()) <= {50, 55, 60}


def test_rescaling_over_flat_history_keeps_days_apart():
    env = RescaleObservation(FlatHistory(gym.make("SafeBid-v0")), np.float32(-1), np.float32(1))
    env.reset(seed=0)
    low, high = (env.step([level] * 5)[0] for level in (5, 40))
    assert abs(low - high).max() > 0.1


def test_array_info_holds_the_same_values():
    plain, arrays = gym.make("SafeBid-v0"), wrappers.ArrayInfo(gym.make("SafeBid-v0"))
    for call in (lambda env: env.reset(seed=0)[1], lambda env: env.step(BIDS)[4]):
        expected, found = call(plain), call(arrays)
        assert {key: value.tolist() for key, value in found.items()} == {k: np.float32(v) for k, v in expected.items()}
