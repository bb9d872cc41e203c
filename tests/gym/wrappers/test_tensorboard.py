import gymnasium as gym
import numpy as np
import pytest

from helpers import read_run
from safebid_agents import agent_factory
from safebid_gym import evaluate, load_scenario
from safebid_gym.wrappers import log_to_tensorboard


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
