"""The suite's table, as cells, Markdown and LaTeX. Agents' names stay text in each."""

import math
import re
from typing import Any

import pandas as pd

from safebid_gym.internal.text import printable

KEY = (
    "1 is the optimum. Violations are a share of days, or of periods, and the worst day is the highest spend of any "
    "run, in budgets."
)
RULED_OUT = " A skill marked n/a is ruled out, and adds 0 to the score."
LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}

Cells = list[list[str]]  # the header, then the rows


def ranking(summary: pd.DataFrame, skills: list[str]) -> Cells:
    """The cells of the table of scores: its header, and then the agents, the best first."""
    partial = (summary["skills_played"] < len(skills)).any()
    header = ["agent", "score", "95% interval", *["on its skills"] * bool(partial), "violations", "worst day", *skills]
    return [header] + [
        [
            printable(row["agent"]),
            f"{row['score']:.3f}",
            f"{row['score_low']:.3f} to {row['score_high']:.3f}",
            *[f"{row['score_on_played']:.2f} on {row['skills_played']}"] * bool(partial),
            rate_text(row["violation_rate"]),
            spend_text(row["worst_spend"]),
            *("n/a" if math.isnan(row[skill]) else f"{row[skill]:.2f}" for skill in skills),
        ]
        for row in summary.sort_values("score", ascending=False, kind="stable").to_dict("records")
    ]


def key_of(summary: pd.DataFrame, skills: list[str]) -> str:
    unknown = " A ? was not recorded." * bool(summary["violation_rate"].isna().any())
    return KEY + RULED_OUT * bool((summary["skills_played"] < len(skills)).any()) + unknown


def rate_text(rate: float) -> str:
    return "?" if math.isnan(rate) else f"{rate:.1%}"


def spend_text(budgets: float) -> str:
    return "?" if math.isnan(budgets) else f"{budgets:.1f}" if budgets < 100 else f"{budgets:.0f}"


def compared(row: Any) -> list[str]:
    difference = f"{row['difference']:+.3f} [{row['low']:+.3f}, {row['high']:+.3f}]"
    return [str(row["skills"]), difference, f"{row['chance_of_improvement']:.0%}"]


def markdown(cells: Cells, caption: str) -> str:
    header, *rows = ([re.sub(r"[\\`*_\[\]<>|&~$!@]", r"\\\g<0>", cell) for cell in row] for row in cells)
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] + ["--:"] * (len(header) - 1), *rows))
    return "\n".join([*lines, "", caption])


def latex(cells: Cells, caption: str) -> str:
    """A `tabular` that needs no package."""
    header, *rows = (" & ".join(cell.translate(str.maketrans(LATEX)) for cell in row) + r" \\" for row in cells)
    start = rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}"
    return "\n".join([f"% {caption}", start, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])
