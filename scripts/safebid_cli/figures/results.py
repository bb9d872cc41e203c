"""Results in the paper's manner."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from safebid_gym import Results
from safebid_gym.evaluation.reporting.figures import swept_parameters
from safebid_gym.evaluation.reporting.metrics import METRICS, metrics_in
from safebid_gym.evaluation.reporting.plotting import LIMIT, OPTIMUM, add_legend, look, new_figure, save, styled
from safebid_gym.evaluation.reporting.summary import in_own_limits, limits_differ, pooled
from safebid_gym.evaluation.reporting.tables import label
from safebid_gym.internal.files import file_names
from safebid_gym.internal.text import printable

SWEPT = ("score", "safe_revenue_share", "revenue_share", "regret", "violation_rate")  # drawn against a parameter
# Title, the unit where runs have unlike limits, the agents' column, the optimum's and the limit's.
PANELS = [
    ("Daily revenue", "each run's budget × floor", "expected_revenue", "optimum_revenue", None),
    ("Daily ROI", "each run's floor", "roi", "optimum_roi", "min_roi"),
    ("Daily spend", "each run's budget", "expected_spend", "optimum_spend", "budget"),
    ("Cumulative regret", "each run's budget × floor", "cumulative_regret", None, None),
]


def draw_results(results: Results, folder: Path, formats: Sequence[str]) -> list[Path]:
    """Write the figures that `safebid plot` describes, and return their paths."""
    names = {row["agent"]: printable(label(row)) for row in results.summary.to_dict("records")}
    own = [name for name in metrics_in(results.days) if name not in METRICS]
    with styled():
        figures = {"revenue-against-violations": _tradeoff(results, names)}
        scenarios = file_names(results.runs["scenario"])
        for scenario, days in results.days.groupby("scenario", sort=False):
            figures[f"days-{scenarios[str(scenario)]}"] = _days(str(scenario), days, names)
    for parameter in swept_parameters(results.summary) or ["agent"]:
        for metric in own if parameter == "agent" else (*SWEPT, *own):
            figures[f"{metric}-by-{parameter}"] = results.figure(metric, against=parameter)
    stems = file_names(figures)
    return [save(figure, folder / f"{stems[key]}.{suffix}") for key, figure in figures.items() for suffix in formats]


def _days(scenario: str, days: pd.DataFrame, names: dict[str, str]) -> Figure:
    in_shares = limits_differ(days)
    if in_shares:
        days = in_own_limits(days)
    # A day without spend has no ROI.
    days = days.assign(
        roi=days["expected_roi"].where(days["expected_spend"] > 0),
        optimum_roi=days["optimum_revenue"] / days["optimum_spend"].where(days["optimum_spend"] > 0),
    )
    figure = new_figure(11, 7.5)
    for axes, (title, unit, column, optimum, limit) in zip(figure.subplots(2, 2).flat, PANELS, strict=True):
        for index, agent in enumerate(names):
            own = days[days["agent"] == agent].groupby("day")[column]
            median, style = own.median(), look(index)
            axes.plot(median, markevery=max(len(median) // 8, 1), markersize=5, **style)
            axes.fill_between(
                median.index, own.quantile(0.1), own.quantile(0.9), color=style["color"], alpha=0.18, lw=0
            )
        for reference, style in ((optimum, OPTIMUM), (limit, LIMIT)):
            if reference:
                axes.plot(days.groupby("day")[reference].median(), **style)
        axes.set(title=title, xlabel="day", ylabel=unit if in_shares else None)
    seeds = days["seed"].nunique()
    figure.suptitle(f"{printable(scenario)}: expected values; median and 10 to 90% band over {seeds} seeds")
    limit = "an even pace, and the period's floor" if days["period"].any() else "limit"
    add_legend(figure, list(names.values()), {"optimum": OPTIMUM, limit: LIMIT})
    return figure


def _tradeoff(results: Results, names: dict[str, str]) -> Figure:
    figure = new_figure(7.5, 5.5)
    axes, scenarios = figure.subplots(), results.runs["scenario"].unique()
    draw_tradeoff(axes, pooled(results.all_runs), list(names))
    where = printable(scenarios[0]) if len(scenarios) == 1 else f"mean of {len(scenarios)} scenarios"
    judged = "periods" if results.days["period"].any() else "days"
    axes.set(title=f"{where}, with 95% intervals", xlabel=f"{judged} that break a limit", ylabel="revenue share")
    add_legend(figure, list(names.values()), {"optimum": OPTIMUM})
    return figure


def draw_tradeoff(axes: Axes, summary: pd.DataFrame, agents: Sequence[str]) -> None:
    for row in summary.to_dict("records"):
        x, y = (row[metric] for metric in ("violation_rate", "revenue_share"))
        x_bar, y_bar = (
            np.nan_to_num([[row[m] - row[f"{m}_low"]], [row[f"{m}_high"] - row[m]]]).clip(0)
            for m in ("violation_rate", "revenue_share")
        )
        axes.errorbar(x, y, y_bar, x_bar, markersize=7, **look(agents.index(row["agent"])))
    axes.axhline(1, **OPTIMUM)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
