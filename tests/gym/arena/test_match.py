import copy
from functools import partial

import pytest

from safebid_agents import make_agent
from safebid_gym import SafeBidError
from safebid_gym.arena import compete, parallel_env
from safebid_gym.evaluation.running.agent import agent_seed


def test_a_failed_seat_flatters_no_rival_and_a_resume_gives_one_game(tmp_path):
    def flaky(campaign, seed):
        assert not (tmp_path / "fault").exists() or seed != agent_seed("0 bidder_0")
        return make_agent("dual-pacing", campaign, seed)

    play = partial(compete, flaky, seeds=2, bidders=2, days=5)
    (tmp_path / "fault").touch()
    with pytest.warns(RuntimeWarning):
        assert play(out=tmp_path / "out").results.runs["seed"].tolist() == [1, 1]
    (tmp_path / "fault").unlink()
    assert play(out=tmp_path / "out").results.runs.equals(play().results.runs)


def test_the_habits_that_multi_agent_libraries_rely_on():
    env = parallel_env(render_mode=None, bidders=2, days=8, leaves={"bidder_1": 1})
    everyone = dict.fromkeys(env.possible_agents, (50,) * 6)
    env.reset()
    twins = [copy.deepcopy(env) for _ in range(2)]
    assert len({(twin.reset(), twin.step(everyone))[1][1]["bidder_0"] for twin in twins}) == 2
    assert env.observation_space("bidder_0") == env.observation_space("bidder_1")
    env.step(everyone)
    assert list(env.step(everyone)[0]) == ["bidder_0"]
    assert env.state() in env.state_space and env.state()[:19].any() and not env.state()[19:].any()
    with pytest.raises(SafeBidError, match="cannot change"):
        env.reset(options={"budget": 5})
