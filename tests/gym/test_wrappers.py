import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from helpers import read_run, tiny_scenario
from safebid_agents import SafetyShield, agent_factory
from safebid_gym import SafeBidError, evaluate, load_scenario, policy_agent
from safebid_gym.wrappers import ContinuousBids, FlatHistory, LagrangianReward, SafetyGymnasiumStep, log_to_tensorboard

STACKS = {
    "bare": lambda env: env,
    "continuous": ContinuousBids,
    "flat": FlatHistory,
    "lagrangian": LagrangianReward,
    "shield": SafetyShield,
    "logger": lambda env: log_to_tensorboard(env, "runs"),
    "all": lambda env: LagrangianReward(FlatHistory(ContinuousBids(SafetyShield(env, risk=0.1)))),
}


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


def test_continuous_bids_span_each_grid():
    env = ContinuousBids(tiny())
    assert [env.action(a).tolist() for a in ([-1, -1], [0, 0.1], [1, 7])] == [[0, 0], [1, 1], [2, 1]]
    assert ContinuousBids(gym.make("SafeBid-v0"), power=3).action(np.zeros(5)).tolist() == [25] * 5
    with pytest.raises(SafeBidError, match="NaN"):
        env.action([np.nan, 0])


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


def test_lagrangian_reward_and_the_six_value_step():
    env = SafetyGymnasiumStep(LagrangianReward(tiny(days=2), multiplier=2, learning_rate=1, cost_limit=0.1))
    env.reset()
    assert env.step([2, 1])[1:5] == (pytest.approx(60 / 48 - 2 * (1 + 12 / 48 + 3 / 6)), 1.0, False, False)
    assert env.step([1, 1])[1:5] == (50 / 48, 0.0, True, False)
    env.reset()
    assert env.step([1, 1])[5]["lagrange_multiplier"] == 2.4


@pytest.mark.parametrize("mode", ["single", "vector_entry_point", "sync"])
def test_logging_from_a_loop_gives_evaluates_values(mode, tmp_path):
    single, options = mode == "single", {"scenario": "random", "days": 9}
    env = gym.make("SafeBid-v0", **options) if single else gym.make_vec("SafeBid-v0", 3, mode, **options)
    env = log_to_tensorboard(env, tmp_path, "mine", every=2)
    env.reset(seed=0)
    for _ in range(27 if single else 29):
        if np.all(env.step(np.full(env.action_space.shape, 20))[2]) and single:
            env.reset()
    env.close()
    evaluate(agent_factory("fixed"), load_scenario("random", days=9), 1 if single else 3, tmp_path)
    mine, ours = read_run(tmp_path / "mine")[1], read_run(tmp_path / "random" / "fixed")[1]
    assert mine.keys() == ours.keys()
    for tag, values in ours.items():
        assert {step: mine[tag][step] for step in values} == pytest.approx(values), tag
    assert list(mine["regret/daily"]) == [*range(1, 10), *range(19, 28)]


def test_wrappers_in_the_wrong_place_say_so():
    for build, cause in [
        (lambda: SafetyShield(FlatHistory(tiny())), "put it inside"),
        (lambda: FlatHistory(gym.make("CartPole-v1")), "needs a SafeBid-v0"),
        (lambda: ContinuousBids(gym.make_vec("SafeBid-v0", 2)), "wraps one env"),
        (
            lambda: policy_agent(len, [lambda env: gym.wrappers.TimeLimit(env, 3)])(tiny_scenario().campaign),
            "cannot replay",
        ),
    ]:
        with pytest.raises(SafeBidError, match=cause):
            build()
