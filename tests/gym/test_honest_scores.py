"""Ways in which a score, or a policy's view of its market, could mislead."""

import json
import time
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import FrameStackObservation
from tensorboard.backend.event_processing import plugin_event_accumulator
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from clusters import dask_cluster
from safebid_gym import SafeBidError, bench, evaluate, load_results, policy_agent
from safebid_gym.wrappers import ContinuousBids, FlatHistory, SafetyGymnasiumStep, log_to_tensorboard


class Practised:
    """Plays the best bids of a market that it draws with its own seed."""

    def __init__(self, campaign, seed=0):
        practice = gym.make("SafeBid-v0", scenario="auction").unwrapped
        practice.reset(seed=seed)
        self.best = practice.optimum.choice

    def act(self, observation):
        return self.best

    def update(self, observation):
        pass


def test_an_agents_seed_does_not_draw_its_market():
    one, again = (evaluate(Practised, "auction", seeds=10, days=2) for _ in range(2))
    assert one.runs["safe_revenue_share"].max() < 0.999 and one.summary["safe_revenue_share"][0] < 0.75
    assert one.runs.equals(again.runs)


def test_runs_with_the_markets_own_seed_load_but_are_not_resumed(tmp_path):
    run = partial(evaluate, "fixed", seeds=1, days=2, out=tmp_path)
    run()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["trials"][0]["agent_seeds"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert len(load_results(tmp_path).days) == 2
    with pytest.raises(SafeBidError, match="changed: agent_seeds"):
        run()


def test_a_policy_that_reads_the_past_is_not_ruled_out():
    class LastBids(gym.ObservationWrapper):
        def observation(self, observation):
            return self.unwrapped.campaign.nearest_action(0.85 * self.unwrapped.history[-1]["bids"])

    scores = bench({"mine": policy_agent(lambda seen: seen, [LastBids])}, skills=["paper", "late"], quick=True)
    assert list(scores.ruled_out["mine"]) == ["paper"] and scores.summary["late"][0] > 0.3


class Rising(gym.ObservationWrapper):
    def observation(self, observation):
        return observation + self.unwrapped.day / 100


def test_a_scored_policy_sees_what_it_saw_in_training(tmp_path):
    monitor = pytest.importorskip("stable_baselines3.common.monitor").Monitor
    wrappers = [ContinuousBids, FlatHistory, Rising, monitor, partial(FrameStackObservation, stack_size=3)]
    wrappers += [partial(log_to_tensorboard, logdir=tmp_path), SafetyGymnasiumStep]
    scored = []

    def policy(seen):
        scored.append(seen)
        return np.full(5, np.tanh(seen.mean()) - 0.8, np.float32)

    evaluate(policy_agent(policy, wrappers), "auction", seeds=1, days=6)
    assert not list(tmp_path.iterdir())
    env = gym.make("SafeBid-v0", scenario="auction", days=6)
    for wrap in wrappers:
        env = wrap(env)
    seen, _ = env.reset(seed=0)
    for expected in list(scored):
        assert np.array_equal(seen, expected)
        seen = env.step(policy(seen))[0]
    assert len(scored) == 12


def test_a_flat_history_can_start_from_the_past():
    def first(seed, **options):
        return FlatHistory(gym.make("SafeBid-v0", scenario="account"), **options).reset(seed=seed)[0]

    assert np.array_equal(first(0), first(1))
    assert first(0, past=True).shape == first(0).shape and not np.allclose(first(0, past=True), first(1, past=True))


def test_curves_read_as_scalars_and_as_tensors(tmp_path):
    days = evaluate("dual-pacing", "auction", seeds=2, days=5, logdir=tmp_path).days
    events = EventAccumulator(str(tmp_path / "auction" / "dual-pacing")).Reload()
    assert [event.value for event in events.Scalars("regret/daily")] == pytest.approx(
        days.groupby("day")["regret"].mean()
    )
    tensors = plugin_event_accumulator.EventAccumulator(str(tmp_path / "auction" / "dual-pacing"))
    assert [event.step for event in tensors.Reload().Tensors("regret/daily")] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode))
def test_the_vector_env_resets_and_answers_as_a_sync_one(mode):
    make = partial(gym.make_vec, "SafeBid-v0", 2, scenario="auction", days=2)
    both = make(autoreset_mode=mode), make(vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    for envs in both:
        envs.reset(seed=0)
    for _ in range(2 if mode.name == "DISABLED" else 5):
        assert data_equivalence(*(envs.step(np.full((2, 5), 40)) for envs in both))
    assert [(envs.autoreset_mode, envs.call("day")) for envs in both] == [(mode, both[1].call("day"))] * 2


def test_an_agent_that_seeds_numpy_gets_the_same_numbers_on_a_threaded_worker(tmp_path):
    class Global:
        def __init__(self, campaign, seed):
            self.sizes = campaign.grid_sizes
            np.random.seed(seed)  # noqa: NPY002

        def act(self, observation):
            time.sleep(0.005)  # lets the other thread in
            return np.random.randint(self.sizes)  # noqa: NPY002

        def update(self, observation):
            pass

    with dask_cluster(tmp_path, 1, threads=2) as (address, _):
        away = evaluate(Global, seeds=4, days=10, scheduler=address)
    assert away.runs.equals(evaluate(Global, seeds=4, days=10).runs)


def test_a_long_evaluation_says_early_how_long(monkeypatch, capsys):
    module = pytest.importorskip("safebid_gym.evaluation.evaluate")
    monkeypatch.setattr(module, "WATCHED_SECONDS", 0.0)
    monkeypatch.setattr(module, "LONG_SECONDS", 0.0)
    evaluate("fixed", seeds=3, days=2, progress=True)
    assert capsys.readouterr().err.count("the 3 runs will take about") == 1


def test_a_slow_first_run_is_not_taken_for_the_pace(monkeypatch, capsys):
    module = pytest.importorskip("safebid_gym.evaluation.evaluate")
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def outcomes():
        for seconds in [80.0] + [2.0] * 19:
            clock.now += seconds
            yield None

    assert len(list(module._foretelling(outcomes(), 20))) == 20
    assert "will take" not in capsys.readouterr().err
