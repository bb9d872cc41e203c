"""How the time and memory of `advise`, and of `gcb-auto`, grow with the keywords of a sparse account."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from benchmarks.pages import published
from benchmarks.timing import duration, header, row, times
from safebid_advice.forecasting import backtest
from safebid_agents import advise, make_agent
from safebid_gym import Campaign

SIZES = ((1000, 28), (10_000, 28), (1000, 365))  # keywords and days


def sparse_report(count: int, days: int = 28) -> pd.DataFrame:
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
    campaign = Campaign([np.arange(101) / 100] * count, 2.0, 0.05 * count, 30, 1.5, values_known=False, past_days=25)
    agent = make_agent("gcb-auto", campaign)
    for number, day in enumerate(days, 1):
        outcomes = {key: day[key].to_numpy() for key in ("clicks", "spend", "conversions", "revenue")}
        observation = {"day": np.array([number]), "bids": day["bid"].to_numpy(), **outcomes}
        agent.update(observation)
        if number > campaign.past_days:
            agent.act(observation)


def advice(report: pd.DataFrame) -> None:
    backtest.WEEKS = 1  # it tries fewer weeks on large accounts, which would flatter the ratios
    advise(report, 0.05 * report["subcampaign"].nunique(), 2.0)


def cost(run: Callable[[pd.DataFrame], None], count: int, days: int) -> tuple[float, float]:
    """The processor's seconds, and the bytes by which the process grows. Only the latter includes torch's tensors."""
    run(sparse_report(20))
    report = sparse_report(count, days)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    run(report)
    return time.process_time() - start, 1024.0 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)


@published("performance.md", "sparse")
def main() -> None:
    header("", "keywords", "days", "time", "ratio", "peak memory", "ratio")
    for name, run, sizes in (("`gcb-auto`", agents_days, SIZES[:2]), ("`advise`", advice, SIZES)):
        # Each in a new process, whose peak is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            costs = [pool.submit(cost, run, *size).result() for size in sizes]
        for (count, days), (seconds, peak) in zip(sizes, costs, strict=True):
            of_time = duration(seconds), times(seconds / costs[0][0])
            row(name, f"{count:,}", str(days), *of_time, f"{peak / 1e6:.0f} MB", times(peak / costs[0][1]))


if __name__ == "__main__":
    main()
