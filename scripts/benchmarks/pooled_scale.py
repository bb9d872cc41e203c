"""How the time and memory of `advise` grow with the keywords, on 30 days of a sparse account."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import best_time, duration, header, peak_bytes, row, times
from safebid_agents import advise


def sparse_report(count: int, days: int = 30) -> pd.DataFrame:
    """A tenth of a click a day per keyword, on average."""
    rng = np.random.default_rng(0)
    bids = (
        0.4 * np.exp(0.15 * (rng.normal(size=(days, count)) * (rng.random((days, count)) < 0.07)).cumsum(axis=0))
    ).round(2)
    clicks = rng.poisson(0.02 * rng.lognormal(0, 1.8, count) * (bids / 0.4) ** 3)
    sales, (day, keyword) = rng.binomial(clicks, 0.14), np.indices(bids.shape)
    columns = {"day": day, "subcampaign": keyword, "bid": bids, "clicks": clicks, "spend": 1.2 * bids * clicks}
    columns |= {"conversions": sales, "revenue": 11.0 * sales}
    return pd.DataFrame({key: table.ravel() for key, table in columns.items()})


def main() -> None:
    runs = {count: partial(advise, sparse_report(count), 0.05 * count, 2) for count in (1000, 10_000)}
    runs[1000]()
    costs = {count: (best_time(run, 3, patience=8), peak_bytes(run)) for count, run in runs.items()}
    header("keywords", "time", "ratio", "peak memory", "ratio")
    for count, (seconds, peak) in costs.items():
        row(
            f"{count:,}",
            duration(seconds),
            times(seconds / costs[1000][0]),
            f"{peak / 1e6:.0f} MB",
            times(peak / costs[1000][1]),
        )


if __name__ == "__main__":
    main()
