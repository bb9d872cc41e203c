from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import DictInfoToList

from helpers import read_run, tiny_scenario
from safebid_gym.wrappers import LagrangianReward, log_to_tensorboard


def train(env, episodes, action=lambda episode: [2, 1]):
    for episode in range(episodes):
        env.reset()
        while not env.step(action(episode))[2]:
            pass


def tiny():
    return gym.make("SafeBid-v0", scenario=tiny_scenario())


def test_later_episodes_are_averaged_in_groups_and_every_one_counts(tmp_path):
    env = log_to_tensorboard(tiny(), tmp_path)
    train(env, 50, lambda episode: [1 + (episode % 3 == 0), 1])
    env.close()
    rates = read_run(tmp_path / "training")[1]["summary/violation_rate"]
    episodes = np.diff([0, *rates]) / 4
    assert len(rates) < 12 and episodes[:5].tolist() == [1] * 5 and episodes.sum() == 50
    assert episodes @ list(rates.values()) == pytest.approx(17)


def test_a_restart_continues_the_steps_and_a_log_that_is_open_is_left_alone(tmp_path):
    first = log_to_tensorboard(tiny(), tmp_path)
    train(first, 2)
    beside = log_to_tensorboard(tiny(), tmp_path)
    train(beside, 1)
    del first, beside  # never closed
    train(log_to_tensorboard(tiny(), tmp_path), 1)
    assert list(read_run(tmp_path / "training")[1]["regret/daily"]) == list(range(1, 13))
    assert list(read_run(tmp_path / "training-2")[1]["regret/daily"]) == [1, 2, 3, 4]


def test_a_cost_limit_alone_moves_the_multiplier_which_is_logged(tmp_path):
    train(log_to_tensorboard(LagrangianReward(tiny(), cost_limit=0.25), tmp_path), 3)
    logged = read_run(tmp_path / "training")[1]["training/lagrange_multiplier"]
    assert [logged[step] for step in (1, 5, 9)] == [1, 1.75, 2.5]


def test_each_env_is_measured_against_its_own_budget(tmp_path):
    budgets = [5.0, 10.0, 50.0]
    makers = [partial(gym.make, "SafeBid-v0", scenario=tiny_scenario(budget=budget)) for budget in budgets]
    envs = log_to_tensorboard(gym.vector.SyncVectorEnv(makers), tmp_path)
    envs.reset()
    envs.step(np.ones((3, 2), int))
    envs.close()
    assert read_run(tmp_path / "training")[1]["2_daily/spend_over_budget"][1] == pytest.approx(
        np.mean(5 / np.array(budgets))
    )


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
