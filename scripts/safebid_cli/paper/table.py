"""Experiment 4's table: ours, and the published one."""

from pathlib import Path

import pandas as pd

from safebid_gym import load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.internal.text import format_table

KEYS = ["scenario", "agent"]
HALF = 28
COMPARED = {"revenue_share": "{:.3f}", "roi_violation_rate": "{:.1%}", "budget_violation_rate": "{:.1%}"}


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published_experiment4.csv"))


def our_rows(days: pd.DataFrame) -> pd.DataFrame:
    """Statistics over seeds of the revenue summed to the last day (`_T`) and to day 28 (`_half`), as published."""
    columns = {}
    for suffix, part in (("T", days), ("half", days[days["day"] <= HALF])):
        totals = part.groupby([*KEYS, "seed"], sort=False)["expected_revenue"].sum().groupby(KEYS, sort=False)
        statistics = totals.mean(), totals.std(), totals.median(), totals.quantile(0.9), totals.quantile(0.1)
        for name, values in zip(("mean", "sd", "median", "p90", "p10"), statistics, strict=True):
            columns[f"{name}_{suffix}"] = values
    for limit in ("roi", "budget"):
        columns[f"{limit}_violation_rate"] = days.groupby(KEYS, sort=False)[f"{limit}_violation"].mean()
    return pd.DataFrame(columns).reset_index()[published().columns]


def averages(rows: pd.DataFrame) -> pd.DataFrame:
    """Per agent, the revenue share and the violation rates, averaged over the markets."""
    best = {
        name: SafeBidEnv(name).optimum.revenue * load_scenario(name).campaign.days for name in rows["scenario"].unique()
    }
    shares = rows.assign(revenue_share=rows["mean_T"] / rows["scenario"].map(best))
    return shares.groupby("agent", sort=False)[list(COMPARED)].mean().reset_index()


def side_by_side(ours: pd.DataFrame, theirs: pd.DataFrame, keys: list[str], formats: dict[str, str]) -> str:
    both = ours.merge(theirs, on=keys, suffixes=("", " paper"))
    titles = {"mean_T": "revenue", "sd_T": "sd", "revenue_share": "revenue share"}
    titles |= {"roi_violation_rate": "ROI broken", "budget_violation_rate": "budget broken"}
    rows = [
        [*(row[key] for key in keys), *(f.format(row[c + side]) for c, f in formats.items() for side in ("", " paper"))]
        for row in both.to_dict("records")
    ]
    return format_table([*keys, *(title for c in formats for title in (titles[c], "paper"))], rows, left=len(keys))


def report(rows: pd.DataFrame) -> str:
    formats = {
        "mean_T": "{:,.0f}",
        "sd_T": "{:,.0f}",
        "roi_violation_rate": "{:.0%}",
        "budget_violation_rate": "{:.0%}",
    }
    per_market = side_by_side(rows, published(), KEYS, formats)
    overall = side_by_side(averages(rows), averages(published()), ["agent"], COMPARED)
    return f"{per_market}\n\nAveraged over the markets:\n{overall}"
