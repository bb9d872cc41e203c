"""Our agents' scores on the suite, run by run, as they ship with the package."""

from functools import cache
from pathlib import Path

import pandas as pd

from safebid_gym.suite.tasks import VERSION

FILE = Path(__file__).with_name(f"scores-v{VERSION}.csv")
OPTIMUM = "optimum_revenue"  # over the run: tells whether a market is the one that was scored
DECIMALS = 5


@cache
def stored_runs() -> pd.DataFrame:
    """A row per task and seed: `OPTIMUM`, and each agent's safe revenue share, empty where it is ruled out."""
    return pd.read_csv(FILE, index_col=["task", "seed"])
