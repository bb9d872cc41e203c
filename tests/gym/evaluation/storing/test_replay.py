import json
import types

import numpy as np
import pytest

from helpers import tiny_scenario
from safebid_agents import make_agent
from safebid_gym import SafeBidError, evaluate, load_results, policy_agent
from safebid_gym.evaluation.running.agent import agent_seed
from scripted import AGENT, share


def test_runs_that_an_earlier_release_played_otherwise_are_set_aside(tmp_path):
    evaluate("random", seeds=1, days=2, out=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["trials"][0]["package_version"] = "0.1.0"
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert evaluate({"random": "fixed"}, seeds=1, days=2, out=tmp_path).reused == 0
    assert load_results(tmp_path).runs["regret"][0] != load_results(tmp_path / "replaced-1").runs["regret"][0]


@pytest.mark.parametrize("kind", ["checkpoint", "cell", "helper"])
def test_a_changed_agent_is_refused_and_can_start_afresh(kind, tmp_path, write, capsys):
    def agent(action):
        if kind == "checkpoint":
            return policy_agent(lambda observation: action)
        if kind == "cell":
            exec(AGENT.format(top="", act=f"return {action}"), cell := {"__name__": "__main__"})
            return cell["Agent"]
        write("my_helper", f"ACTION = {action}")
        return write("my_agent", AGENT.format(top="import my_helper", act="return my_helper.ACTION")).Agent

    out = tmp_path / "out"
    assert share(agent((1, 0)), out=out) == share(agent((1, 0)), out=out) == pytest.approx(0.6)
    assert [line.split(" runs")[0] for line in capsys.readouterr().err.splitlines()] == [
        "safebid: reused 0 of 3",
        "safebid: reused 3 of 3",
    ]
    with pytest.raises(SafeBidError, match=r"another mine.*fresh"):
        share(agent((1, 1)), out=out)
    assert load_results(out).runs["revenue_share"][0] == 0.6
    assert share(agent((1, 1)), out=out, fresh=True) == 1
    assert [load_results(folder).runs["revenue_share"][0] for folder in (out, out / "replaced-1")] == [1, 0.6]


def test_an_agent_that_does_not_repeat_is_run_again_and_the_others_are_reused(tmp_path, capsys):
    rng = np.random.default_rng(0)
    agents = {"dice": policy_agent(lambda observation: rng.integers([3, 2])), "steady": "fixed"}
    first, second = (evaluate(agents, tiny_scenario(days=20), 3, out=tmp_path) for _ in range(2))
    assert (first.reused, second.reused) == (0, 3)
    assert "dice is played again: it does not repeat" in capsys.readouterr().err
    assert load_results(tmp_path).to_dict() == second.to_dict() != first.to_dict()
    assert load_results(tmp_path / "replaced-1").to_dict() == first.to_dict()


def test_an_interrupted_evaluation_keeps_its_failures_and_a_replay_shows_its_error(tmp_path):
    ends = types.SimpleNamespace(of={1: KeyError, 2: SystemExit, 3: KeyboardInterrupt})

    def agent(campaign, seed):
        for run, error in ends.of.items():
            if seed == agent_seed(run):
                raise error("gone")
        return make_agent("fixed", campaign)

    with pytest.raises(KeyboardInterrupt):
        evaluate(agent, tiny_scenario(), 4, out=tmp_path)
    assert load_results(tmp_path).summary["violation_rate"][0] == pytest.approx(2 / 3)
    ends.of[0] = FileNotFoundError
    with pytest.raises(SafeBidError, match=r"cannot be checked.*FileNotFoundError"):
        evaluate(agent, tiny_scenario(), 4, out=tmp_path)
