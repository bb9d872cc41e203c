"""Promised against observed risk: a table of docs/results/families.md."""

import pandas as pd

from benchmarks.pages import markdown

RISKS = (0.05, 0.2)


def table(runs: pd.DataFrame) -> str:
    """Per family and risk, the runs with a certified day that broke a limit. The other columns are at the default."""
    rows = []
    for family, own in runs.groupby("family", sort=False):
        by_risk = {risk: own[own["risk"] == risk] for risk in RISKS}
        broken = [
            f"{one['certified_violation'].sum():.0f} of {len(one)}" if len(one) else "" for one in by_risk.values()
        ]
        usual = by_risk[RISKS[-1]]
        peaks = f"{(usual['worst_spend'] > 1.25).sum()} of {len(usual)}"
        share = f"{usual['safe_revenue_share'].mean():.2f}"
        rows.append([str(family), *broken, f"{usual['certified_rate'].mean():.0%}", peaks, share])
    titles = [f"runs broken at a risk of {risk}" for risk in RISKS]
    return markdown(["markets", *titles, "days certified", "runs with a day over 1.25 budgets", "safe share"], rows)
