"""What `gcb-auto`'s `risk` trades: revenue against runs that break a limit. Rewrites the manual's table and picture."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

from benchmarks.pages import IMAGES, published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_agents import agent_factory
from safebid_gym import evaluate
from safebid_gym.evaluation.reporting.plotting import look, new_figure, save, styled

RISKS = (0.01, 0.05, 0.2)
CALM = ("random", "s-shaped", "piecewise-linear", "stepped", "auction", "steep")


def draw(runs: pd.DataFrame) -> None:
    with styled():
        figure = new_figure(6.5, 4)
        axes = figure.subplots()
        by_risk = runs.groupby("agent", sort=False)[["late_violation", "revenue_share"]]
        means, errors = by_risk.mean(), 1.96 * by_risk.sem()
        axes.errorbar(
            means["late_violation"],
            means["revenue_share"],
            errors["revenue_share"],
            errors["late_violation"],
            **look(0),
        )
        for risk, point in means.iterrows():
            axes.annotate(f"risk = {risk}", tuple(point), xytext=(6, -14), textcoords="offset points")
        axes.set(xlabel="runs that break a limit after day 7", ylabel="revenue share", xlim=(0, None))
        axes.set(title="What a lower risk costs gcb-auto, with 95% intervals")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        save(figure, IMAGES / "dial.png")


@published("families.md", "dial")
def print_table(runs: pd.DataFrame) -> None:
    header("`risk`", "revenue share", "days in violation", "runs with a violation", "with one after day 7")
    for risk, own in runs.groupby("agent", sort=False):
        broken = own["violation_rate"]
        of_runs = (f"{flags.mean():.0%}" for flags in (broken > 0, own["late_violation"]))
        row(str(risk), f"{own['revenue_share'].mean():.3f}", f"{broken.mean():.1%}", *of_runs)


def main() -> None:
    agents = {str(risk): agent_factory("gcb-auto", risk=risk) for risk in RISKS}
    runs = evaluate(agents, list(CALM), seeds_asked(__doc__, first=200, count=6), jobs=-1).all_runs
    print_table(runs)
    draw(runs)


if __name__ == "__main__":
    main()
