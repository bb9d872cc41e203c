"""The page's charts, as data URIs. Users' words stay outside them, in the page, where the browser picks the font."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from safebid_agents import Advice
from safebid_cli.figures.curves import draw_curve
from safebid_gym.evaluation.reporting.plotting import LIMIT, look, styled

SIZE = (4.6, 3.0)  # inches: legible at a phone's width
MOST_DAYS = 90  # drawn as dots


def outlook_chart(advice: Advice, rows: pd.DataFrame) -> str:
    """The revenue and the owner's measure against the one limit that these rows of the outlook vary."""
    words, is_budget = advice.words, rows["varied"].iat[0] == "budget"
    rows = rows.replace(np.inf, np.nan).assign(limit=rows["budget"] if is_budget else rows["min_roi"].map(words.shown))
    yours, missed = rows[rows["factor"] == 1], rows[~rows["reached"]]
    with styled():
        figure = Figure(figsize=(SIZE[0], 4.2), layout="constrained")
        upper, lower = figure.subplots(2, sharex=True)
        for axes, total, label in (
            (upper, "revenue", f"{words.revenue} a day"),
            (lower, advice.measure, words.measure),
        ):
            colour = look(0)["color"]
            band = rows["limit"], rows[f"{total}_low"], rows[f"{total}_high"]
            axes.fill_between(*band, color=colour, alpha=0.2, linewidth=0)
            axes.plot(rows["limit"], rows[total], "o-", color=colour, markersize=4, label="one step")
            axes.plot(yours["limit"], yours[total], label="advice", linestyle="", markersize=9, **look(1))
            if len(missed):
                axes.plot(missed["limit"], missed[total], "x", color="black", markersize=8, label="limit not met")
            axes.set(ylabel=label, ylim=(0, 1.05 * axes.get_ylim()[1]))
        lower.set(xlabel="daily budget" if is_budget else words.limit.removeprefix("the "))
        if advice.measure == "acos":
            for axis in [lower.yaxis] if is_budget else [lower.yaxis, lower.xaxis]:
                axis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        figure.legend(*upper.get_legend_handles_labels(), loc="outside upper center", ncols=3, columnspacing=1)
        return _uri(figure)


def backtest_chart(total: str, weeks: pd.DataFrame) -> str:
    with styled():
        figure = Figure(figsize=SIZE, layout="constrained")
        axes = figure.add_subplot(xlabel="week from", ylabel=f"{total} a day")
        at, reach = range(len(weeks)), [weeks["forecast"] - weeks["low"], weeks["high"] - weeks["forecast"]]
        axes.errorbar(at, weeks["forecast"], reach, linestyle="", capsize=4, label="forecast, 95%", **look(0))
        axes.plot([x + 0.12 for x in at], weeks["actual"], "D", color="black", label="actual")
        axes.plot([x - 0.12 for x in at], weeks["week_before"], "x", color=LIMIT["color"], label="week before")
        axes.set_xticks(at, [str(day)[-5:] for day in weeks["first_day"]], fontsize=9)
        axes.set(xlim=(-0.5, len(weeks) - 0.5), ylim=(0, 1.05 * axes.get_ylim()[1]))
        figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handletextpad=0.2)
        return _uri(figure)


def keyword_chart(row: dict[str, Any], curves: pd.DataFrame, days: pd.DataFrame, revenue_name: str) -> str:
    # Further up, steep curves would dwarf the days seen.
    curves = curves[curves["bid"] <= 1.1 * max(days["bid"].max(), row["bid"], row["today"])]
    with styled():
        figure = Figure(figsize=(SIZE[0], 2.1), layout="constrained")
        for axes, curve in zip(figure.subplots(1, 2), ("revenue", "spend"), strict=True):
            draw_curve(axes, row, curves, days.sort_values("day").tail(MOST_DAYS), curve)
            axes.set(xlabel="bid", ylabel=f"{revenue_name if curve == 'revenue' else curve} a day")
        return _uri(figure)


def _uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
