"""An episode so far, as text or as a picture. Both show the truth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_gym.campaign import Campaign
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.text import format_table, money
from safebid_gym.solver import Allocation

# Okabe and Ito's colour-blind safe palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLOCKS = " ▁▂▃▄▅▆▇█"
MOST_ROWS = 20


class Timeline(NamedTuple):
    """What one chart shows. Every field but the title has a value per day."""

    title: str
    values: Floats
    limits: Floats
    marked: NDArray[np.bool_]  # where the limit was broken, or ads stopped


class Scene(NamedTuple):
    campaign: Campaign
    expected: Floats  # true clicks and spend: (2, subcampaigns, bids)
    optimum: Allocation
    played: Floats  # (days, 3, subcampaigns): the bids, and their true clicks and spend
    infos: list[dict[str, Any]]  # one for each day

    def daily(self, key: str) -> Floats:
        return np.array([info[key] for info in self.infos], dtype=float)

    def in_period(self, amounts: Floats) -> Floats:
        """Each day's sum since its period began. Under daily limits, the day's own."""
        period = self.campaign.period or 1
        return np.array([amounts[day - day % period : day + 1].sum() for day in range(len(amounts))])

    def spend(self) -> Timeline:
        budgets = self.in_period(np.full(len(self.infos), self.campaign.budget))
        if self.campaign.period:
            paid = self.in_period(self.daily("spend"))
            return Timeline("The period's spend, and an even pace", paid, budgets, self.daily("served") < 1)
        return Timeline(
            "Spend, and the budget", self.daily("expected_spend"), budgets, self.daily("budget_violation") > 0
        )

    def roi(self) -> Timeline:
        roi = ratio(
            self.in_period(self.daily("expected_revenue")), self.in_period(self.daily("expected_spend")), np.nan
        )
        title = "The period's ROI, and its floor" if self.campaign.period else "ROI, and its floor"
        return Timeline(title, roi, np.full(len(roi), self.campaign.min_roi), self.daily("roi_violation") > 0)

    def largest(self, count: int) -> list[int]:
        return sorted(np.argsort(-self.expected[1, :, -1], kind="stable")[:count].tolist())


def as_text(scene: Scene) -> str:
    campaign, days = scene.campaign, len(scene.played)
    last, best = (
        scene.played[-1] if days else np.zeros((3, campaign.n_subcampaigns)),
        campaign.bids_of(scene.optimum.choice),
    )

    def sparkline(curve: Floats, grid: Floats) -> str:
        points = np.interp(np.linspace(grid[0], grid[-1], 12), grid, curve[: len(grid)])
        return "".join(BLOCKS[level] for level in np.ceil(8 * points / (points.max() or 1)).astype(int).clip(0, 8))

    rows = [
        [campaign.names[j], *(sparkline(curve, campaign.bids[j]) for curve in scene.expected[:, j])]
        + [money(value) for value in (best[j], *last[:, j])]
        for j in scene.largest(MOST_ROWS)
    ]
    header = ["subcampaign", "clicks by bid", "spend by bid", "best bid", "bid", "clicks", "spend"]
    lines = [f"day {days} of {campaign.days}", format_table(header, rows, left=3)]
    if campaign.n_subcampaigns > MOST_ROWS:
        lines.append(f"and {campaign.n_subcampaigns - MOST_ROWS} smaller subcampaigns")
    if days:
        earned, best_revenue = scene.infos[-1]["expected_revenue"], scene.optimum.revenue
        if campaign.period:
            best_revenue = earned + scene.infos[-1]["regret"]  # the plan's days differ
        lines += [f"revenue {money(earned)}, optimum {money(best_revenue)}", *_limit_lines(scene)]
    return "\n".join(lines)


def _limit_lines(scene: Scene) -> list[str]:
    spend, roi = scene.spend(), scene.roi()
    paid, budget = money(spend.values[-1]), money(spend.limits[-1])
    floor = f"ROI {np.nan_to_num(roi.values[-1]):.2f}, floor {roi.limits[-1]:g}{': BROKEN' if roi.marked[-1] else ''}"
    if scene.campaign.budget == np.inf:
        whose = "the period's " if scene.campaign.period else ""
        return [f"{whose}spend {paid}, no budget", f"{whose}{floor}"]
    if not scene.campaign.period:
        return [f"spend {paid}, budget {budget}{': BROKEN' if spend.marked[-1] else ''}", floor]
    stopped = f": ads STOPPED after {scene.infos[-1]['served']:.0%} of the day" if spend.marked[-1] else ""
    return [f"the period's spend {paid}, at an even pace {budget}{stopped}", f"the period's {floor}"]


def as_image(scene: Scene) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.6), dpi=100)
    figure.subplots_adjust(0.08, 0.08, 0.98, 0.87, wspace=0.2, hspace=0.45)
    curves, timelines = figure.subplots(2, 2)
    for row, (axes, title) in enumerate(zip(curves, ("True clicks", "True spend"), strict=True)):
        _draw_curves(axes, scene, row)
        axes.set(title=title, xlabel="bid")
    for axes, timeline in zip(timelines, (scene.spend(), scene.roi()), strict=True):
        _draw_timeline(axes, timeline, scene.campaign)
    marks = "× ads stopped, or floor missed" if scene.campaign.period else "× limit broken"
    figure.suptitle(f"Day {len(scene.infos)} of {scene.campaign.days}      ● bid played    ☆ best bid    {marks}")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _draw_timeline(axes: Any, timeline: Timeline, campaign: Campaign) -> None:
    title, values, limits, marked = timeline
    days = np.arange(1, len(values) + 1)
    limits = np.where(limits < np.inf, limits, np.nan)  # no budget, no line
    style = {"color": "#666666", "linestyle": "-.", "linewidth": 1}
    if len(np.unique(limits)) == 1:
        axes.axhline(limits[0], **style)
    else:
        axes.plot(days, limits, **style)
    axes.plot(days, values, ".-", color="black", linewidth=1, markersize=3)
    axes.plot(days[marked], values[marked], "x", color=COLOURS[1])
    axes.set(title=title, xlabel="day", xlim=(0, campaign.days + 1))
    axes.set_ylim(0, np.nanmax([0, *(1.3 * limits), *(1.05 * values)]) or 1)


def _draw_curves(axes: Any, scene: Scene, row: int) -> None:
    grids, played = scene.campaign.bid_table, scene.played
    for colour, j in zip(COLOURS, scene.largest(len(COLOURS)), strict=False):
        best = scene.optimum.choice[j]
        axes.plot(grids[j], scene.expected[row, j], color=colour, linewidth=1)
        axes.plot(played[:, 0, j], played[:, 1 + row, j], "o", color=colour, markersize=3, alpha=0.3)
        axes.plot(played[-1:, 0, j], played[-1:, 1 + row, j], "o", color=colour, markersize=7)
        axes.plot(grids[j, best], scene.expected[row, j, best], "*", color=colour, markersize=13, fillstyle="none")
