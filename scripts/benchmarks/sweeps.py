"""What a sweep costs beside its runs played apart, and how the time to open stored runs grows with their number."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, row, times
from safebid_gym import evaluate, load_results

AGENTS, SIZES, SEEDS = ["dual-pacing", "pid"], [5, 10, 20, 50], 5


def swept() -> None:
    evaluate(AGENTS, "auction", SEEDS, sweep={"subcampaigns": SIZES})


def apart() -> None:
    for size in SIZES:
        evaluate(AGENTS, f"auction,subcampaigns={size}", SEEDS)


def time_to_summarise(runs: int) -> float:
    with TemporaryDirectory() as folder:
        evaluate(["fixed", "random"], "budget-bound", runs // 2, out=Path(folder))
        return best_time(lambda: load_results(folder).summary, 3, patience=20)


@published("performance.md", "sweeps")
def main() -> None:
    header("", "time", "against", "its time", "ratio")
    # In turns, so that a slow spell of the machine falls on both.
    ours, other = np.min([list(map(partial(best_time, repeats=1), (swept, apart))) for _ in range(5)], axis=0)
    row("a sweep over four sizes", duration(ours), "its runs played apart", duration(other), times(ours / other))
    many, few = time_to_summarise(10_000), time_to_summarise(1000)
    row("loading and summarising 10,000 runs", duration(many), "1,000 runs", duration(few), times(many / few))


if __name__ == "__main__":
    main()
