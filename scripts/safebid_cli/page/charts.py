"""The page's charts, as data URIs. Users' words stay outside them, in the page, where the browser picks the font."""

import base64
import io
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from safebid_agents import Advice
from safebid_cli.figures.curves import draw_curve
from safebid_gym.evaluation.plotting import LIMIT, look, styled

SIZE = (4.6, 3.0)  # inches: legible at a phone's width
MOST_DAYS = 90  # drawn as dots


def limit_chart(advice: Advice, key: str, revenue: pd.Series) -> str:
    words, limit = advice.words, advice.limits[key]
    label = "daily budget" if key == "budget" else f"{words.roi} limit"
    if key == "min_roi":
        revenue, limit = revenue.rename(words.shown), words.shown(limit)
    with styled():
        figure = Figure(figsize=SIZE, layout="constrained")
        axes = figure.add_subplot(xlabel=label, ylabel=f"{words.revenue} a day")
        axes.plot(revenue.index, revenue, label="one step", markersize=4, **look(0))
        if advice.today is not None:
            axes.axhline(advice.today.revenue.mean, label="today's bids", **LIMIT)
        axes.plot([limit], [advice.revenue.mean], label="advice", linestyle="", markersize=9, **look(1))
        axes.set(ylim=(0, 1.1 * axes.get_ylim()[1]))
        figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handletextpad=0.4)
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
