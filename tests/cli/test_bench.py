import json
import sys

import numpy as np
import pytest

from helpers import read_run, tiny_scenario
from safebid_gym import (
    bench,
    evaluate,
    save_scenario,
)

MODULE = """
class Mine:
    def __init__(self, campaign, seed):
        self.action = campaign.grid_sizes // 8
        assert campaign.n_subcampaigns < 100
    def act(self, observation):
        return self.action
    def update(self, observation):
        pass
"""


@pytest.mark.slow
def test_one_command_gives_a_users_agent_its_score_figure_and_comparison(safebid, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_entry.py").write_text(MODULE)
    status, out, err = safebid(
        "bench", "--agent", "my_entry:Mine", "--suite", 1, "--quick", "--json", "--logdir", "runs"
    )
    document = json.loads(out)
    (row,) = document["rows"]
    assert (status, len(document["failures"]), document["quick"]) == (1, 2, True)
    assert 0 <= row["score_low"] < row["score"] < row["score_high"] < 1
    assert row["score"] == pytest.approx(np.mean([row[key] for key in list(row)[4:12]]))
    pacing = next(one for one in document["stored_rows"] if one["agent"] == "dual-pacing")
    paired = next(one for one in document["comparisons"] if one["against"] == "dual-pacing")
    assert paired["difference"] == pytest.approx(row["score"] - pacing["score"], abs=1e-4)
    assert (tmp_path / "safebid-bench" / "skills.png").exists()
    assert "not the suite's own" not in err
    assert read_run(tmp_path / "runs" / "suite" / "my_entry_Mine")[1]["suite/score"] == pytest.approx({1: row["score"]})


def test_a_data_set_loads_back_and_its_env_replays_it(safebid, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    words = "dataset", "--agent", "dual-pacing", "--days", 6, "--seeds", "3-4", "--out", "data"
    assert safebid(*words)[0] == 0
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "data"))
    data = minari.load_dataset("safebid/random/dual-pacing-v0")
    assert (data.total_episodes, data.total_steps) == (2, 12)
    env, days = data.recover_environment(), evaluate("dual-pacing", "random", [3, 4], days=6).days
    for episode, seed in zip(data.iterate_episodes(), (3, 4), strict=True):
        env.reset(seed=seed)
        for day, action in enumerate(episode.actions, 1):
            observation, reward, terminated, _, info = env.step(action)
            assert (reward, terminated) == (episode.rewards[day - 1], episode.terminations[day - 1])
            assert info == {key: episode.infos[key][day] for key in info}
            assert np.array_equal(observation["clicks"], episode.observations["clicks"][day])
        assert episode.infos["cost"][1:].tolist() == days["cost"][days["seed"] == seed].tolist()
    assert days["cost"].any()
    for more, cause in (((), "exists already"), (("--name", "../up-v0"), "a data set's name")):
        status, _, err = safebid(*words, *more)
        assert (status, cause in err) == (2, True)

    save_scenario(tiny_scenario(), tmp_path / "my shop.toml")
    assert safebid("dataset", "--agent", "clairvoyant", "--scenario", "my shop.toml", "--seeds", 1)[0] == 0
    monkeypatch.chdir(tmp_path / "data")
    assert minari.load_dataset("safebid/my_shop/clairvoyant-v0").recover_environment().unwrapped.campaign.budget == 6


def test_the_default_is_the_version_to_report_and_a_report_is_never_lost(safebid, tmp_path):
    assert bench("open-loop", skills="paper", quick=True).summary["suite_version"].tolist() == [2]
    words = "--skills", "paper", "--quick"
    assert "suite 2" in safebid("bench", "--agent", "open-loop", *words)[1]
    first = (tmp_path / "safebid-bench" / "scores.md").read_text()
    assert "earlier report" in safebid("bench", "--agent", "random", *words)[2]
    assert (tmp_path / "safebid-bench" / "replaced-1" / "scores.md").read_text() == first


def test_a_write_that_fails_ends_with_status_1(safebid, tmp_path):
    (tmp_path / "safebid-bench" / "scores.md").mkdir(parents=True)
    status, out, err = safebid("bench", "--agent", "open-loop", "--skills", "paper", "--quick")
    assert status == 1 and "open-loop" in out and "cannot write" in err
