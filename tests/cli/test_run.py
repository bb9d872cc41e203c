import json

import pytest

from helpers import python
from safebid_agents import agent_factory
from safebid_gym import evaluate, load_scenario


def test_json_equals_the_library_and_options_reach_their_agents(safebid):
    words = (
        "run --agent gcb fixed,bids=[0.1,0,0,0,0.2] --option delta=0.1 --scenario mixed-1 --days 9 --seeds 3-4 --json"
    )
    status, out, _ = safebid(*words.split())
    gcb, fixed = json.loads(out)["rows"]
    assert status == 0
    assert [gcb] == evaluate(agent_factory("gcb", delta=0.1), load_scenario("mixed-1", days=9), [3, 4]).to_dict()[
        "rows"
    ]
    assert fixed["options"] == {"bids": [0.1, 0, 0, 0, 0.2]}


def test_table_and_how_to_open_tensorboard(safebid, tmp_path):
    _, out, err = safebid("run", "--agent", "clairvoyant", "--seeds", 2, "--logdir", "my runs")
    assert "clairvoyant (sees the optimum)" in out
    assert "1.000 (0.158 to 1.000)" in out  # two safe runs cannot rule out unsafe ones
    assert "tensorboard --logdir 'my runs'" in err
    assert len(list((tmp_path / "my runs").rglob("events.*"))) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rnu", "did you mean 'run'"),
        ("run --agent gbc-safe", "did you mean 'gcb-safe'"),
        ("run --scenario roi_bound", "did you mean 'roi-bound'"),
        ("run --senario roi-bound", "did you mean '--scenario'"),
        ("run --option detla=1", "did you mean 'delta'"),
        ("run --option delta=7", "delta must be"),
        ("run --option delta", "needs a value"),
        ("run --budget -3", "budget must be positive"),
        ("run --seeds many", "expected a count"),
        ("run --seeds 0", "at least 1"),
        ("run --scenario absent.toml", "cannot read absent.toml"),
    ],
)
def test_bad_input_is_one_line_and_status_2(safebid, words, cause):
    status, out, err = safebid(*words.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_list_and_help_do_not_import_torch():
    code = """import sys
from safebid_cli.main import main
main(["list"]); main([])
print([name for name in ("torch", "numba", "matplotlib", "pandas") if name in sys.modules])"""
    out = python(code)
    assert "gcb-safe" in out
    assert "mixed-10" in out
    assert out.endswith("[]")
