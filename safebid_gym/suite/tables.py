"""The suite's table, as cells, Markdown and LaTeX. Agents' names stay text in each."""

import math
import re
from typing import Any

import pandas as pd

from safebid_gym.internal.text import printable
from safebid_gym.suite.statistics import row_of
from safebid_gym.suite.tasks import SKILLS

KEY = "Safe revenue shares: 1 is the optimum. A skill marked n/a is ruled out, and adds 0 to the score."
LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}

Cells = list[list[str]]  # the header, then the rows


def ranking(shares: pd.DataFrame) -> Cells:
    """A row for each column of `shares`, the best first."""
    rows = sorted(((str(name), row_of(runs)) for name, runs in shares.items()), key=lambda item: -item[1]["score"])
    return [["agent", "score", "95% interval", *SKILLS]] + [
        [
            printable(name),
            f"{row['score']:.3f}",
            f"{row['score_low']:.3f} to {row['score_high']:.3f}",
            *("n/a" if math.isnan(row[skill]) else f"{row[skill]:.2f}" for skill in SKILLS),
        ]
        for name, row in rows
    ]


def compared(row: Any) -> list[str]:
    return [f"{row['difference']:+.3f} [{row['low']:+.3f}, {row['high']:+.3f}]", f"{row['chance_of_improvement']:.0%}"]


def markdown(cells: Cells, caption: str) -> str:
    header, *rows = ([re.sub(r"[\\`*_\[\]<>|&~$!@]", r"\\\g<0>", cell) for cell in row] for row in cells)
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] + ["--:"] * (len(header) - 1), *rows))
    return "\n".join([*lines, "", caption])


def latex(cells: Cells, caption: str) -> str:
    """A `tabular` that needs no package."""
    header, *rows = (" & ".join(cell.translate(str.maketrans(LATEX)) for cell in row) + r" \\" for row in cells)
    start = rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}"
    return "\n".join([f"% {caption}", start, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])
