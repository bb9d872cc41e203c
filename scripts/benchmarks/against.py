"""This checkout against an earlier commit, timed in turns. Each program is written to run in both."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.pages import published
from benchmarks.timing import duration, header, row, times

ROOT = Path(__file__).resolve().parents[2]
# Each prints its seconds.
STEP = """
from benchmarks.envs import OURS, gym, step_time
env = {}
print(min(step_time(env, 580) for _ in range(3)))  # the first may compile
"""
DAY = """
from benchmarks.agents import SafeBidEnv, best_time, partial, play
env = SafeBidEnv({!r})
play("gcb-auto", env)  # compiles
print(best_time(partial(play, "gcb-auto", env), 3) / env.campaign.days)
"""
PROGRAMS = {
    "a step under a period": STEP.format("gym.make(OURS, period=30)"),
    "a step of `seasonal`": STEP.format("gym.make(OURS, scenario='seasonal')"),
    "a step of 64 envs under a period": STEP.format("gym.make_vec(OURS, 64, period=30)"),
    "a day of `gcb-auto` on `auction-large`": DAY.format("auction-large"),
}


def seconds_in(tree: Path, program: str) -> float:
    path = os.pathsep.join(str(tree / folder) for folder in (".", "agents", "scripts"))
    environment = os.environ | {"PYTHONPATH": path}
    return float(subprocess.check_output([sys.executable, "-c", program], cwd=tree, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as folder, published("performance.md", "against"):
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        header("", commit, "now", "ratio")
        for name, program in PROGRAMS.items():
            then, now = (seconds_in(tree, program) for tree in (Path(folder), ROOT))
            row(name, duration(then), duration(now), times(now / then))


if __name__ == "__main__":
    main()
