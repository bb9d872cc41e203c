"""One look for every figure."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from safebid_gym.engine.rendering import COLOURS
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.files import atomic

# Markers differ too, so that colour is never the only cue.
MARKERS = "osD^vPX*<"
DISC = 16.0  # the width of a numbered disc and its margin, in points
OPTIMUM: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
LIMIT: dict[str, Any] = {"color": "#666666", "linestyle": "-.", "linewidth": 1.3}


def look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


@contextmanager
def styled() -> Iterator[None]:
    settings: Any = {
        "text.parse_math": False,  # users' names may hold dollar signs
        "text.usetex": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.formatter.useoffset": False,
        "grid.alpha": 0.25,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "pdf.fonttype": 42,  # TrueType, since conferences refuse Matplotlib's usual Type 3
        "ps.fonttype": 42,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


class _StyledFigure(Figure):
    """Matplotlib reads the settings of fonts only when it saves, which a user does outside `styled`."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)


def new_figure(width: float, height: float) -> Figure:
    return _StyledFigure(figsize=(width, height), layout="constrained")


def add_legend(figure: Figure, agents: list[str], lines: dict[str, dict[str, Any]] | None = None) -> None:
    """Under the figure: each agent in its `look`, and then further `lines` in their own."""
    lines = lines or {}
    handles = [Line2D([], [], **style) for style in (*map(look, range(len(agents))), *lines.values())]
    labels = [*agents, *lines]
    columns = max(1, min(6, int(figure.get_figwidth() * 11 / (max(map(len, labels)) + 8))))
    legend = figure.legend(handles, ["?"] * len(labels), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), labels, strict=True):
        text.set_text(name)  # given at once, a name that starts with _ is dropped before Matplotlib 3.10


def numbered_points(axes: Axes, points: Floats, colours: Sequence[str]) -> None:
    """Draw a dot at each point, and tie it to a disc with its number. No disc covers another, or a dot.

    The axes must have their final size and limits.
    """
    in_points = 72 / axes.figure.dpi
    dots = axes.transData.transform(points) * in_points
    low, high = axes.bbox.get_points() * in_points
    distances, angles = np.meshgrid(DISC * np.arange(1, 12), np.linspace(0.5, 0.5 + 2 * np.pi, 16), indexing="ij")
    offsets = np.column_stack([(distances * np.cos(angles)).ravel(), (distances * np.sin(angles)).ravel()])
    taken = dots[~np.isnan(dots).any(axis=1)]
    for number, (point, dot, colour) in enumerate(zip(points, dots, colours, strict=True), 1):
        if np.isnan(point).any():
            continue
        places = dot + offsets
        is_inside = ((places > low + DISC / 2) & (places < high - DISC / 2)).all(axis=1)
        is_free = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1) > 0.99 * DISC
        nearest = (is_inside & is_free).argmax()
        taken = np.vstack([taken, places[nearest]])
        axes.plot(*point, ".", color=colour)
        axes.annotate(
            f"{number:^2}",
            point,
            offsets[nearest],
            textcoords="offset points",
            ha="center",
            va="center",
            color="white",
            fontsize=7,
            bbox={"boxstyle": "circle,pad=0.2", "color": colour},
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0},
        )


def save(figure: Figure, path: Path) -> Path:
    with atomic(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110)
    return path
