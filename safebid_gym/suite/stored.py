"""Our agents' results on the suite, run by run, as they ship with the package."""

from functools import cache
from pathlib import Path

import pandas as pd

from safebid_gym.suite.runs import Runs

OPTIMUM = "optimum_revenue"  # over the run: tells whether a market is the one that was scored
DECIMALS = 5


def file_of(table: str, version: int) -> Path:
    """The CSV file that holds one of the tables of `Runs`, for this version of the suite."""
    return Path(__file__).with_name(f"{table}-v{version}.csv")


@cache
def stored_runs(version: int = 1, table: str = "scores") -> pd.DataFrame:
    """A row per task and seed, and a column per agent. The scores also have `OPTIMUM`."""
    return pd.read_csv(file_of(table, version), index_col=["task", "seed"])


def stored_results(version: int) -> Runs:
    scores = stored_runs(version).drop(columns=OPTIMUM)
    return Runs(*(stored_runs(version, table).reindex(columns=scores.columns) for table in Runs._fields))
