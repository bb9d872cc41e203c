import re
import sys
import types

import pytest

from clusters import dask_cluster
from helpers import python, tiny_scenario
from safebid_gym.evaluation.running.shipping import pack
from safebid_gym.evaluation.running.trial import Trial
from scripted import AGENT, share

SHARES = {(1, 0): 0.6, (1, 1): 1.0, (0, 1): 0.4}  # of each action, on the tiny scenario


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
    assert capsys.readouterr().err == ""
    module = write("my_agent", AGENT.format(top="", act="return 1, 1"))
    write("my_agent", AGENT.format(top="", act="return 1, 0"), load=False)
    assert share(module.Agent, **where) == 1


@pytest.mark.slow
def test_processes_run_the_code_that_is_loaded(write, capsys):
    follows_the_loaded_code(write, capsys, jobs=2)


@pytest.mark.slow
def test_a_running_cluster_runs_the_code_that_is_loaded(write, tmp_path, capsys):
    (tmp_path / "there").mkdir()
    with dask_cluster(tmp_path, workers=1, workers_path=tmp_path / "there") as (address, _):
        follows_the_loaded_code(write, capsys, scheduler=address)
        late = write("my_agent", AGENT.format(top="", act="import only_there; return only_there.ACTION")).Agent
        for action, expected in SHARES.items():
            write("there/only_there", f"ACTION = {action}", load=False)
            assert share(late, scheduler=address) == pytest.approx(expected)
        sys.modules["only_here"] = types.ModuleType("only_here")
        agent = write("my_agent", AGENT.format(top="import only_here", act="return 1, bool(only_here) * 1")).Agent
        assert share(agent, scheduler=address) == 1
        del sys.modules["only_here"]
        assert re.search(r"cannot load mine.*only_here.*in this process", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("loaded", "edited"),
    [
        ("return [1, 1, 0][:2]", "return [1, 1, 0][1:]"),  # from Python 3.14 a slice is one constant
        pytest.param("return TABLE['rule']()", "return 1, 0", marks=pytest.mark.slow),
        pytest.param("return Config().action", "return Config().action[0], 0", marks=pytest.mark.slow),
    ],
)
def test_workers_run_the_code_of_a_module_that_was_edited_and_not_reloaded(loaded, edited, write, capsys):
    top = "import dataclasses\n@dataclasses.dataclass\nclass Config:\n    action: tuple = (1, 1)\nTABLE = {'rule': %s}"
    module = write("my_agent", AGENT.format(top=top % "lambda: (1, 1)", act=loaded))
    write("my_agent", AGENT.format(top=top % "lambda: (0, 1)", act=edited), load=False)
    assert share(module.Agent, jobs=2) == 1
    assert capsys.readouterr().err == ""  # so the workers played


@pytest.mark.slow
def test_loaded_code_keeps_a_global_which_its_file_has_lost(write):
    module = write("my_agent", AGENT.format(top="ACTION = 1, 1", act="return ACTION"))
    write("my_agent", AGENT.format(top="", act="return 1, 0"), load=False)
    assert share(module.Agent, jobs=2) == 1


@pytest.mark.parametrize("edit", ["ACTION = 1, 0", "ACTION = ("])
@pytest.mark.slow
def test_a_helper_that_is_imported_during_a_run_is_the_loaded_one(edit, write):
    write("my_helper", "ACTION = 1, 1")
    write("my_helper", edit, load=False)
    module = write("my_agent", AGENT.format(top="", act="import my_helper; return my_helper.ACTION"))
    assert share(module.Agent, jobs=2) == 1


def test_a_worker_on_another_machine_needs_none_of_the_files(write, tmp_path):
    write("my_settings", "ACTION = 1, 1")
    module = write("my_agent", AGENT.format(top="import my_settings", act="return my_settings.ACTION"))
    (parcel,) = pack([Trial("mine", module.Agent, tiny_scenario())])
    (tmp_path / "parcel").write_bytes(parcel)
    for name in ("my_agent", "my_settings"):
        (tmp_path / f"{name}.py").rename(tmp_path / f"{name}.gone")
        del sys.modules[name]
    worker = f"""
from safebid_gym.evaluation.running.shipping import run_packed
print(run_packed(open({str(tmp_path / "parcel")!r}, "rb").read(), 0).outcomes[0]["expected_revenue"][0])
"""
    assert python(worker) == "50.0"
