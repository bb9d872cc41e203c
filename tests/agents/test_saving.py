"""An agent goes on after a save and a load, and a bad file is refused."""

import copy
import json
import math
import pickle
import sys

import gpytorch
import numpy as np
import pytest

from helpers import Truth, blind_agents, play_days, seasonal_with_a_past, tiny_scenario
from oracles import ROOT
from safebid_agents import CurvePrior, Prior, load_agent, make_agent, save_agent, saving
from safebid_agents.neural.weights import SHIPPED
from safebid_agents.zoo.references import RandomAgent
from safebid_gym import SafeBidError, load_scenario, solve
from safebid_gym.env import SafeBidEnv

VERSION_1 = ROOT / "tests" / "data" / "agent-v1.npz"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "agent.npz"


@pytest.mark.parametrize(
    "scenario", [load_scenario("budget-bound", days=5), seasonal_with_a_past(days=5, period=3)], ids=["daily", "period"]
)
@pytest.mark.parametrize("name", blind_agents())
def test_an_agent_that_is_loaded_every_day_bids_as_one_that_never_stopped(name, scenario, path, capsys):
    def reloaded(agent):
        save_agent(agent, path)
        return load_agent(path)

    env = SafeBidEnv(scenario)
    observation, _ = env.reset(seed=0)
    live, job = (make_agent(name, env.campaign, seed=3) for _ in range(2))
    for past in env.history:
        live.update(past)
        job.update(past)
    for number in range(1, 6):
        if number == 4:
            for agent in (live, job):
                agent.act(observation)
                agent.campaign = agent.campaign.replace(budget=env.campaign.budget / 3, min_roi=3, days=9)
        job = reloaded(job) if number % 2 else job  # before act on some days, and after it on the others
        action = live.act(observation)
        assert job.act(observation).tolist() == action.tolist()
        job = job if number % 2 else reloaded(job)
        observation = env.step(action)[0]
        live.update(observation)
        job.update(observation)
    assert repr(job.campaign) == repr(live.campaign)
    assert "differ" not in capsys.readouterr().err


def saved(name, path, **options):
    """Saves an agent after four days. Returns a check that another goes on as it does."""
    env = SafeBidEnv("budget-bound", budget=math.inf if name == "neural" else None)
    agent = make_agent(name, env.campaign, **options)
    _, last = play_days(env, agent, env.reset(seed=0)[0], 4)
    save_agent(agent, path)
    return lambda other: play_days(copy.deepcopy(env), other, last, 2)[0] == play_days(env, agent, last, 2)[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gcb-safe", {"prior": Prior(CurvePrior(np.full(5, 300), 0.5, 1), CurvePrior(50, 0.5, 1)), "width": 1.5}),
        ("gcb-safe", {"opening": (0.1, np.full(5, 0.2)), "model": "compiled", "delta": np.float32(0.25)}),
        ("neural", {"weights": SHIPPED}),
    ],
)
def test_plain_options_are_kept(name, options, path):
    assert saved(name, path, **options)(load_agent(path))


@pytest.mark.parametrize(
    "options",
    [
        {"model": Truth},
        {"model": "helpers:Truth"},
        {"kernel": [gpytorch.kernels.MaternKernel()]},
        {"width": lambda day: 1 / day},
        {"solver": solve},
    ],
    ids=lambda options: next(iter(options)),
)
def test_other_options_are_asked_for_again(options, path):
    goes_on_alike = saved("gcb-safe", path, **options)
    with pytest.raises(SafeBidError, match=f"agent's {next(iter(options))}=; pass"):
        load_agent(path)
    assert goes_on_alike(load_agent(path, **options))


def test_a_replay_that_gives_other_bids_is_reported(path, capsys):
    saved("spreadsheet", path)
    load_agent(path, step=0.9)
    assert "past bids differ" in capsys.readouterr().err


def test_a_snapshot_stands_for_the_calls_of_act(path, monkeypatch):
    def restore(agent, arrays):
        assert [entry[0] for entry in agent.journal.entries] == ["update"] * 4
        agent._rng.bit_generator.state = json.loads(arrays["rng"].item())

    monkeypatch.setattr(RandomAgent, "snapshot", lambda agent: {"rng": json.dumps(agent._rng.bit_generator.state)})
    monkeypatch.setattr(RandomAgent, "restore", restore)
    assert saved("random", path)(load_agent(path))
    monkeypatch.setattr(RandomAgent, "snapshot", lambda agent: {"rng": np.array([{}])})
    with pytest.raises(SafeBidError, match="pickled"):
        saved("random", path)


def test_agents_that_see_the_truth_or_are_not_ours_are_refused(path):
    campaign = tiny_scenario().campaign
    for agent, cause in (
        (make_agent("clairvoyant", campaign, optimum=list), "sees the optimum"),
        (make_agent("known-curves", campaign, curves=list), "true curves"),
        (make_agent("safebid_agents.zoo.references:RandomAgent", campaign), "by its name"),
        (RandomAgent(campaign), "make_agent"),
        (object(), "got a object"),
    ):
        with pytest.raises(SafeBidError, match=cause):
            save_agent(agent, path)
    assert not path.exists()


def test_a_file_of_version_1_opens(capsys):
    """`pid` with step=0.3, after three days of a period in `tiny_scenario`, and then a budget of 4."""
    agent = load_agent(VERSION_1)
    assert repr(agent.campaign) == "Campaign(2 subcampaigns, min_roi=8, budget=4, days=8, period=4, daily_cap=2)"
    assert [entry[0] for entry in agent.journal.entries] == ["act", "update"] * 3 + ["limits"]
    assert agent.diagnostics()["multiplier"] == pytest.approx(0.145065)
    assert not capsys.readouterr().err


def changed(header=None, agent=None, **arrays):
    def write(path):
        with np.load(VERSION_1) as file:
            document = json.loads(file["header"].tobytes()) | (header or {})
            document["agent"] |= agent or {}
            np.savez(path, **dict(file) | {"header": np.frombuffer(json.dumps(document).encode(), np.uint8)} | arrays)

    return write


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "cannot read"),
        (lambda path: path.write_bytes(pickle.dumps({})), "damaged, or is not"),
        (lambda path: path.write_bytes(SHIPPED.read_bytes()), "is not an agent"),
        (changed(version=2), "format version 2.*upgrade"),
        (changed(numbers=np.ones(3)), "damaged"),
        (changed(numbers=np.array([{}])), "damaged"),
        (changed(grid_sizes=np.ones(2)), "damaged"),
        (changed({"journal": [["sell", 0]]}), "damaged"),
        (changed({"journal": [["update", 99]]}), "damaged"),
        (changed({"journal": [["limits", {"budget": -1}]]}), "budget must be positive"),
        (changed({"campaign": {"days": 10**9}}), "the limit is"),
        (changed({"snapshot": ["lost"]}), "damaged"),
        (changed({"snapshot": []}), "cannot be restored"),
        (changed(agent={"options": {"stride": 1}}), "unknown option"),
        (changed(agent={"name": "this:s"}), "cannot load an agent named"),
        (changed(agent={"name": "clairvoyant"}), "cannot load an agent named"),
        (changed(agent={"name": "gcb", "options": {"model": "this:s"}}), "agent's model=; pass"),
    ],
)
def test_a_bad_file_is_refused(write, cause, path):
    write(path)
    with pytest.raises(SafeBidError, match=cause) as refusal:
        load_agent(path)
    assert str(path) in str(refusal.value) and "this" not in sys.modules


def test_a_cut_or_a_flipped_byte_is_refused_or_harmless(path):
    whole, usual = VERSION_1.read_bytes(), load_agent(VERSION_1).diagnostics()
    for at in range(0, len(whole), 29):
        path.write_bytes(whole[:at])
        with pytest.raises(SafeBidError, match="damaged"):
            load_agent(path)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        try:
            assert load_agent(path).diagnostics() == usual
        except SafeBidError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(("limit", "cause"), [(1000, "too large"), (2200, "once unpacked")])
def test_an_oversized_agent_is_neither_read_nor_written(limit, cause, path, monkeypatch):
    agent = load_agent(VERSION_1)
    monkeypatch.setattr(saving, "FILE", saving.FILE._replace(max_bytes=limit))
    with pytest.raises(SafeBidError, match=cause):
        load_agent(VERSION_1)
    with pytest.raises(SafeBidError, match="too many bytes"):
        save_agent(agent, path)


def test_a_failed_save_leaves_the_old_file_whole_in_the_home_folder(path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(path.parent))
    agent = load_agent(VERSION_1)
    save_agent(agent, "~/agent.npz")
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(SafeBidError, match="No space left"):
        save_agent(agent, "~/agent.npz")
    assert list(path.parent.iterdir()) == [path]
    assert load_agent("~/agent.npz").diagnostics() == agent.diagnostics()
