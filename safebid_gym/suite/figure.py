"""The suite's figures: the skills, and return against cost."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from safebid_gym.evaluation.reporting.intervals import Estimate
from safebid_gym.evaluation.reporting.plotting import look, new_figure, numbered_points, styled
from safebid_gym.internal.text import printable
from safebid_gym.suite.runs import Runs
from safebid_gym.suite.statistics import of_skill, score, skills_of, summary_of
from safebid_gym.suite.tables import rate_text, spend_text
from safebid_gym.suite.versions import Suite

GREY = "#666666"
LEAST_RATE = 0.01  # the axis of violations is linear below this, and logarithmic above


def draw_skills(runs: Runs, suite: Suite, title: str, stressed: int = 0) -> Figure:
    """A bar per agent in each panel, the best on top. The first `stressed` agents get another colour."""
    agents = _ranked(runs, stressed)
    skills = skills_of(runs.scores)
    with styled():
        figure = new_figure(6 + 1.05 * len(skills), 1.6 + 0.3 * len(agents))
        whole, costs, *panels = figure.subplots(
            1, 2 + len(skills), sharex=True, sharey=True, width_ratios=[1.7, 1.5] + [1] * len(skills)
        )
        for place, agent in enumerate(agents.to_dict("records")):
            shares = runs.scores[agent["agent"]]
            _bar(whole, place, score(shares.fillna(0)), agent["colour"], 1.0)
            for axes, skill in zip(panels, skills, strict=True):
                _bar(axes, place, score(of_skill(shares, skill)), agent["colour"], 0.7)
            for across, text in ((0.42, rate_text(agent["violation_rate"])), (0.95, spend_text(agent["worst_spend"]))):
                costs.text(across, place, text, ha="right", va="center", fontsize=9)
        names = ["SCORE", "violations, worst day", *(suite.skills[skill] for skill in skills)]
        for axes, name in zip((whole, costs, *panels), names, strict=True):
            axes.set_title(textwrap.fill(name, 13), fontsize=10)
            axes.grid(axis="y", visible=False)
            axes.tick_params(axis="y", length=0)
        costs.set_axis_off()
        whole.set_yticks(range(len(agents)), agents["label"])
        whole.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        whole.set(xlim=(0, 1.02), ylim=(-0.6, len(agents) - 0.4))
        figure.suptitle(title)
        figure.supxlabel(f"{suite.measure}, with 95% intervals. The worst day's spend is in budgets", fontsize=10)
    return figure


def draw_tradeoff(runs: Runs, suite: Suite, title: str, stressed: int = 0) -> Figure:
    """Each agent's score against its violations, and against its worst day. Up and to the left is better."""
    agents = _ranked(runs, stressed).dropna(subset="violation_rate")[::-1]
    with styled():
        figure = new_figure(12, 4.8)
        by_rate, by_spend = figure.subplots(1, 2, sharey=True)
        for number, agent in enumerate(agents.to_dict("records"), 1):
            by_rate.plot([], [], label=f"{number}  {agent['label']}")
        by_rate.set_xscale("symlog", linthresh=LEAST_RATE, linscale=0.4)
        by_rate.xaxis.set_major_formatter(PercentFormatter(1, 0))
        by_rate.set(
            xlabel="days in violation", ylabel="score, on the skills played", xlim=(-0.002, 1.3), ylim=(-0.04, 1.04)
        )
        by_spend.set_xscale("symlog", linthresh=1, linscale=0.2)
        by_spend.xaxis.set_major_formatter("{x:g}")
        by_spend.set(xlabel="the worst day's spend, in budgets", xlim=(0, 2 * np.nanmax([*agents["worst_spend"], 5])))
        figure.legend(loc="outside right center", handlelength=0, markerscale=0)
        figure.suptitle(title)
        figure.draw_without_rendering()  # the numbers are placed by their distances on the page
        figure.set_layout_engine("none")
        for axes, cost in ((by_rate, "violation_rate"), (by_spend, "worst_spend")):
            numbered_points(axes, agents[[cost, "score_on_played"]].to_numpy(), list(agents["colour"]))
    return figure


def _ranked(runs: Runs, stressed: int) -> pd.DataFrame:
    """The agents' summary in the order of their scores, the worst first."""
    agents = summary_of(runs)
    names = map(printable, agents["agent"])
    agents["label"] = [name if len(name) < 45 else f"{name[:42]}..." for name in names]
    agents["colour"] = [look(int(index < stressed))["color"] for index in agents.index]
    return agents.sort_values("score", kind="stable")


def _bar(axes: Axes, place: int, found: Estimate, colour: str, alpha: float) -> None:
    mean, low, high = found
    if math.isnan(mean):
        axes.text(0.04, place, "ruled out", va="center", color=GREY, fontsize=8)
    else:
        axes.barh(place, mean, 0.7, color=colour, alpha=alpha)
        axes.plot([low, high], [place, place], color="black", linewidth=1.2)
