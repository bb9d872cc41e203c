"""Promised against observed risk: the table and figure of docs/certificates.md."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binomtest

from benchmarks.leaderboard.page import markdown
from safebid_gym.evaluation.plotting import LIMIT, look, save, styled

RISKS = (0.05, 0.2)


def observed(runs: pd.DataFrame) -> pd.DataFrame:
    """Per family, agent and risk: the runs with a certified day that broke a limit, with Wilson's 95% interval."""
    rows = []
    for (family, agent, risk), own in runs.groupby(["family", "agent", "risk"], sort=False):
        broken = int(own["certified_violation"].sum())
        low, high = binomtest(broken, len(own)).proportion_ci(method="wilson")
        found = {
            "runs": len(own),
            "broken": broken,
            "low": low,
            "high": high,
            "certified": own["certified_rate"].mean(),
        }
        rows.append(
            {"family": family, "agent": agent, "risk": risk, "peaks": (own["worst_spend"] > 1.25).mean()} | found
        )
    return pd.DataFrame(rows)


def table(rates: pd.DataFrame) -> str:
    rows = []
    for (family, agent), own in rates.groupby(["family", "agent"], sort=False):
        by_risk = own.set_index("risk").to_dict("index")
        broken = [f"{by_risk[risk]['broken']} of {by_risk[risk]['runs']}" for risk in RISKS]
        rows.append([f"`{family}`", agent, *broken, *(f"{by_risk[0.2][key]:.0%}" for key in ("certified", "peaks"))])
    titles = [f"runs broken at a risk of {risk}" for risk in RISKS]
    return markdown(["markets", "agent", *titles, "days certified", "runs with a day over 1.25 budgets"], rows)


def draw(rates: pd.DataFrame, path: Path) -> None:
    families = list(dict.fromkeys(rates["family"]))
    with styled():
        figure = Figure(figsize=(9, 6.5), layout="constrained")
        for axes, risk in zip(figure.subplots(1, len(RISKS), sharey=True), RISKS, strict=True):
            for index, (agent, own) in enumerate(rates[rates["risk"] == risk].groupby("agent")):
                share, place = own["broken"] / own["runs"], own["family"].map(families.index) + 0.3 * (index - 0.5)
                errors = (share - own["low"]).clip(0), own["high"] - share
                axes.errorbar(
                    share, place, xerr=errors, fmt="o", color=look(index)["color"], label=agent, clip_on=False
                )
            axes.axvline(risk, label="promised", **LIMIT)
            axes.set(title=f"risk = {risk}", xlim=(0, 0.6), ylim=(len(families) - 0.5, -0.5))
            axes.set_yticks(range(len(families)), families)
        figure.supxlabel("share of runs with a certified day that broke a limit, with its 95% interval")
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
        save(figure, path)
