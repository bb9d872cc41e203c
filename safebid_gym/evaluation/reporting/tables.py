"""Cells of tables, and those as Markdown and LaTeX. Labels stay text in each."""

import json
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from safebid_gym.evaluation.reporting.metrics import METRICS, RATES
from safebid_gym.evaluation.running.trial import SEES_CURVES
from safebid_gym.internal.text import money, printable

Cells = list[list[str]]  # the header, then the rows

LOPSIDED = 2.0  # the ratio of an interval's two sides beyond which ± would mislead
LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"},
    **{"ψ": r"$\psi$", "φ": r"$\varphi$"},
}


def label(row: Any) -> str:
    """The agent's name for people."""
    if row["sees_optimum"]:
        return f"{row['agent']} (sees the optimum)"
    sees_curves = json.loads(row.get("options", "{}")).get(SEES_CURVES)
    return f"{row['agent']} (sees the curves)" if sees_curves else str(row["agent"])


def title_of(metric: str) -> str:
    return metric.replace("_", " ").replace("roi ", "ROI ") if metric in METRICS else metric


def seeds_text(row: Any) -> str:
    return f"{row['seeds']} + {row['failed']} failed" if row["failed"] else str(row["seeds"])


def with_interval(row: Any, metric: str, show: Callable[[float], str] | None = None) -> str:
    """The mean ± the interval's longer side. A rate, or an interval that is far from symmetric, gets both its ends."""
    mean, low, high = row[metric], row[f"{metric}_low"], row[f"{metric}_high"]
    if math.isnan(mean):
        return "n/a"
    show = show or _format_of(metric, mean)
    shorter, longer = sorted((high - mean, mean - low))
    if not longer > 1e-9 * abs(mean):  # one seed, or seeds that agree, say nothing of how far others could lie
        return show(mean)
    if metric in RATES or longer > LOPSIDED * shorter:
        return f"{show(mean)} ({show(low).rstrip('%')} to {show(high)})"
    return f"{show(mean)} ± {show(longer)}"


def _format_of(metric: str, mean: float) -> Callable[[float], str]:
    if metric in (*RATES, "certified_rate", "forecast_coverage"):
        return "{:.1%}".format
    if 0.01 <= abs(mean) < 10 or metric.endswith(("share", "score")):
        return "{:.3f}".format
    return "{:,.0f}".format if abs(mean) >= 100 else money


def summary_cells(summary: pd.DataFrame, metrics: Sequence[str], titles: Sequence[str]) -> Cells:
    return [["scenario", "agent", "seeds", *titles]] + [
        [row["scenario"], label(row), seeds_text(row), *(with_interval(row, metric) for metric in metrics)]
        for row in summary.to_dict("records")
    ]


def markdown(cells: Cells, caption: str, left: int = 1) -> str:
    """The first `left` columns are aligned to the left."""
    header, *rows = ([re.sub(r"[\\`*_\[\]<>|&~$!@]", r"\\\g<0>", printable(cell)) for cell in row] for row in cells)
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] * left + ["--:"] * (len(header) - left), *rows))
    return "\n".join([*lines, "", caption])


def latex_text(text: str) -> str:
    return printable(text).translate(str.maketrans(LATEX))


def booktabs(cells: Cells, caption: str, left: int) -> str:
    """A `tabular`, with a rule wherever the first column changes."""
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
    lines = [f"% {caption} It needs the package booktabs."]
    lines += [rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(cells[0]) - left)}}}", r"\toprule", header]
    for number, row in enumerate(rows, 1):
        lines += [r"\midrule"] * (number == 1 or cells[number][0] != cells[number - 1][0]) + [row]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
