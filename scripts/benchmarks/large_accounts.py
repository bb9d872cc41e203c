"""How the time and memory of `advise`, and of `gcb-auto`, grow with the keywords of a sparse account."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, peak_bytes, row, times
from safebid_advice.forecasting import backtest
from safebid_agents import advise, make_agent
from safebid_gym import Campaign

COUNTS = (1000, 10_000)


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


def agents_days(report: pd.DataFrame) -> None:
    """`gcb-auto` reads the report as a past, and decides on its last three days."""
    days = [day for _, day in report.groupby("day")]
    count = len(days[0])
    campaign = Campaign([np.arange(101) / 100] * count, 2.0, 0.05 * count, 30, 1.5, values_known=False, past_days=27)
    agent = make_agent("gcb-auto", campaign)
    for number, day in enumerate(days, 1):
        outcomes = {key: day[key].to_numpy() for key in ("clicks", "spend", "conversions", "revenue")}
        observation = {"day": np.array([number]), "bids": day["bid"].to_numpy(), **outcomes}
        agent.update(observation)
        if number > campaign.past_days:
            agent.act(observation)


def print_growth(name: str, runs: dict[int, Callable[[], object]]) -> None:
    runs[COUNTS[0]]()
    costs = {count: (best_time(run, 3, patience=8), peak_bytes(run)) for count, run in runs.items()}
    least_seconds, least_peak = costs[COUNTS[0]]
    for count, (seconds, peak) in costs.items():
        time_cells = duration(seconds), times(seconds / least_seconds)
        row(name, f"{count:,}", *time_cells, f"{peak / 1e6:.0f} MB", times(peak / least_peak))


@published("performance.md", "sparse")
def main() -> None:
    # The backtest tries fewer weeks on large accounts, which would flatter the ratio. Here both get two.
    backtest.WEEKS = 2
    reports = {count: sparse_report(count) for count in COUNTS}
    header("", "keywords", "time", "ratio", "peak memory", "ratio")
    print_growth("`gcb-auto`", {count: partial(agents_days, report) for count, report in reports.items()})
    print_growth("`advise`", {count: partial(advise, report, 0.05 * count, 2) for count, report in reports.items()})


if __name__ == "__main__":
    main()
