"""How soon input past a limit is refused, each in a new process under a cap of 2 GB on memory."""

import subprocess
import sys
import tempfile

from benchmarks.timing import duration, header, row

PROGRAM = """
import resource, time
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
start = time.perf_counter()
import gymnasium as gym, numpy as np
from safebid_gym import Campaign, SafeBidError, solve, solve_on_grid
import safebid_gym

def file_of(size, name):
    with open(name, "wb") as file:
        file.truncate(size)
    return name

try:
    {}
except SafeBidError as error:
    print(time.perf_counter() - start, error)
"""
CASES = {
    "subcampaigns": "Campaign(np.broadcast_to([0.0, 1.0], (10**9, 2)))",
    "bids": "Campaign([range(10**10)])",
    "table cells": "solve(*[np.broadcast_to(1.0, (20_000, 10_000))] * 2, 1.0, 1.0)",
    "days": "gym.make('SafeBid-v0', days=10**12)",
    "`num_envs`": "gym.make_vec('SafeBid-v0', num_envs=10**9)",
    "tables over all envs": "gym.make_vec('SafeBid-v0', num_envs=60_000, scenario='auction-large')",
    "the paper's grid": "solve_on_grid([[0, 900]], [[0, 90]], spend_points=10**6, revenue_points=10**6)",
    "seeds": "safebid_gym.evaluate(print, 'mixed-1', seeds=range(10**12))",
    "a scenario file": "gym.make('SafeBid-v0', scenario=file_of(10**10, 'large.toml'))",
    "a report": "from safebid_cli import read_report; read_report(file_of(10**10, 'large.csv'))",
}


def refusal(statement: str) -> tuple[float, str]:
    """Seconds from before the imports to the error, and its message."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM.format(statement)], cwd=folder, capture_output=True, text=True
        )
    if done.returncode or not done.stdout:
        raise AssertionError(f"{statement} was not refused: {done.stderr}")
    seconds, _, message = done.stdout.strip().partition(" ")
    return float(seconds), message


def main() -> None:
    header("past the limit", "refused after", "message")
    for name, statement in CASES.items():
        seconds, message = refusal(statement)
        row(name, duration(seconds), message)


if __name__ == "__main__":
    main()
