"""Each subcampaign's learned curves, with their bands and the days they were learned from."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from safebid_advice.reading.checks import listed
from safebid_agents import Advice
from safebid_cli.figures.fonts import families_for
from safebid_gym.evaluation.reporting.plotting import LIMIT, OPTIMUM, look, new_figure, styled
from safebid_gym.internal.files import atomic
from safebid_gym.internal.short_names import short_names
from safebid_gym.internal.text import printable

PER_PAGE = 12
LONGEST_TITLE = 36


def pages_of(advice: Advice, path: Path) -> dict[Path, str]:
    """Each page's file, and the title by which a later run knows it. curves-2.png follows curves.png."""
    numbers = range(1, math.ceil(len(advice.bids) / PER_PAGE) + 1)
    return {path.with_stem(f"{path.stem}-{n}") if n > 1 else path: f"SafeBid curves, page {n}." for n in numbers}


def draw_curves(advice: Advice, history: pd.DataFrame, path: Path, staged: Callable[[Path], Path]) -> list[str]:
    """Draw the largest spenders first, and return what the user must know."""
    rows, notes = largest_first(advice), []
    titles = short_names(advice.bids, LONGEST_TITLE)
    families, missing = families_for(printable(row["subcampaign"]) for row in rows)
    if missing:
        names = [row["subcampaign"] for row in rows if not missing.isdisjoint(row["subcampaign"])]
        notes.append(
            f"no installed font has all the letters of {listed(names)}; install one, such as Noto, or use --page"
        )
    curves, days = advice.curves.groupby("subcampaign", observed=True), per_day(history).groupby("subcampaign")
    for number, (page, title) in enumerate(pages_of(advice, path).items()):
        shown = rows[number * PER_PAGE :][:PER_PAGE]
        across = 1 if len(shown) < 4 else 2
        down = math.ceil(len(shown) / across)
        with styled():
            figure = new_figure(7 * across, 2.5 * down + 0.6)
            for index, row in enumerate(shown):
                name = row["subcampaign"]
                for side, curve in enumerate(("revenue", "spend")):
                    axes = figure.add_subplot(down, 2 * across, 2 * index + side + 1, xlabel="bid")
                    draw_curve(axes, row, curves.get_group(name), days.get_group(name), curve)
                    axes.set_title(printable(titles[name]), fontsize=10, fontfamily=families)
            figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
            with atomic(staged(page)) as scratch:
                figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110, metadata={"Title": title})
    return notes


def per_day(history: pd.DataFrame) -> pd.DataFrame:
    """Totals over a period are drawn as their average day."""
    days = history.get("period_days", 1)
    return history.assign(clicks=history["clicks"] / days, spend=history["spend"] / days)


def largest_first(advice: Advice) -> list[dict[str, Any]]:
    """The subcampaigns that have curves, by the larger of their spend at today's bid and at tomorrow's."""
    rows = advice.subcampaigns.dropna(subset="bid")
    spend = rows["spend"] - rows["spend_change"].clip(upper=0)
    return list(rows.loc[spend.sort_values(ascending=False, kind="stable").index].to_dict("records"))


def draw_curve(axes: Axes, row: dict[str, Any], curves: pd.DataFrame, days: pd.DataFrame, curve: str) -> None:
    """One subcampaign's "revenue" or "spend"."""
    colour, seen = look(curve == "spend")["color"], days.query("bid > 0")
    # Clicks at their value: the curve was learned from these, not from each day's sales.
    seen = seen.assign(revenue=seen["clicks"] * row["value_per_click"])
    axes.plot(curves["bid"], curves[curve], color=colour, label="average day")
    band = curves["bid"], curves[f"{curve}_low"], curves[f"{curve}_high"]
    axes.fill_between(*band, color=colour, alpha=0.2, linewidth=0, label="95% band")
    axes.scatter(seen["bid"], seen[curve], s=8, color="black", alpha=0.5, linewidths=0, label="days seen")
    axes.axvline(row["today"], label="today's bid", **LIMIT)
    axes.axvline(row["bid"], label="advised bid", **OPTIMUM)
    top = 1.4 * max(curves[curve].max(), seen[curve].max())
    axes.set(ylabel="clicks × value" if curve == "revenue" else curve, ylim=(0, top or 1.0))
