"""A changed agent never gets an older one's score, from a folder or from a worker."""

import importlib
import re
import sys
import types

import numpy as np
import pytest

from clusters import dask_cluster
from helpers import python, tiny_scenario
from safebid_agents import make_agent
from safebid_gym import SafeBidError, evaluate, load_results, policy_agent
from safebid_gym.evaluation.running.agent import agent_seed
from safebid_gym.evaluation.running.shipping import pack
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.evaluation.snapshots import adopt, snapshot
from safebid_gym.internal import notices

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
    monkeypatch.setattr(notices, "_said", set())  # each test hears its own notes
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


# It goes wrong if a worker holds two copies of the enum.
TOP = """
import enum, functools, threading
LOCK = threading.Lock()
ACTION = {}
class Mode(enum.Enum):
    USUAL = 1
@functools.cache
def action(mode):
    return ACTION if mode is Mode.USUAL else (0, 0)
"""


def follows_the_loaded_code(write, capsys, **where):
    def agent(action):
        return write("my_agent", AGENT.format(top=TOP.format(action), act="return action(Mode.USUAL)"))

    assert share(agent((1, 0)).Agent, **where) == pytest.approx(0.6)
    module = agent((1, 1))
    assert share(module.Agent, **where) == 1
    assert capsys.readouterr().err == ""  # so the workers played
    module.ACTION = (0, 1)
    assert share(module.Agent, **where) == pytest.approx(0.4)
    assert "my_agent.ACTION is not what a worker gets" in capsys.readouterr().err
    module = write("my_agent", AGENT.format(top="", act="return 1, 1"))
    write("my_agent", AGENT.format(top="", act="return 1, 0"), load=False)
    assert share(module.Agent, **where) == 1


def test_processes_run_the_code_that_is_loaded(write, capsys):
    follows_the_loaded_code(write, capsys, jobs=2)


def test_a_running_cluster_runs_the_code_that_is_loaded(write, tmp_path, capsys):
    (tmp_path / "there").mkdir()
    with dask_cluster(tmp_path, workers=1, workers_path=tmp_path / "there") as (address, _):
        follows_the_loaded_code(write, capsys, scheduler=address)
        late = write("my_agent", AGENT.format(top="", act="import only_there; return only_there.ACTION")).Agent
        for action, expected in SHARES.items():
            write("there/only_there", f"ACTION = {action}", load=False)
            assert share(late, scheduler=address) == pytest.approx(expected)
        sys.modules["only_here"] = types.ModuleType("only_here")
        agent = write("my_agent", AGENT.format(top="import only_here", act="return 1, 1")).Agent
        del sys.modules["only_here"]
        assert share(agent, scheduler=address) == 1
        assert re.search(r"cannot load mine.*only_here.*in this process", capsys.readouterr().err)


SETTINGS = """
import dataclasses, functools, numpy, types
@dataclasses.dataclass
class Config:
    level: int = 1
class Base:
    level = 1
    def __init__(self):
        super().__init__()
    @property
    def late(self):
        return 1
@functools.cache
def cached(level=1):
    return level in {"a", "b", "c"}
CONFIG, SPACE, WEIGHTS, TABLE = Config(), types.SimpleNamespace(level=1), numpy.ones(2000), {"rule": lambda: 1}
def extra():
    return globals().get("EXTRA")
"""


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("pass", None),
        ("cached(); LEFT_BY_A_RELOAD = 1", None),
        ("EXTRA = 1", "EXTRA"),
        ("Base.level = 2", "Base"),
        ("Base.late = property(lambda self: 2)", "Base"),
        ("cached.__wrapped__.__defaults__ = (2,)", "cached"),
        ("CONFIG.level = 2", "CONFIG"),
        ("SPACE.level = 2", "SPACE"),
        ("WEIGHTS[1000] = 2", "WEIGHTS"),
        ("TABLE['rule'] = max", "TABLE"),
    ],
)
def test_a_change_is_seen_whether_or_not_a_run_would_show_it(change, named, write):
    module = write("my_settings", SETTINGS)
    exec(change, vars(module))
    sent = {"my_settings": snapshot(module, ["my_settings"])}
    del sys.modules["my_settings"]
    importlib.import_module("my_settings")
    expected = named and f"my_settings.{named} is not what a worker gets by importing my_settings"
    assert adopt("my_settings", sent) == expected


@pytest.mark.parametrize(
    ("loaded", "edited"),
    [
        ("return [1, 1, 0][:2]", "return [1, 1, 0][1:]"),  # from Python 3.14 a slice is one constant
        ("return TABLE['rule']()", "return 1, 0"),
        ("return Config().action", "return Config().action[0], 0"),
    ],
)
def test_workers_run_the_code_of_a_module_that_was_edited_and_not_reloaded(loaded, edited, write, capsys):
    top = "import dataclasses\n@dataclasses.dataclass\nclass Config:\n    action: tuple = (1, 1)\nTABLE = {'rule': %s}"
    module = write("my_agent", AGENT.format(top=top % "lambda: (1, 1)", act=loaded))
    write("my_agent", AGENT.format(top=top % "lambda: (0, 1)", act=edited), load=False)
    assert share(module.Agent, jobs=2) == 1
    assert capsys.readouterr().err == ""  # so the workers played


def test_loaded_code_that_needs_a_global_which_its_file_has_lost_runs_here(write):
    module = write("my_agent", AGENT.format(top="ACTION = 1, 1", act="return ACTION"))
    write("my_agent", AGENT.format(top="", act="return 1, 0"), load=False)
    assert share(module.Agent, jobs=2) == 1


@pytest.mark.parametrize("edit", ["ACTION = 1, 0", "ACTION = ("])
def test_a_helper_that_is_imported_during_a_run_is_the_loaded_one(edit, write):
    write("my_helper", "ACTION = 1, 1")
    write("my_helper", edit, load=False)
    module = write("my_agent", AGENT.format(top="", act="import my_helper; return my_helper.ACTION"))
    assert share(module.Agent, jobs=2) == 1


def test_a_worker_on_another_machine_gets_the_files(write, tmp_path):
    write("my_settings", SETTINGS)
    module = write("my_agent", AGENT.format(top="import my_settings", act="return 1, 1"))
    (parcel,) = pack([Trial("mine", module.Agent, tiny_scenario())])
    (tmp_path / "parcel").write_bytes(parcel)
    for name in ("my_agent", "my_settings"):
        (tmp_path / f"{name}.py").rename(tmp_path / f"{name}.gone")
        del sys.modules[name]
    worker = f"""
from safebid_gym.evaluation.running.shipping import run_packed
print(run_packed(open({str(tmp_path / "parcel")!r}, "rb").read(), 0)["expected_revenue"][0])
"""
    assert python(worker) == "50.0"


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
