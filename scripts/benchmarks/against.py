"""This checkout against an earlier commit, timed in turns: an agent's day, and `safebid advise` on a large report."""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.accounts import large_report
from benchmarks.timing import best_time, duration, header, row, times

ROOT = Path(__file__).resolve().parents[2]
SCENARIOS = ("mixed-4", "auction-large", "long-tail")
DAY = """
from benchmarks.agents import SafeBidEnv, best_time, partial, play
env = SafeBidEnv({scenario!r})
for name in {names!r}:
    play(name, env)  # compiles
print(sum(best_time(partial(play, name, env), 3) for name in {names!r}) / env.campaign.days)
"""


def python_in(tree: Path, *words: str) -> str:
    path = os.pathsep.join(str(tree / folder) for folder in (".", "agents", "scripts"))
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.run(
        [sys.executable, *words], cwd=tree, env=environment, check=True, capture_output=True, text=True
    ).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--then", nargs="+", default=["gcb-auto"], help="the commit's agents, whose times are added")
    parser.add_argument("--now", nargs="+", default=["gcb-auto"], help="this checkout's")
    parser.add_argument("--skip-advice", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", arguments.commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        trees = Path(folder), ROOT
        header("", arguments.commit, "now", "ratio")
        for scenario in SCENARIOS:
            programs = [DAY.format(scenario=scenario, names=names) for names in (arguments.then, arguments.now)]
            then, now = (float(python_in(tree, "-c", code)) for tree, code in zip(trees, programs, strict=True))
            row(f"a day on `{scenario}`", duration(then), duration(now), times(now / then))
        if not arguments.skip_advice:
            large_report(500, 365).to_csv(report := Path(folder, "report.csv"), index=False)
            words = "-m", "safebid_cli", "advise", str(report), "--budget", "20000", "--min-roi", "4"
            then, now = (best_time(partial(python_in, tree, *words), 2, patience=120) for tree in trees)
            row("`safebid advise`, 500 × 365", duration(then), duration(now), times(now / then))


if __name__ == "__main__":
    main()
