import json
import sys

import numpy as np
import pytest

from helpers import VARIANTS, tiered
from safebid_agents import agent_factory
from safebid_agents.registry import AGENTS
from safebid_gym import (
    AgentError,
    check_agent,
)


def test_agents_take_labels_on_the_command_line(safebid):
    words = "run", "--seeds", 1, "--days", 2, "--json", "--agent"
    rows = json.loads(safebid(*words, "Low bids=fixed,bids=0.1", "fixed,bids=0.1")[1])["rows"]
    assert [row["agent"] for row in rows] == ["Low bids", "fixed,bids=0.1"]
    assert rows[0]["options"] == rows[1]["options"] == {"bids": 0.1}
    assert "'a' appears 2 times" in safebid(*words, "a=fixed", "a=pid")[2]


MODULE = """
from safebid_gym.evaluation.running.agent import agent_seed
class Low:
    def __init__(self, campaign, seed=0, level=1):
        self.action, self.seed = [level] * campaign.n_subcampaigns, seed
    def act(self, observation):
        return self.action if self.seed != agent_seed(5) else None
    def update(self, observation):
        pass
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "my_agents", raising=False)
    (tmp_path / "my_agents.py").write_text(MODULE)


def test_an_agent_from_a_file_beside_the_user(safebid, plugin):
    status, out, err = safebid("run", "--agent", "my_agents:Low,level=0", "--seeds", "4-6", "--json")
    document = json.loads(out)
    assert (status, document["rows"][0]["revenue_share"], document["rows"][0]["seeds"]) == (1, 0, 2)
    assert "seed 5, day 1" in err
    assert "did you mean 'Low'" in safebid("run", "--agent", "my_agents:low")[2]
    assert "cannot import 'absent'" in safebid("run", "--agent", "absent:Low")[2]


def test_an_entry_point_is_listed_and_runs(safebid, plugin, tmp_path, monkeypatch):
    package = tmp_path / "theirs-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[safebid.agents]\nlow = my_agents:Low\ngcb = my_agents:Low\n")
    monkeypatch.syspath_prepend(tmp_path)
    listed = json.loads(safebid("list", "--json")[1])["agents"]
    assert (listed["low"], listed["gcb"]) == ("plug-in: my_agents:Low", AGENTS["gcb"].summary)
    assert 0 < json.loads(safebid("run", "--agent", "low", "--seeds", 1, "--json")[1])["rows"][0]["revenue_share"] < 0.1


@pytest.mark.parametrize("name", tiered(AGENTS, slow=VARIANTS))
def test_our_agents_pass_the_check(name):
    assert check_agent(agent_factory(name)) is None


def faulty(**methods):
    def build(self, campaign, seed):
        self.sizes = campaign.grid_sizes

    return type(
        "Faulty", (), {"__init__": build, "act": lambda self, _: self.sizes - 1, "update": lambda *_: None} | methods
    )


@pytest.mark.parametrize(
    ("agent", "told"),
    [
        (faulty(__init__=lambda self, campaign: None), r"factory\(campaign, seed"),
        (faulty(act=lambda self, _: None), "the action is None"),
        (faulty(update=None), "no method update"),
        (faulty(act=lambda self, _: self.sizes * 0 + 0.25), "whole indices"),
        (faulty(act=lambda self, _: [1] * 5), "on one subcampaign.*wrong length"),
        (faulty(act=lambda self, _: self.sizes * 0 + 3), "on grids of different lengths.*out of range"),
        (faulty(act=lambda self, _: np.random.default_rng().integers(self.sizes)), "two different runs"),
        (faulty(update=lambda self, seen: seen["spend"].fill(0)), "changed the observation"),
        (faulty(update=lambda self, seen: seen["regret"]), r"day 1, update\(\) raised KeyError"),
    ],
)
def test_the_check_names_the_fault(agent, told):
    with pytest.raises(AgentError, match=told):
        check_agent(agent)


def test_a_bandit_that_learns_only_from_its_own_arm_passes_with_a_note(capsys):
    def act(self, observation):
        self.arm = self.sizes // 2
        return self.arm

    check_agent(faulty(act=act, update=lambda self, _: self.arm))
    assert "cannot run on scenarios with a past" in capsys.readouterr().err
