import json
import subprocess
import sys

import numpy as np

from helpers import python, tiny_scenario
from safebid_agents import agent_factory, make_agent
from safebid_gym import evaluate, load_results


def remote(campaign, seed=0, patience=3, api_key="", rate=0.1):
    return make_agent("fixed", campaign)


def test_it_has_versions_options_with_defaults_and_times_and_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("SOME_TOKEN", "secret-one")
    words = [
        "--header",
        "x secret-one",
        "--password",
        "secret-two",
        "a,api_key=secret-three,b=1",
        "tcp://me:secret@host",
    ]
    monkeypatch.setattr(sys, "argv", ["/home/someone/paper.py", *words])
    agents = {"mine": agent_factory(remote, rate=0.5, api_key="secret-four"), "theirs": "gcb-safe"}
    evaluate(agents, tiny_scenario(days=2), 2, out=tmp_path)
    found = load_results(tmp_path)
    made = found.provenance
    assert made["agents"]["mine"] == {"patience": 3, "api_key": "***", "rate": 0.5}
    assert (made["agents"]["theirs"]["delta"], made["versions"]["numpy"]) == (0.2, np.__version__)
    assert made["command"].startswith("paper.py --header") and "b=1" in made["command"]
    assert made["seconds"] > sum(made["run_times"]["tiny"]["mine"].values()) > 0
    assert "secret" not in (tmp_path / "manifest.json").read_text() + json.dumps(found.to_dict())


def test_the_commit_is_that_of_the_users_code(tmp_path):
    def git(*words):
        line = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *words]
        return subprocess.run(line, cwd=tmp_path, check=True, capture_output=True, text=True).stdout.strip()

    (tmp_path / "mine.py").write_text(
        "from safebid_agents import make_agent\nagent = lambda c, seed: make_agent('fixed', c)"
    )
    git("init"), git("add", "."), git("commit", "-m", "a")
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text() + "\n")
    code = f"import sys; sys.path.append({str(tmp_path)!r}); import mine, safebid_gym\n"
    code += "print(safebid_gym.evaluate(mine.agent, seeds=1, days=1).provenance['commit'])"
    assert python(code) == git("rev-parse", "HEAD") + "-dirty"
