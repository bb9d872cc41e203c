"""A changed agent never gets an older one's score, from a folder or from a worker."""

import importlib
import sys

import numpy as np
import pytest

from clusters import dask_cluster
from helpers import tiny_scenario
from safebid_gym import SafeBidError, evaluate, load_results, policy_agent

SHARES = {(1, 0): 0.6, (1, 1): 1.0, (0, 1): 0.4}  # of each action, on the tiny scenario
AGENT = """
{top}
class Agent:
    def __init__(self, campaign, seed=0):
        pass

    def act(self, observation):
        {act}

    def update(self, observation):
        pass
"""


def share(agent, **options):
    return evaluate({"mine": agent}, tiny_scenario(), 3, **options).summary["revenue_share"][0]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module of the user's, and load it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(name, code, load=True):
        (tmp_path / f"{name}.py").write_text(code)
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module(name)) if load else None

    yield run
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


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
    assert "dice does not repeat" in capsys.readouterr().err
    assert load_results(tmp_path).to_dict() == second.to_dict() != first.to_dict()
    assert load_results(tmp_path / "replaced-1").to_dict() == first.to_dict()


def follows_the_loaded_code(write, **where):
    module = write("my_agent", AGENT.format(top="ACTION = 1, 0", act="return ACTION"))
    assert share(module.Agent, **where) == pytest.approx(0.6)
    module = write("my_agent", AGENT.format(top="ACTION = 1, 1", act="return ACTION"))
    write("my_agent", "raise SystemExit('edited, and not loaded')", load=False)
    assert share(module.Agent, **where) == 1


def test_processes_run_the_code_that_is_loaded(write):
    follows_the_loaded_code(write, jobs=2)


def test_a_running_cluster_runs_the_code_that_is_loaded(write, tmp_path, monkeypatch):
    with dask_cluster(tmp_path, workers=1, workers_path=tmp_path) as (address, _):
        follows_the_loaded_code(write, scheduler=address)

        # A lock cannot travel, so the worker imports this module, and the scheduler must not try to.
        locked = AGENT.format(top="import threading; LOCK = threading.Lock()", act="return LOCK and {}")
        late_import = AGENT.format(top="", act="import my_helper; return my_helper.ACTION")
        for action, expected in SHARES.items():
            assert share(write("my_agent", locked.format(action)).Agent, scheduler=address) == pytest.approx(expected)
            write("my_helper", f"ACTION = {action}", load=False)
            assert share(write("my_agent", late_import).Agent, scheduler=address) == pytest.approx(expected)

        monkeypatch.syspath_prepend(tmp_path / "machine-0")
        for name, cause in (("my_agent", "module my_agent differs"), ("only_here", r"cannot load mine.*only_here")):
            (tmp_path / "machine-0" / f"{name}.py").write_text(locked.format((1, 1)))
            importlib.invalidate_caches()
            sys.modules.pop(name, None)
            with pytest.raises(SafeBidError, match=cause):
                share(importlib.import_module(name).Agent, scheduler=address)
        del sys.modules["only_here"]
