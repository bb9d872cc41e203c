"""The figure of one run: its losses, its days against the limits, and its bids over the true curves."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.plotting import LIMIT, OPTIMUM, look, new_figure, styled
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.text import printable

MOST_PANELS = 7
COLUMNS = 4
TITLE_WIDTH = 110
BROKEN = "#D55E00"
BEST = {"marker": "*", "markersize": 15, "color": BROKEN, "markeredgecolor": "white", "linestyle": "none"}
REVENUE = {"color": "#222222", "linewidth": 1.2}
OWED = {"color": "#888888", "linewidth": 1.2, "linestyle": ":"}


def draw_run(env: SafeBidEnv, days: pd.DataFrame, losses: dict[str, float], title: str) -> Figure:
    """`env` has played the run, so its truth is that of the last day."""
    count = env.campaign.n_subcampaigns
    panels = min(count, MOST_PANELS) + (count > MOST_PANELS)
    rows = -(-panels // COLUMNS)
    with styled():
        figure = new_figure(13, 4.1 + 2.9 * rows)
        upper, lower = figure.subfigures(2, squeeze=False, height_ratios=[3.3, 0.7 + 2.9 * rows]).flat
        by_loss, by_revenue, by_spend, by_roi = upper.subplots(1, 4)
        by_loss.bar_label(by_loss.barh(list(losses), list(losses.values()), color=look(0)["color"]), fmt=" %.3f")
        by_loss.set(title="Lost, as a share of the optimum", xlim=(0, 1.3 * np.nanmax([*losses.values(), 0.01])))
        by_loss.invert_yaxis()
        by_loss.grid(False)
        by_loss.xaxis.set_major_locator(MaxNLocator(4))
        _draw_days(by_revenue, by_spend, by_roi, days)
        upper.legend(*by_spend.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        _draw_bids(lower, env, np.stack(days["bids"]), rows, panels)
        figure.suptitle(textwrap.fill(title, TITLE_WIDTH), fontweight="bold")
    return figure


def _draw_days(by_revenue: Axes, by_spend: Axes, by_roi: Axes, days: pd.DataFrame) -> None:
    has_budget = bool(np.isfinite(days["budget"]).all())
    budget, floor = days["budget"] if has_budget else 1.0, days["min_roi"].where(days["min_roi"] > 0, 1.0)
    best_roi = ratio(days["optimum_revenue"], floor * days["optimum_spend"], np.nan)
    roi = ratio(days["expected_revenue"], floor * days["expected_spend"], np.nan)
    share = ratio(days["expected_revenue"], days["optimum_revenue"], np.nan)
    has_floor = bool(days["min_roi"].any())
    panels = (
        (by_revenue, "Revenue over the optimum's", share, np.ones(len(days)), "cost"),
        (
            by_spend,
            "Spend in budgets" if has_budget else "Spend",
            days["expected_spend"] / budget,
            days["optimum_spend"] / budget,
            "budget_violation",
        ),
        (by_roi, "ROI over the floor" if has_floor else "ROI", roi, best_roi, "roi_violation"),
    )
    for axes, title, values, best, broken in panels:
        axes.plot(days["day"], values, color=look(0)["color"])
        axes.plot(days["day"], best, label="optimum", **OPTIMUM)
        if (axes is by_spend and has_budget) or (axes is by_roi and has_floor):
            axes.axhline(1, label="even pace" if axes is by_spend and days["period"].any() else "limit", **LIMIT)
        is_broken = days[broken] > 0
        axes.plot(days["day"][is_broken], np.asarray(values)[is_broken], "x", color=BROKEN, label="broken")
        axes.set(title=title, xlabel="day")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if np.nanmax([*roi, 0]) > 4 * np.nanmax([*best_roi, 1]):
        by_roi.set_ylim(0, 4 * np.nanmax([*best_roi, 1]))  # a first day's tiny bids would flatten the rest


def _draw_bids(figure: SubFigure, env: SafeBidEnv, bids: Floats, rows: int, panels: int) -> None:
    campaign, (revenue, spend) = env.campaign, env.core.money(0)
    each = np.arange(campaign.n_subcampaigns)
    actions = np.array([campaign.nearest_action(own) for own in bids])
    best = env.optimum.choice
    earned, possible = revenue[each, actions[len(actions) // 2 :]].mean(axis=0), revenue[each, best]
    shown = np.argsort(-np.abs(earned - possible), kind="stable")[:MOST_PANELS]
    grid = figure.subplots(rows, min(panels, COLUMNS), squeeze=False).ravel()
    for axes, index in zip(grid, shown, strict=False):
        own_bids = campaign.bids[index]
        axes.plot(own_bids, revenue[index, : len(own_bids)], **REVENUE)
        axes.plot(own_bids, (campaign.min_roi or 1.0) * spend[index, : len(own_bids)], **OWED)
        played = axes.scatter(bids[:, index], revenue[index, actions[:, index]], 28, np.arange(len(bids)) + 1, zorder=3)
        axes.plot(own_bids[best[index]], possible[index], zorder=4, **BEST)
        _zoom(axes, own_bids, revenue[index], max(actions[:, index].max(), best[index]))
        axes.set(title=printable(campaign.names[index])[:34], xlabel="bid")
    if len(each) > MOST_PANELS:
        _draw_all(grid[MOST_PANELS], earned, possible, shown)
    for axes in grid[panels:]:
        axes.set_axis_off()
    figure.colorbar(played, ax=grid.tolist(), label="day played", aspect=30, pad=0.01)
    lines = [Line2D([], [], **style) for style in (REVENUE, OWED, BEST)]  # type: ignore[arg-type]
    names = ["revenue", "floor × spend" if campaign.min_roi else "spend", "the optimum's bid"]
    figure.legend(lines, names, loc="outside lower center", ncols=3)
    which = f", for the {MOST_PANELS} of {len(each):,} subcampaigns furthest from the optimum" * (
        len(each) > MOST_PANELS
    )
    figure.suptitle(f"The bids played, over the last day's true curves{which}")


def _zoom(axes: Axes, bids: Floats, revenue: Floats, highest: int) -> None:
    """Show the grid only a little past the highest bid that matters."""
    last = min(int(1.5 * highest) + 2, len(bids) - 1)
    if bids[last] > 0 and revenue[: last + 1].any():
        top = revenue[: last + 1].max()
        axes.set(xlim=(-0.03 * bids[last], 1.03 * bids[last]), ylim=(-0.06 * top, 1.4 * top))


def _draw_all(axes: Axes, earned: Floats, possible: Floats, shown: Ints) -> None:
    top = max(earned.max(), possible.max()) or 1.0
    axes.plot([0, top], [0, top], **OPTIMUM)
    axes.plot(possible, earned, ".", color=look(0)["color"], alpha=0.6)
    axes.plot(possible[shown], earned[shown], "o", color="black", fillstyle="none")
    axes.set_xscale("symlog", linthresh=top / 100)
    axes.set_yscale("symlog", linthresh=top / 100)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.set(title="Every subcampaign's revenue", xlabel="at the optimum", ylabel="in the second half")
