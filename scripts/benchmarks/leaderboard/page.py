"""The leaderboard's tables and figure."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from safebid_cli.figures.results import add_legend, draw_tradeoff
from safebid_gym.evaluation.plotting import OPTIMUM, save, styled
from safebid_gym.evaluation.results import with_interval

SHARE, RATE = "{:.3f}".format, "{:.1%}".format
COLUMNS = {
    "revenue_share": ("revenue share", SHARE),
    "safe_revenue_share": ("safe share", SHARE),
    "roi_violation_rate": ("days breaking ROI", RATE),
    "budget_violation_rate": ("days breaking budget", RATE),
    "late_violation": ("runs violating after day 7", "{:.0%}".format),
}


def markdown(titles: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (titles, ["---"] * len(titles), *rows))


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


def ablations(summaries: dict[str, pd.DataFrame]) -> str:
    def cells(row: Any) -> list[str]:
        return [
            with_interval(row, "revenue_share", SHARE),
            f"{row['violation_rate']:.1%} / {row['late_violation']:.0%}",
        ]

    records = zip(*(summary.to_dict("records") for summary in summaries.values()), strict=True)
    titles = [title for family in summaries for title in (f"`{family}` share", "violations")]
    return markdown(
        ["", *titles], [[rows[0]["agent"], *(cell for row in rows for cell in cells(row))] for rows in records]
    )


def draw(summaries: dict[str, pd.DataFrame], path: Path) -> None:
    shown = ["gcb-joint", "gcb-pooled", "gcb-safe", "gcb", "gp-thompson", "dual-pacing", "spreadsheet"]
    with styled():
        figure = Figure(figsize=(12, 12), layout="constrained")
        for index, (family, summary) in enumerate(summaries.items()):
            axes = figure.add_subplot(4, 4, index + 1, title=family)
            axes.set_xscale("symlog", linthresh=0.01, linscale=0.4)
            draw_tradeoff(axes, summary[summary["agent"].isin(shown)], shown)
            axes.set(xlim=(0, 1.2), ylim=(0, 1.35), xticks=[0, 0.01, 0.1, 1])
        figure.supylabel("revenue share")
        figure.suptitle("Revenue against days that break a limit: up and left is better")
        add_legend(figure, shown, {"optimum": OPTIMUM})
        save(figure, path)


def replace_section(page: Path, name: str, text: str) -> None:
    """Put `text` between the page's two comments of this name."""
    marker = f"<!-- {name} -->"
    before, _, after = page.read_text(encoding="utf-8").split(marker)
    page.write_text(f"{before}{marker}\n{text}\n{marker}{after}", encoding="utf-8")
