"""An edit that shows only on other seeds is seen, and a script may gain another agent."""

import subprocess
import sys

import pytest

AGENT = """
class Agent:
    def __init__(self, campaign, seed=0):
        pass
    def act(self, observation):
        from helpers_of_mine import rules
        return [rules.LEVEL + OFFSET] * 5
    def update(self, observation):
        pass
OFFSET = 0
"""
SCRIPT = "from safebid_gym import evaluate\nprint(evaluate({}, seeds=2, days=1, out='out').reused)\n"


@pytest.mark.parametrize("in_script", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_runs_are_played_again_after_an_edit_to_any_module_that_the_agent_imports(in_script, tmp_path):
    package = tmp_path / "helpers_of_mine"
    package.mkdir()
    (package / "rules.py").write_text("from . import deeper\nLEVEL = 9")
    (package / "deeper.py").write_text("")
    (tmp_path / "mine.py").write_text(AGENT)
    start = AGENT if in_script else "from mine import Agent\n"

    def reused(script):
        (tmp_path / "paper.py").write_text(script)
        done = subprocess.run([sys.executable, "-B", "paper.py"], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    assert reused(start + SCRIPT.format("Agent")) == "0"
    assert reused(start + "def unrelated(): pass\n" + SCRIPT.format("[Agent, 'fixed']")) == "2"
    (package / "deeper.py").write_text("A_FIX_THAT_THESE_SEEDS_DO_NOT_SHOW = 1")
    assert reused(start + SCRIPT.format("[Agent, 'fixed']")) == "2"  # those of `fixed`
    assert (tmp_path / "out" / "replaced-1" / "days.parquet").exists()
