import json

import numpy as np
import pytest

from oracles import ROOT

STORED = ROOT / "tests" / "data" / "stored"
minari = pytest.importorskip("minari")
WORDS = "dataset", "--agent", "random", "--seeds", "1000-1001", "--days", 4, "--name", "mine/flat-v0"


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "data"))


@pytest.mark.parametrize("more", [[], ["--features"]])
def test_flat_observations_and_actions_replay(more, safebid):
    assert safebid(*WORDS, "--flat", *more)[0] == 0
    data = minari.load_dataset("mine/flat-v0")
    env, episode = data.recover_environment(), data[1]
    assert (
        len(data.observation_space.shape) == len(data.action_space.shape) == 1 and episode.actions.dtype == np.float32
    )
    replayed = [env.reset(seed=1001)[0], *(env.step(action)[0] for action in episode.actions)]
    np.testing.assert_array_equal(replayed, episode.observations)
    assert (
        data.storage.metadata["requirements"][0].startswith("safebid-gym")
        and "mine/flat-v0" in minari.list_local_datasets()
    )


def test_an_interruption_leaves_nothing(safebid, tmp_path, monkeypatch):
    def interrupted(*arguments, real=minari.create_dataset_from_buffers, **options):
        real(*arguments, **options)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(minari, "create_dataset_from_buffers", interrupted)
        assert safebid(*WORDS)[0] == 130
    assert not list(tmp_path.rglob("*.hdf5")) and safebid(*WORDS)[0] == 0


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/minari")), ids=lambda path: path.parent.name)
def test_a_data_set_of_each_release_opens_and_replays(folder, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(folder))
    data = minari.load_dataset("old-v0")
    env = data.recover_environment()
    env.reset(seed=0)
    assert [env.step(action)[1] for action in data[0].actions] == pytest.approx(data[0].rewards)


def test_a_data_set_has_several_agents_exploration_features_and_reference_scores(safebid, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    words = "--agent", "clairvoyant", "fixed", "--scenario", "auction", "suite-2/bursts-1.4", "--seeds", "1000-1001"
    status, out, _ = safebid("dataset", *words, "--days", 9, "--explore", 0.3, "--features", "--json")
    assert status == 0
    for recorded in json.loads(out)["datasets"]:
        data = minari.load_dataset(recorded["name"])
        assert [episode.infos["agent"][0] for episode in data] == [0, 0, 1, 1]
        env, episode = data.recover_environment(), data[1]
        env.reset(seed=1001)
        replayed = [env.step(action)[0]["subcampaigns"] for action in episode.actions]
        np.testing.assert_array_equal(replayed, episode.observations["subcampaigns"][1:])
        changed = episode.actions != episode.infos["intended_action"][1:]
        assert changed.any() and ((episode.infos["bid_probability"][1:] < 0.3) == changed).all()
        best = np.mean([(one.infos["expected_revenue"] + one.infos["regret"]).sum() for one in data])
        assert minari.get_normalized_score(data, np.array([0, best / 2])) == pytest.approx([0, 0.5])
