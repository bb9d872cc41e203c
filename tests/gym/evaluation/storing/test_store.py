import os
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest
from filelock import FileLock

from clusters import dask_cluster, wait_for
from helpers import tiny_scenario
from oracles import ROOT
from safebid_agents import agent_factory
from safebid_gym import (
    SafeBidError,
    __version__,
    evaluate,
    load_results,
)
from safebid_gym.evaluation.running.agent import agent_seed

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
SEEDS = 40


def test_a_lock_that_does_not_make_its_folder(tmp_path, monkeypatch):
    """As filelock's before 3.12.3."""
    from safebid_gym.evaluation.storing import store

    def strict(path, real=store.FileLock, **options):
        path.touch()
        return real(path, **options)

    monkeypatch.setattr(store, "FileLock", strict)
    evaluate(agent_factory("fixed"), tiny_scenario(), 1, out=tmp_path / "new" / "folder")
    assert len(load_results(tmp_path / "new" / "folder").runs) == 1


def test_fresh_starts_again_in_a_folder_whose_manifest_is_cut_short(tmp_path):
    evaluate("fixed", tiny_scenario(), 2, out=tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text()[:40])
    with pytest.raises(SafeBidError, match=r"damaged.*fresh=True"):
        evaluate("fixed", tiny_scenario(), 2, out=tmp_path)
    evaluate("fixed", tiny_scenario(), 3, out=tmp_path, fresh=True)
    assert len(load_results(tmp_path).runs) == 3 and (tmp_path / "replaced-1" / "days.parquet").exists()
    manifest.write_text('{"name": "of another program"}')
    with pytest.raises(SafeBidError, match="not SafeBid's"):
        evaluate("fixed", tiny_scenario(), 2, out=tmp_path, fresh=True)


@pytest.fixture(scope="module")
def reference():
    return evaluate(agent_factory("gcb-safe", model="compiled"), "random", SEEDS).days


def command(out, *words):
    agent = ["--agent", "gcb-safe", "--option", "model=compiled"]
    run = ["run", *agent, "--scenario", "random", "--seeds", str(SEEDS), "--out", str(out), *words]
    return subprocess.Popen([sys.executable, "-m", "safebid_cli", *run], stdout=subprocess.DEVNULL)


def finished(out):
    return len(list(out.glob("unfinished/*.parquet")))


@pytest.mark.slow
def test_two_jobs(reference):
    pd.testing.assert_frame_equal(
        evaluate(agent_factory("gcb-safe", model="compiled"), "random", SEEDS, jobs=2).days, reference, check_exact=True
    )


def test_a_killed_run_resumes_and_replays_only_one(reference, tmp_path, monkeypatch):
    from safebid_gym.evaluation.running import backends

    with command(tmp_path) as process:
        wait_for(lambda: finished(tmp_path) >= 3)
        process.kill()
    kept, ran, run_episode = load_results(tmp_path).runs["seed"].tolist(), [], backends.run_episode
    assert 3 <= len(kept) < SEEDS
    monkeypatch.setattr(backends, "run_episode", lambda trial, seed: ran.append(seed) or run_episode(trial, seed))
    for _ in range(2):
        days = evaluate(agent_factory("gcb-safe", model="compiled"), "random", SEEDS, out=tmp_path).days
        pd.testing.assert_frame_equal(days, reference, check_exact=True)
    first_replay, *new, second_replay = ran
    assert (first_replay in kept, kept + new, second_replay in range(SEEDS)) == (True, list(range(SEEDS)), True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "days.parquet"), reference, check_exact=True)


@pytest.mark.slow
def test_dask_with_a_worker_killed_midway(reference, tmp_path):
    out = tmp_path / "out"
    with dask_cluster(tmp_path, workers=2) as (address, workers), command(out, "--scheduler", address) as process:
        wait_for(lambda: finished(out) >= 3)
        workers[0].kill()
        assert not (out / "days.parquet").exists()
        assert process.wait(timeout=240) == 0
    pd.testing.assert_frame_equal(load_results(out).days, reference, check_exact=True)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"agent": agent_factory("fixed", bids=1)}, "options"),
        ({"agent": {"fixed": agent_factory("random")}}, "code"),
        ({"scenario": tiny_scenario(noise=1.0)}, "market"),
        ({"scenario": tiny_scenario(budget=7.0)}, "budget"),
    ],
)
def test_other_settings_are_refused_and_nothing_is_lost(tmp_path, change, named):
    run = partial(evaluate, agent=agent_factory("fixed"), scenario=tiny_scenario(), seeds=2, out=tmp_path)
    run()
    before = {path: path.read_bytes() for path in tmp_path.glob("[dm]*")}
    with pytest.raises(SafeBidError, match=f"other settings.*{named}"):
        run(**change)
    assert before == {path: path.read_bytes() for path in tmp_path.glob("[dm]*")}


def test_failures_are_stored_and_retried(tmp_path, monkeypatch):
    def flaky(campaign, seed):
        assert seed != agent_seed(int(os.environ.get("BAD_SEED", -1)))
        return agent_factory("fixed")(campaign)

    monkeypatch.setenv("BAD_SEED", "1")
    with pytest.warns(RuntimeWarning):
        evaluate(flaky, tiny_scenario(), 3, out=tmp_path)
    assert [(failure.seed, failure.day) for failure in load_results(tmp_path).failures] == [(1, 0)]
    monkeypatch.delenv("BAD_SEED")
    evaluate(flaky, tiny_scenario(), 3, out=tmp_path)
    stored = load_results(tmp_path)
    assert (stored.runs["seed"].tolist(), stored.failures) == ([0, 1, 2], ())
    assert set(stored.days["package_version"]) == {__version__}


def test_two_writers_are_refused(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(SafeBidError, match="another evaluation"):
        evaluate(agent_factory("fixed"), tiny_scenario(), 1, out=tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("manifest.json", '{"format": "safebid-results", "version": 3}', "upgrade SafeBid"),
        ("manifest.json", '{"format": "safebid-results", "version": 1}', "damaged"),
        ("manifest.json", "[", "damaged"),
        ("days.parquet", "text", "cannot read.*days.parquet"),
    ],
)
def test_damage_is_named(tmp_path, name, content, cause):
    evaluate(agent_factory("fixed"), tiny_scenario(), 1, out=tmp_path)
    (tmp_path / name).write_text(content)
    with pytest.raises(SafeBidError, match=cause):
        load_results(tmp_path)


def test_version_1_opens():
    results = load_results(ROOT / "tests" / "data" / "results-v1")
    assert results.runs["regret"].tolist() == [80, 80]
    assert results.days["bids"][0].tolist() == [0.5, 0]
