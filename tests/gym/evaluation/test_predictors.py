import sys
from functools import partial
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, NormalizeObservation

from policies import DAYS, played, scored, wrapped
from safebid_gym import AgentError, SafeBidError, policy_agent
from safebid_gym.wrappers import ContinuousBids, FeatureRows, FlatHistory

FLAT = [ContinuousBids, FlatHistory]


def policy(seen):
    return np.tanh(seen[3:8] + seen[-1]) / 4 - 0.7 + seen[0] / 10


class Counted(gym.ObservationWrapper):
    def step(self, action):
        self.steps = getattr(self, "steps", 0) + 1
        return super().step(action)


def test_a_trained_normalizer_is_applied_and_a_blank_one_refused():
    env = wrapped([*FLAT, NormalizeObservation])
    played(env, policy)
    agent = policy_agent(policy, [*FLAT, env])
    env.update_running_mean = False
    assert scored(agent) == played(env, policy) != played(wrapped(FLAT), policy)
    with pytest.raises(SafeBidError, match="trained statistics"):
        policy_agent(policy, [*FLAT, NormalizeObservation])
    for wrap, cause in (
        (lambda env: NormalizeObservation(env), "trained statistics"),
        (Counted, "cannot replay"),
    ):
        with pytest.raises(SafeBidError, match=cause):
            policy_agent(policy, [*FLAT, wrap])(env.unwrapped.campaign)


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
def test_behind_vec_normalize_also_once_saved_and_loaded(algorithm, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gym", None)  # or saving takes this folder for OpenAI's package
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    def trained(envs):
        options = {"n_steps": 64} if algorithm == "PPO" else {"buffer_size": 100}
        model = getattr(sb3, algorithm)("MlpPolicy", envs, seed=0, **options).learn(64)
        model.save(tmp_path / "model")
        return model, type(model).load(tmp_path / "model")

    envs = VecNormalize(DummyVecEnv([lambda: wrapped(FLAT)]))
    model, loaded = trained(envs)
    truth = played(wrapped(FLAT), lambda seen: model.predict(envs.normalize_obs(seen), deterministic=True)[0])
    assert scored(policy_agent(model, FLAT)) == scored(policy_agent(loaded, FLAT, envs)) == truth
    assert scored(policy_agent(loaded, FLAT, normalizer=False)) != truth
    with pytest.raises(SafeBidError, match="behind VecNormalize"):
        policy_agent(loaded, FLAT)
    with pytest.raises(SafeBidError, match="never seen"):
        policy_agent(loaded, FLAT, VecNormalize(DummyVecEnv([lambda: wrapped(FLAT)])))
    model, loaded = trained(wrapped(FLAT))
    with_env = type(model).load(tmp_path / "model", wrapped(FLAT))
    with pytest.raises(SafeBidError, match="normalizer=False"):
        policy_agent(with_env, FLAT)
    for one in (loaded, with_env, model.policy):
        assert scored(policy_agent(one, FLAT, normalizer=False)) == scored(policy_agent(model, FLAT))


def test_a_recurrent_policy_gets_its_state_afresh_in_each_episode():
    class Recurrent:
        def predict(self, seen, state=None, episode_start=None, deterministic=False):
            count = 0 if episode_start is None or episode_start[0] else state
            return [count] * 5, count + 1

    class Counting:
        def reset(self):
            self.count = -1

        def __call__(self, seen):
            self.count += 1
            return [self.count] * 5

    truth = played(wrapped([]), lambda seen: [seen["day"][0]] * 5)
    assert scored(policy_agent(Recurrent())) == scored(policy_agent(Counting())) == truth


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
@pytest.mark.parametrize("rows", [False, True])
@pytest.mark.parametrize("normalised", [False, True])
def test_a_reloaded_model_with_dict_observations_never_loses_its_normaliser(algorithm, rows, normalised, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    wrappers = [ContinuousBids, *[FeatureRows] * rows]
    envs = DummyVecEnv([lambda: wrapped(wrappers)])
    envs = VecNormalize(envs) if normalised else envs
    options = {"n_steps": 8, "batch_size": 8, "n_epochs": 1} if algorithm == "PPO" else {"buffer_size": 10}
    kind = getattr(sb3, algorithm)
    trained = kind("MultiInputPolicy", envs, policy_kwargs={"net_arch": [4]}, **options).learn(8)
    with mock.patch.dict(sys.modules, gym=None):  # or SB3 takes this folder for OpenAI's Gym, and asks its version
        trained.save(tmp_path / "model")
    loaded = kind.load(tmp_path / "model")
    if normalised:
        with pytest.raises(SafeBidError, match="trained behind VecNormalize"):
            policy_agent(loaded, wrappers)
    assert scored(policy_agent(loaded, wrappers, envs if normalised else False)) == scored(
        policy_agent(trained, wrappers)
    )


def test_a_model_behind_vec_frame_stack_is_refused_for_that_and_the_mend_plays_as_trained():
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack

    envs = VecFrameStack(DummyVecEnv([lambda: wrapped(FLAT)]), 3)
    model = sb3.PPO("MlpPolicy", envs, seed=0)
    model.policy.action_net.weight.data *= 100
    with pytest.raises(AgentError, match=r"3 observations at once, as behind VecFrameStack"):
        scored(policy_agent(model, FLAT))
    envs.seed(4)
    seen, regrets = envs.reset(), []
    for _ in range(DAYS):
        seen, _, _, (info,) = envs.step(model.predict(seen, deterministic=True)[0])
        regrets.append(info["regret"])
    stack = partial(FrameStackObservation, stack_size=3, padding_type="zero")
    assert scored(policy_agent(model, [*FLAT, stack, FlattenObservation])) == regrets and len(set(regrets)) > 5
