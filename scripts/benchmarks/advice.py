"""`safebid advise` in a closed loop through the report file, `safebid fit` against the truth, and their scale."""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from benchmarks.accounts import Advertiser, large_report, quick_advice, write_download
from benchmarks.pages import published
from benchmarks.running import json_of
from benchmarks.timing import duration, header, row, times
from benchmarks.weekly import as_downloads
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_advice.stepping.goals import Goals
from safebid_advice.stepping.ranges import Bounds
from safebid_gym import Campaign
from safebid_gym.evaluation.reporting.metrics import run_metrics
from safebid_gym.evaluation.reporting.summary import summarise
from safebid_gym.evaluation.reporting.tables import with_interval
from safebid_gym.scenarios.paper import PAPER

CAUTIOUS, WIDE = (0.03, 0.12), (0.0, 1.0)  # shares of the top bid
FAMILIES = {"`auction`": ("auction",) * len(PAPER), "the paper's 12": PAPER}
# A process inherits its parent's peak memory, so the command is started by this small one.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def on_report(command: str, report: pd.DataFrame, campaign: Campaign) -> dict[str, Any]:
    """Run the command on the report as a file, with the campaign's limits."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        report.to_csv("report.csv", index=False)
        limits = ["--budget", str(campaign.budget), "--min-roi", str(campaign.min_roi)]
        return json_of(command, "report.csv", *limits)


def closed_loop(scenario: str, seed: int, start: tuple[float, float]) -> pd.DataFrame:
    advertiser = Advertiser(scenario, seed, 59)
    campaign = advertiser.vary(14, start[0] * advertiser.tops, start[1] * advertiser.tops).campaign
    goals, bounds = Goals(campaign.budget, campaign.min_roi), Bounds()
    days = advertiser.follow(45, lambda report: vars(quick_advice(report, goals, bounds)))
    best = days["expected_revenue"] + days["regret"]
    return days.assign(seed=seed, day=days.index + 1, optimum_revenue=best, share=days["expected_revenue"] / best)


def fit_error(scenario: str, seed: int, tried: tuple[float, float]) -> float:
    """The fitted scenario's optimum against the true one."""
    advertiser = Advertiser(scenario, seed, 60)
    report = advertiser.vary(60, tried[0] * advertiser.tops, tried[1] * advertiser.tops).report
    return float(
        on_report("fit", report, advertiser.campaign)["optimum"]["revenue"] / advertiser.env.optimum.revenue - 1
    )


def daily_report(folder: Path, count: int) -> list[Path]:
    large_report(count, 28).to_csv(path := folder / "report.csv", index=False)
    return [path]


def weekly_files(folder: Path, count: int, weeks: int) -> list[Path]:
    downloads = as_downloads(
        large_report(count, 7 * weeks).assign(day=np.arange(7 * weeks).repeat(count) + 1, conversions=0)
    )
    paths = []
    for day, totals in downloads.groupby("day"):
        last = pd.Timestamp("2025-01-05") + pd.Timedelta(days=day)
        paths.append(write_download(folder, last - pd.Timedelta(days=6), last, totals.set_index("subcampaign")))
    return paths


def at_scale(write: Callable[[Path, int], list[Path]], count: int) -> tuple[float, int]:
    """Seconds and peak resident bytes of the whole command, on the files that `write` makes for so many keywords."""
    with tempfile.TemporaryDirectory() as folder:
        limits = ["--budget", str(40 * count), "--min-roi", "4"]
        words = [sys.executable, "-m", "safebid_cli", "advise", *map(str, write(Path(folder), count)), *limits]
        start = time.perf_counter()
        peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY, *words], check=True, capture_output=True).stdout
    return time.perf_counter() - start, int(peak) * (1 if sys.platform == "darwin" else 1024)


@published("advice.md", "daily")
def print_daily(first: int) -> None:
    header("markets", "share", "days in violation", "after the first week", "days certified", "of those, in violation")
    for name, scenarios in FAMILIES.items():
        runs = (joblib.delayed(closed_loop)(one, seed, CAUTIOUS) for seed, one in enumerate(scenarios[::4], first))
        days = pd.concat(joblib.Parallel(-1)(runs)).assign(scenario=name, agent="advice")
        share = with_interval(summarise(run_metrics(days)).iloc[0], "revenue_share", "{:.3f}".format)
        broken, certified = days["cost"], days["certified"]
        shares = broken.mean(), broken[days["day"] > WEEK].mean(), certified.mean(), broken[certified].mean()
        row(name, share, *(f"{rate:.1%}" for rate in shares))


@published("advice.md", "fit")
def print_fits(first: int) -> None:
    header("markets", "mean error of the optimum", "worst", "within 5%")
    for name, scenarios in FAMILIES.items():
        fits = (joblib.delayed(fit_error)(scenario, seed, WIDE) for seed, scenario in enumerate(scenarios, first))
        errors = np.abs(joblib.Parallel(-1)(fits))
        row(name, f"{errors.mean():.1%}", f"{errors.max():.1%}", f"{(errors <= 0.05).sum()} of {len(errors)}")


@published("performance.md", "advise")
def print_scale() -> None:
    header("keywords", "history", "time", "ratio", "peak memory")
    by_keywords = [(count, "28 days, by day", daily_report) for count in (1000, 10_000)]
    by_files = [(1000, f"weekly bulk files: {weeks}", partial(weekly_files, weeks=weeks)) for weeks in (1, 52)]
    for cases in (by_keywords, by_files):
        costs = [at_scale(write, count) for count, _, write in cases]
        for (count, history, _), (seconds, peak) in zip(cases, costs, strict=True):
            row(f"{count:,}", history, duration(seconds), times(seconds / costs[0][0]), f"{peak / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=100, help="the advice was tuned on seeds from 1000")
    first = parser.parse_args().first_seed
    print_daily(first)
    print_fits(first)
    print_scale()


if __name__ == "__main__":
    main()
