"""The figure of the score and the skills."""

import math
import textwrap

import pandas as pd
from matplotlib.figure import Figure

from safebid_gym.evaluation.plotting import look, styled
from safebid_gym.internal.text import printable
from safebid_gym.suite.statistics import score, skill_scores
from safebid_gym.suite.tasks import SKILLS


def draw_skills(shares: pd.DataFrame, title: str, stressed: int = 0) -> Figure:
    """A bar per column of `shares` in each panel, the best on top. The first `stressed` columns get another colour."""
    agents = [
        (
            printable(str(name)),
            look(int(index < stressed))["color"],
            {"score": score(runs.fillna(0))} | skill_scores(runs),
        )
        for index, (name, runs) in enumerate(shares.items())
    ]
    agents.sort(key=lambda agent: agent[2]["score"].mean)
    panels = {"score": "SCORE"} | SKILLS
    with styled():
        figure = Figure(figsize=(13, 1.5 + 0.3 * len(agents)), layout="constrained")
        row = figure.subplots(1, len(panels), sharex=True, sharey=True, width_ratios=[1.7] + [1] * len(SKILLS))
        for axes, (key, name) in zip(row, panels.items(), strict=True):
            for place, (_, colour, scores) in enumerate(agents):
                mean, low, high = scores[key]
                if math.isnan(mean):
                    axes.text(0.04, place, "ruled out", va="center", color="#666666", fontsize=8)
                else:
                    axes.barh(place, mean, 0.7, color=colour, alpha=1 if key == "score" else 0.7)
                    axes.plot([low, high], [place, place], color="black", linewidth=1.2)
            axes.set_title(textwrap.fill(name, 13), fontsize=10)
            axes.grid(axis="y", visible=False)
            axes.tick_params(axis="y", length=0)
        row[0].set_yticks(range(len(agents)), [name if len(name) < 45 else f"{name[:42]}..." for name, *_ in agents])
        row[0].set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        row[0].set(xlim=(0, 1.02), ylim=(-0.6, len(agents) - 0.4))
        figure.suptitle(title)
        figure.supxlabel("safe revenue share, with 95% intervals", fontsize=10)
    return figure
