import json
import re
import sys

import gymnasium
import gymnasium as gym
import numpy as np
import pytest

from oracles import ROOT
from safebid_gym import SafeBidError, load_scenario, scenario_names
from safebid_gym.scenarios.registry import own_parameters

PAGE = (ROOT / "docs" / "your-market.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


def first_day(scenario):
    env = gym.make("SafeBid-v0", scenario=scenario)
    env.reset(seed=3)
    return env.step(env.unwrapped.campaign.grid_sizes // 3)[4]


@pytest.mark.parametrize("name", [name for name in scenario_names() if own_parameters(name) and name[:6] != "mixed-"])
def test_the_defaults_change_nothing_and_each_parameter_changes_something(name):
    pairs = own_parameters(name).split(", ")
    usual = first_day(name)
    assert first_day(",".join([name, *pairs])) == usual
    for key, _, value in (pair.partition("=") for pair in pairs):
        assert first_day(f"{name},{key}={3 if key == 'subcampaigns' else 1.5 * float(value)}") != usual


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("auction,size=3", "it has subcampaigns, size_spread, budget, min_roi"),
        ("auction,subcampaigns=2.5", "whole number"),
        ("auction,subcampaigns=1000000000", "the limit is"),
        ("gp,length=0.001", "at least 0.1"),
        ("auction,days=5", "both 5 and 7"),
    ],
)
def test_a_bad_parameter_is_named(spec, cause):
    with pytest.raises(SafeBidError, match=cause):
        load_scenario(spec, days=7)


def test_a_function_of_the_users_gets_its_parameters():
    scenario = load_scenario("helpers:tiny_scenario,noise=2.0,budget=9")
    assert (scenario.name, scenario.campaign.budget) == ("tiny,noise=2.0,budget=9", 9)
    assert np.all(scenario.market.spend_noise == 2)


@pytest.fixture
def module(tmp_path, monkeypatch):
    extra = "def built(): return replay\ndef broken(): return 1 / 0\n"
    (tmp_path / "my_market.py").write_text(EXAMPLE + extra)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("my_market", None)


@pytest.mark.slow
def test_a_module_names_a_scenario_everywhere(module, safebid):
    assert gymnasium.make("SafeBid-v0", scenario="my_market:replay", budget=7.0).unwrapped.campaign.budget == 7
    assert load_scenario("my_market:built").name == "built"
    words = "run", "--agent", "pid", "--scenario", "my_market:replay", "--seeds", 2, "--json"
    alone, in_workers = safebid(*words), safebid(*words, "--jobs", 2)
    assert json.loads(alone[1])["rows"][0]["scenario"] == "replay"
    assert alone[:2] == in_workers[:2]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere:replay", "cannot import 'nowhere'"),
        ("my_market:bilt", "did you mean 'built'"),
        ("my_market:Replay", "must be a Scenario"),
        ("my_market:broken", "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_name_gets_one_line(module, safebid, name, cause):
    status, _, err = safebid("run", "--scenario", name)
    assert status == 2 and cause in err and err.count("\n") == 1
