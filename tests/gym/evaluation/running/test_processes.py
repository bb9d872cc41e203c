import os
import subprocess
import sys

import pytest

from clusters import wait_for
from processes import command, run
from safebid_gym import load_results

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")


AGENTS = """
import os, pathlib, signal, time
from safebid_gym.evaluation.running.agent import agent_seed

class Mortal:
    def __init__(self, campaign, seed):
        mark = pathlib.Path("died-once")
        if seed == agent_seed(3) or (seed == agent_seed(1) and not mark.exists()):
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
    def act(self, observation):
        return [9] * 5
    def update(self, observation):
        pass

class Growing(Mortal):
    def __init__(self, campaign, seed):
        if seed not in (agent_seed(0), agent_seed(1)):
            os.__dict__.setdefault("ballast", b"x" * 350_000_000)
        time.sleep(0.6)

class Endless(Mortal):
    def __init__(self, campaign, seed):
        pathlib.Path(f"{os.getpid()}.pid").touch()
        time.sleep(600)
"""


@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_a_run_that_always_kills_fails_alone(tmp_path):
    (tmp_path / "mine.py").write_text(AGENTS)
    done, lines = run(command("run --agent mine:Mortal --seeds 5 --days 2 --jobs 2 --out out"), tmp_path)
    stored = load_results(tmp_path / "out")
    assert (stored.runs["seed"].tolist(), [failure.seed for failure in stored.failures]) == ([0, 1, 2, 4], [3])
    assert done.returncode == 1
    assert "seed 3, day 0: its worker was killed" in lines[-1]


@pytest.mark.slow
def test_a_worker_that_grows_brings_no_warning(tmp_path):
    (tmp_path / "mine.py").write_text(AGENTS)
    done, _ = run(command("run --agent mine:Growing --seeds 8 --days 2 --jobs 2"), tmp_path)
    assert (done.returncode, "leak" in done.stderr, "Warning" in done.stderr) == (0, False, False)


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed(tmp_path):
    psutil = pytest.importorskip("psutil")

    def gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    (tmp_path / "mine.py").write_text(AGENTS)
    line = [sys.executable, "-c", command("run --agent mine:Endless --jobs 2")]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        wait_for(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        workers = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.pid")]
        parent.kill()
    try:
        wait_for(lambda: all(map(gone, workers)), seconds=30)
    finally:
        for worker in workers:
            if not gone(worker):
                worker.kill()
