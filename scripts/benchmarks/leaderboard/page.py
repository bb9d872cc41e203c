"""The leaderboard's tables and figure."""

from pathlib import Path

import pandas as pd

from benchmarks.pages import markdown
from safebid_cli.figures.results import add_legend, draw_tradeoff
from safebid_gym.evaluation.reporting.plotting import OPTIMUM, new_figure, save, styled
from safebid_gym.evaluation.reporting.tables import with_interval

SHARE, RATE = "{:.3f}".format, "{:.1%}".format
COLUMNS = {
    "revenue_share": ("revenue share", SHARE),
    "safe_revenue_share": ("safe share", SHARE),
    "roi_violation_rate": ("days breaking ROI", RATE),
    "budget_violation_rate": ("days breaking budget", RATE),
    "late_violation": ("runs violating after day 7", "{:.0%}".format),
}
COMPARED = ("gcb-auto", "gcb-safe", "dual-pacing", "spreadsheet")


def scores(summary: pd.DataFrame, **extra: list[str]) -> str:
    rows = [
        [
            row["agent"] + " (sees the curves)" * (row["agent"] == "known-curves"),
            *(with_interval(row, m, show) for m, (_, show) in COLUMNS.items()),
            *(cells[i] for cells in extra.values()),
        ]
        for i, row in enumerate(summary.to_dict("records"))
    ]
    return markdown(["agent", *(title for title, _ in COLUMNS.values()), *extra], rows)


def draw(summaries: dict[str, pd.DataFrame], path: Path) -> None:
    shown = ["gcb-auto", "gcb-safe", "dual-pacing", "spreadsheet"]
    with styled():
        figure = new_figure(12, 12)
        for index, (family, summary) in enumerate(summaries.items()):
            axes = figure.add_subplot(4, 4, index + 1, title=family)
            axes.set_xscale("symlog", linthresh=0.01, linscale=0.4)
            draw_tradeoff(axes, summary[summary["agent"].isin(shown)], shown)
            axes.set(xlim=(0, 1.2), ylim=(0, 1.35), xticks=[0, 0.01, 0.1, 1])
        figure.supylabel("revenue share")
        figure.suptitle("Revenue against days that break a limit: up and left is better")
        add_legend(figure, shown, {"optimum": OPTIMUM})
        save(figure, path)


def by_scenario(summaries: dict[str, pd.DataFrame]) -> str:
    """A row per scenario and a column per agent, with its safe revenue share and its days in violation."""
    rows = []
    for name, summary in summaries.items():
        by_agent = summary.set_index("agent")
        shares = (with_interval(by_agent.loc[agent], "safe_revenue_share", "{:.2f}".format) for agent in COMPARED)
        rates = by_agent.loc[list(COMPARED), "violation_rate"]
        rows.append([f"`{name}`", *(f"{share}, {rate:.0%}" for share, rate in zip(shares, rates, strict=True))])
    return markdown(["scenario", *(f"`{agent}`" for agent in COMPARED)], rows)
