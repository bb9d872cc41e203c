"""Programs written against a release keep working. `data/released` has each release's Python examples, never edited."""

import pytest

from oracles import ROOT

PROGRAMS = sorted((ROOT / "tests" / "data" / "released").glob("*/*.txt"))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.filterwarnings("error::safebid_gym.evaluation.evaluate.FailedRunsWarning")
def test_a_releases_examples_still_run(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = program.read_text(encoding="utf-8")
    exec(compile(code, program, "exec"), {})
    assert bool(capsys.readouterr().out) == ("print(" in code)
