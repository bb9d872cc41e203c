"""One metric of chosen agents: against a swept parameter, against the day, or side by side."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import ScaledTranslation

from safebid_gym.errors import unknown_name
from safebid_gym.evaluation.reporting.metrics import METRICS, RATES, Tables
from safebid_gym.evaluation.reporting.plotting import add_legend, look, new_figure, styled
from safebid_gym.evaluation.reporting.series import over_runs
from safebid_gym.evaluation.reporting.tables import label, title_of
from safebid_gym.internal.specs import parsed, without
from safebid_gym.internal.text import printable

PANELS_ACROSS = 3
BARS_APART = 0.045  # inches


def swept_parameters(summary: pd.DataFrame) -> list[str]:
    """Those that have several values among the labels of one scenario, or of one agent."""
    values: dict[tuple[str, str], set[str]] = {}
    for text in (*summary["scenario"], *summary["agent"]):
        for key, value in parsed(text)[1].items():
            values.setdefault((without(text, key), key), set()).add(repr(value))
    return list(dict.fromkeys(key for (_, key), seen in values.items() if len(seen) > 1))


def draw_metric(
    summary: pd.DataFrame, days: pd.DataFrame, metric: str, agents: Sequence[str] | None, against: str | None
) -> Figure:
    rows = summary if agents is None else _chosen(summary, [agents] if isinstance(agents, str) else agents)
    choices = [*swept_parameters(rows), *["day"] * (metric in METRICS), "agent"]
    against = against or choices[0]
    if against not in choices:
        raise unknown_name("axis", against, choices, f" for {metric}")
    pairs = rows.to_dict("records")
    rows = rows.assign(
        panel=[without(row["scenario"], against) for row in pairs],
        line=[printable(label(row | {"agent": without(row["agent"], against)})) for row in pairs],
        x=pd.array(
            [(parsed(row["scenario"])[1] | parsed(row["agent"])[1]).get(against, np.nan) for row in pairs], object
        ),
    )
    lines, panels = list(rows["line"].unique()), rows.groupby("panel", sort=False)
    across = min(len(panels), PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    with styled():
        figure = new_figure(1.5 + 3.4 * across, 0.6 + 2.9 * down)
        for number, (title, own) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, number)
            if against == "day":
                _by_day(axes, own, lines, metric, days)
            elif against == "agent":
                _with_bars(axes, own.assign(x=own["line"]), lines, metric)
            else:
                _by_parameter(axes, own, lines, metric)
            name = title_of(metric) + " so far" * (against == "day")
            axes.set(title=textwrap.fill(printable(str(title)), 36), xlabel=against, ylabel=printable(name))
            if metric in RATES:
                axes.yaxis.set_major_formatter(PercentFormatter(1))
        add_legend(figure, lines)
    return figure


def _chosen(summary: pd.DataFrame, agents: Sequence[str]) -> pd.DataFrame:
    """A label without its options stands for all that have some, so that it names a whole sweep."""
    parts = []
    for agent in agents:
        exact = summary["agent"] == agent
        parts.append(summary[exact if exact.any() else summary["agent"].str.startswith(f"{agent},")])
        if parts[-1].empty:
            raise unknown_name("agent", agent, summary["agent"])
    return pd.concat(parts)


def _by_day(axes: Axes, rows: pd.DataFrame, lines: list[str], metric: str, days: pd.DataFrame) -> None:
    for row in rows.to_dict("records"):
        own = days[(days["scenario"] == row["scenario"]) & (days["agent"] == row["agent"])]
        if len(own):
            mean, low, high = over_runs(METRICS[metric], Tables.of(own), row["failed"])
            numbers, style = np.unique(own["day"]), look(lines.index(row["line"]))
            axes.plot(numbers, mean, markevery=max(len(mean) // 8, 1), markersize=5, **style)
            axes.fill_between(numbers, low, high, color=style["color"], alpha=0.18, linewidth=0)


def _by_parameter(axes: Axes, rows: pd.DataFrame, lines: list[str], metric: str) -> None:
    has_value = rows["x"].map(lambda x: x == x)
    for row in rows[~has_value].to_dict("records"):  # an agent that lacks the swept option is a level line
        colour = look(lines.index(row["line"]))["color"]
        axes.axhline(row[metric], color=colour, linestyle="--")
        if np.isfinite(row[f"{metric}_low"]):
            axes.axhspan(row[f"{metric}_low"], row[f"{metric}_high"], color=colour, alpha=0.12, linewidth=0)
    rows = rows[has_value]
    if not all(type(x) in (int, float) and math.isfinite(x) for x in rows["x"]):
        _with_bars(axes, rows.assign(x=rows["x"].map(str)), lines, metric)
    elif len(rows):
        ticks = sorted(set(rows["x"]))
        _with_bars(axes, rows.sort_values("x"), lines, metric, linestyle="-")
        if ticks[0] > 0 and ticks[-1] >= 8 * ticks[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def _with_bars(axes: Axes, rows: pd.DataFrame, lines: list[str], metric: str, linestyle: Any = "none") -> None:
    for line, own in rows.groupby("line", sort=False):
        mean, low, high = own[[metric, f"{metric}_low", f"{metric}_high"]].to_numpy(float).T
        bars = np.nan_to_num([mean - low, high - mean]).clip(0)
        index = lines.index(str(line))
        drawn = axes.errorbar(list(own["x"]), mean, bars, capsize=3, linestyle=linestyle, **look(index))
        if rows["x"].duplicated().any():  # side by side, or the bars would hide each other
            shift = ScaledTranslation((index - (len(lines) - 1) / 2) * BARS_APART, 0, axes.figure.dpi_scale_trans)
            for artist in drawn.get_children():
                artist.set_transform(axes.transData + shift)
    axes.margins(x=0.12)
