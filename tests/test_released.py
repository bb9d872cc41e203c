"""Programs written against a release keep working, and keep their results.

`data/released` has each release's Python examples, never edited. Beside each is a doctest, recorded with that release.
It sees the program's variables and what it `printed`. `...` stands for what may change, such as our own agents' bids.
"""

import doctest
from pathlib import Path

import pytest

from oracles import ROOT
from safebid_agents.models.compiled import CompiledModel
from safebid_agents.zoo.paper import gp_agent

PROGRAMS = sorted((ROOT / "tests" / "data" / "released").glob("*/*.txt"))
# These recorded the exact results of the paper's agents, whose model was then the compiled one.
WITH_COMPILED_RESULTS = ("eb0a49e", "9a8e334")


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.filterwarnings("error::safebid_gym.evaluation.evaluate.FailedRunsWarning")
def test_a_releases_examples_give_what_they_gave(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if program.parent.name in WITH_COMPILED_RESULTS:
        monkeypatch.setattr(gp_agent, "PaperModel", CompiledModel)
    names = {}
    exec(compile(program.read_text(encoding="utf-8"), program, "exec"), names)
    outcome = doctest.testfile(
        str(program.with_suffix(".doctest")),
        module_relative=False,
        globs=names | {"printed": capsys.readouterr().out.strip(), "Path": Path},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
        encoding="utf-8",
        report=False,
    )
    assert outcome.attempted and not outcome.failed
