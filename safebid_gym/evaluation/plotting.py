"""One look for every figure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from safebid_gym.engine.rendering import COLOURS
from safebid_gym.internal.files import atomic

# Markers differ too, so that colour is never the only cue.
MARKERS = "osD^vPX*<"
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
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def save(figure: Figure, path: Path) -> Path:
    with atomic(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110)
    return path
