"""An episode so far, as text or as a picture. Both show the truth."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safebid_gym.campaign import Campaign
from safebid_gym.engine.scoring import TOLERANCE
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.text import format_table, money
from safebid_gym.solver import Allocation

# Okabe and Ito's colour-blind safe palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLOCKS = " ▁▂▃▄▅▆▇█"
MOST_ROWS = 20


class Scene(NamedTuple):
    campaign: Campaign
    expected: Floats  # true clicks and spend: (2, subcampaigns, bids)
    values: Floats  # the true ones per click
    optimum: Allocation
    played: Floats  # (days, 3, subcampaigns): the bids, and their true clicks and spend

    def totals(self) -> tuple[Floats, Floats]:
        """Daily revenue and spend."""
        return self.played[:, 1] @ self.values, self.played[:, 2].sum(axis=1)

    def broken(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The days that broke the budget, and the ROI floor."""
        revenue, spend = self.totals()
        return spend > self.campaign.budget * (1 + TOLERANCE), self.campaign.min_roi * spend > revenue * (1 + TOLERANCE)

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
        (revenue, spend), (over, under) = (values[-1] for values in scene.totals()), scene.broken()
        lines += [
            f"revenue {money(revenue)}, optimum {money(scene.optimum.revenue)}",
            f"spend {money(spend)}, budget {money(campaign.budget)}{': BROKEN' if over[-1] else ''}",
            f"ROI {revenue / (spend or np.inf):.2f}, floor {campaign.min_roi:g}{': BROKEN' if under[-1] else ''}",
        ]
    return "\n".join(lines)


def as_image(scene: Scene) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5.6), dpi=100)
    figure.subplots_adjust(0.08, 0.08, 0.98, 0.87, wspace=0.2, hspace=0.45)
    curves, timelines = figure.subplots(2, 2)
    for row, (axes, title) in enumerate(zip(curves, ("True clicks", "True spend"), strict=True)):
        _draw_curves(axes, scene, row)
        axes.set(title=title, xlabel="bid")
    campaign, (revenue, spend) = scene.campaign, scene.totals()
    roi, days = revenue / np.where(spend > 0, spend, np.nan), np.arange(1, len(spend) + 1)
    series = ("Spend, and the budget", spend, campaign.budget), ("ROI, and its floor", roi, campaign.min_roi)
    for axes, (title, values, limit), broken in zip(timelines, series, scene.broken(), strict=True):
        axes.axhline(limit, color="#666666", linestyle="-.", linewidth=1)
        axes.plot(days, values, ".-", color="black", linewidth=1, markersize=3)
        axes.plot(days[broken], values[broken], "x", color=COLOURS[1])
        axes.set(title=title, xlabel="day", xlim=(0, campaign.days + 1))
        axes.set_ylim(0, np.nanmax([1.3 * limit, *(1.05 * values)]) or 1)
    figure.suptitle(f"Day {len(days)} of {campaign.days}      ● bid played    ☆ best bid    × limit broken")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _draw_curves(axes: Any, scene: Scene, row: int) -> None:
    grids, played = scene.campaign.bid_table, scene.played
    for colour, j in zip(COLOURS, scene.largest(len(COLOURS)), strict=False):
        best = scene.optimum.choice[j]
        axes.plot(grids[j], scene.expected[row, j], color=colour, linewidth=1)
        axes.plot(played[:, 0, j], played[:, 1 + row, j], "o", color=colour, markersize=3, alpha=0.3)
        axes.plot(played[-1:, 0, j], played[-1:, 1 + row, j], "o", color=colour, markersize=7)
        axes.plot(grids[j, best], scene.expected[row, j, best], "*", color=colour, markersize=13, fillstyle="none")
