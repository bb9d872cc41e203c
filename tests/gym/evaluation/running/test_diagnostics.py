import numpy as np
import pytest

from helpers import read_run, tiny_scenario
from safebid_gym import evaluate, load_results
from scripted import playing


def reporting(diagnostics):
    return type("Reporting", (playing(lambda day: [1, 1]),), {"diagnostics": lambda self: diagnostics()})


def test_diagnostics_reach_the_results_the_store_and_tensorboard(tmp_path):
    counter = iter(range(8))
    agents = {"a": reporting(lambda: {"count": np.float32(next(counter))}), "b": "fixed"}
    results = evaluate(agents, tiny_scenario(), 2, tmp_path / "runs", out=tmp_path / "out")
    assert results.diagnostics["count"].tolist() == list(range(8))
    assert load_results(tmp_path / "out").diagnostics.equals(results.diagnostics)
    assert read_run(tmp_path / "runs" / "tiny" / "a")[1]["agent/count"] == {1: 2, 2: 3, 3: 4, 4: 5}


@pytest.mark.parametrize(
    ("diagnostics", "note"),
    [
        (lambda: {"fine": 1, "word": "3", "many": np.ones(3)}, "'word', 'many'"),
        (lambda: [1.0], "must return a dict"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_diagnostics_that_are_not_numbers_cost_one_line_and_no_run(diagnostics, note, capsys):
    results = evaluate(reporting(diagnostics), tiny_scenario(), 2)
    err = capsys.readouterr().err
    assert note in err and err.count("\n") == 1
    assert len(results.runs) == 2 and set(results.diagnostics) <= {"fine"}


@pytest.mark.parametrize("agent", ["gcb-auto", "dual-pacing", "spreadsheet", "pid", "mirror-descent", "min-pacing"])
def test_our_agents_report_numbers_that_move(agent):
    numbers = evaluate(agent, "auction", 1, days=6).diagnostics
    assert len(numbers) == 6 and np.isfinite(numbers).all(axis=None) and numbers.nunique().max() > 3
