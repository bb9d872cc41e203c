import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import tiny_scenario
from oracles import ROOT
from safebid_gym import SafeBidError, load_scenario, save_scenario
from safebid_gym.internal import limits

SAMPLE = ROOT / "tests" / "data" / "scenario-v1.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens(tmp_path, encoding):
    path = tmp_path / "copy.toml"
    path.write_bytes(SAMPLE.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    env = gym.make("SafeBid-v0", scenario=str(path)).unwrapped
    assert env.campaign.names == ("brand", "café")
    assert (env.optimum.choice.tolist(), env.optimum.revenue, env.optimum.spend) == ([2, 1], 260, 48)


@given(st.lists(st.text(), min_size=2, max_size=2, unique=True), st.floats(1e-9, 1e12))
def test_names_and_numbers_round_trip(tmp_path_factory, names, budget):
    scenario, path = tiny_scenario(noise=1 / 3, names=names, budget=budget), tmp_path_factory.getbasetemp() / "s.toml"
    save_scenario(scenario, path)
    loaded = load_scenario(path)
    assert (loaded.name, loaded.campaign.names, loaded.campaign.budget) == ("tiny", tuple(names), budget)
    np.testing.assert_equal(vars(loaded.market), vars(scenario.market))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("budget", "budgte", "unknown key 'budgte'; did you mean 'budget'"),
        ("click_noise", "clicknoise", "unknown key 'clicknoise' in subcampaign 0"),
        ("click_noise", "days", "belongs above"),
        ("version = 1", "", "start the file with version = 2"),
        ("version = 1", "version = 3", "upgrade SafeBid"),
        ("50.0", "-50.0", "budget must be positive"),
        ("50.0", "'50'", "budget must be a number"),
        ("50.0", "50,0", "not valid TOML.*line"),
        ("0, 60", "0, nan", "NaN"),
        ("0, 60", "0, true", "list of numbers"),
        ("0, 60, ", "0, ", "unequal shapes"),
    ],
)
def test_mistakes_name_the_file_and_the_cause(tmp_path, old, new, cause):
    path = tmp_path / "mine.toml"
    path.write_text(SAMPLE.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    with pytest.raises(SafeBidError, match=f"mine.toml.*{cause}"):
        load_scenario(path)


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "big.toml"
    with pytest.raises(SafeBidError, match="cannot read"):
        load_scenario(path)
    with path.open("wb") as file:
        file.truncate(limits.MAX_SCENARIO_BYTES + 1)
    with pytest.raises(SafeBidError, match="too large"):
        load_scenario(path)


@pytest.mark.parametrize(
    "path",
    sorted((ROOT / "tests" / "data" / "stored").glob("*/*.toml")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_file_of_each_release_opens(path):
    scenario = load_scenario(path)
    assert [row.tolist() for row in scenario.market.clicks] == [[0, 30, 40], [0, 10]]
    assert (scenario.campaign.budget, scenario.campaign.period) == (6, 2 if "period" in path.name else None)
