"""How often the suite's 95% intervals hold the score over fresh campaigns, for version 2."""

import numpy as np
import pandas as pd

from benchmarks.pages import published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_gym import evaluate
from safebid_gym.suite import statistics
from safebid_gym.suite.runs import runs_of
from safebid_gym.suite.versions import SUITES

SUITE = SUITES[2]
AGENTS = ("spreadsheet", "open-loop")
DRAWS = 1000


def coverage(shares: pd.Series, count: int, is_difference: bool) -> float:
    """The campaigns played stand for all campaigns, and each draw of `count` of them for a suite."""
    rng = np.random.default_rng(0)
    by_campaign = shares.unstack("seed")
    truth = statistics.score(shares).mean
    held = 0
    for _ in range(DRAWS):
        drawn = by_campaign.sample(count, replace=True, axis=1, random_state=rng)
        _, low, high = statistics.score(
            drawn.set_axis(pd.RangeIndex(count, name="seed"), axis=1).stack(), is_difference=is_difference
        )
        held += low <= truth <= high
    return held / DRAWS


@published("leaderboard.md", "intervals")
def print_table(shares: pd.DataFrame) -> None:
    header("", "the full run", "`--quick`")
    columns = {f"`{agent}`": shares[agent] for agent in AGENTS}
    columns["their difference"] = shares[AGENTS[0]] - shares[AGENTS[1]]
    for name, column in columns.items():
        counts = len(SUITE.seeds), len(SUITE.quick_seeds)
        row(name, *(f"{coverage(column, count, name.endswith('difference')):.1%}" for count in counts))


def main() -> None:
    seeds = seeds_asked(__doc__, first=0, count=60)
    results = evaluate(AGENTS, list(SUITE.tasks().values()), seeds, jobs=-1)
    print_table(runs_of(results, SUITE.pays_for_size).scores)


if __name__ == "__main__":
    main()
