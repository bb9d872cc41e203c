import pickle
import warnings

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.wrappers import Autoreset

from helpers import read_run, tiny_scenario
from safebid_agents import SafetyShield
from safebid_gym import SafeBidError, policy_agent
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward, SafetyGymnasiumStep, log_to_tensorboard

BIDS = [30] * 5
STACKS = {
    "bare": lambda env: env,
    "continuous": ContinuousBids,
    "flat": FlatHistory,
    "lagrangian": LagrangianReward,
    "shield": SafetyShield,
    "logger": lambda env: log_to_tensorboard(env, "runs"),
    "all": lambda env: LagrangianReward(FlatHistory(ContinuousBids(SafetyShield(env, risk=0.1)))),
}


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


def tiny(**changes):
    return gym.make("SafeBid-v0", scenario=tiny_scenario(**changes))


@pytest.mark.parametrize("name", STACKS)
def test_both_checkers_pass_and_the_stack_pickles(name, tmp_path, monkeypatch):
    sb3 = pytest.importorskip("stable_baselines3.common.env_checker")
    monkeypatch.chdir(tmp_path)
    env = STACKS[name](gym.make("SafeBid-v0", scenario="random").unwrapped)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        # Gymnasium says this of any wrapper, before it checks anything.
        warnings.filterwarnings("ignore", ".*is different from the unwrapped version")
        check_env(env)
        sb3.check_env(env)
    twin, action = pickle.loads(pickle.dumps(env)), env.action_space.sample()
    assert data_equivalence(env.step(action), twin.step(action), exact=True)
    env.close()
    twin.close()


def test_wrappers_in_the_wrong_place_say_so():
    for build, cause in [
        (lambda: SafetyShield(FlatHistory(tiny())), "put it inside"),
        (lambda: FlatHistory(gym.make("CartPole-v1")), "needs a SafeBid-v0"),
        (lambda: ContinuousBids(gym.make_vec("CartPole-v1", 2)), "needs a SafeBid-v0"),
        (
            lambda: policy_agent(len, [lambda env: gym.wrappers.TimeLimit(env, 3)])(tiny_scenario().campaign),
            "cannot replay",
        ),
    ]:
        with pytest.raises(SafeBidError, match=cause):
            build()
