"""The suite's table, as cells and as LaTeX."""

import math
import re
from typing import Any

import pandas as pd

from safebid_gym.evaluation.reporting.tables import Cells, latex_text
from safebid_gym.internal.text import printable

KEY = (
    "1 is the optimum. Violations are a share of days, or of periods, and the worst day is the highest spend of any "
    "run, in budgets."
)
RULED_OUT = " A skill marked n/a is ruled out, and adds 0 to the score."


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


def latex(cells: Cells, caption: str) -> str:
    """One box that needs no package. The skills are a second table under the first, so that it fits a page."""
    columns = [_marked(list(column)) for column in zip(*cells, strict=True)]
    first_skill = cells[0].index("worst day") + 1
    totals = _tabular(columns[:first_skill])
    skills = _tabular([columns[0], *columns[first_skill:]])
    start = r"{\scriptsize\setlength{\tabcolsep}{2pt}%"
    return "\n".join([f"% {caption}", start, r"\begin{tabular}{@{}l@{}}", totals, r"\\ \\", skills, r"\end{tabular}}"])


def _marked(column: list[str]) -> list[str]:
    """The column's cells in LaTeX, with the best number in bold."""
    title, *cells = column
    texts = [latex_text(cell) for cell in column]
    numbers = [float(cell.rstrip("%")) if re.fullmatch(r"[\d.]+%?", cell) else math.nan for cell in cells]
    known = [number for number in numbers if not math.isnan(number)]
    if title == "agent" or not known:
        return texts
    best = min(known) if title in ("violations", "worst day") else max(known)
    bold = [rf"\textbf{{{text}}}" if number == best else text for text, number in zip(texts[1:], numbers, strict=True)]
    return [texts[0], *bold]


def _tabular(columns: list[list[str]]) -> str:
    # A long name may break after its punctuation.
    names = [re.sub(r"[,:=]|\\_", r"\g<0>\\allowbreak{}", name) for name in columns[0]]
    header, *rows = (" & ".join(row) + r" \\" for row in zip(names, *columns[1:], strict=True))
    start = rf"\begin{{tabular}}{{@{{}}p{{80pt}}{'r' * (len(columns) - 1)}@{{}}}}"
    return "\n".join([start, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])
