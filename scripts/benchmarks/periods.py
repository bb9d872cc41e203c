"""Agents over three months with monthly limits. Rewrites the manual's table and picture."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pages import IMAGES, RESULTS, markdown, replace_section
from safebid_gym import Results, Scenario, evaluate, load_scenario
from safebid_gym.evaluation.reporting.metrics import RUN
from safebid_gym.evaluation.reporting.plotting import LIMIT, OPTIMUM, look, new_figure, save, styled
from safebid_gym.evaluation.running.entrants import listed_scenarios

PAGE = RESULTS / "periods.md"
MONTH = 30
PACERS = ("mirror-descent", "min-pacing", "pid")
AGENTS = ("gcb-auto", *PACERS)
SEEDS = {"auction": 30, "long-tail": 30, "bursty": 60, "mixed": 4, "seasonal": 20, "seasonal-account": 20}
BY_LIMIT = ("auction", "long-tail", "bursty")  # either limit binds in half of their markets
SEASONAL = ("seasonal", "seasonal-account")


def even_budget_share(scenario: Scenario, seeds: range, monthly: Results) -> float:
    """Of the best bids for one budget each day, given that day's curves and values. They are spared the floor."""
    even = replace(scenario, campaign=scenario.campaign.replace(period=None, min_roi=0))
    daily = evaluate("clairvoyant", even, seeds, jobs=-1)
    best = [
        days.groupby(["seed", "day"])["optimum_revenue"].first().groupby("seed").sum()
        for days in (daily.days, monthly.days)
    ]
    return float((best[0] / best[1]).mean())


def runs_by_markets(name: str, results: Results) -> dict[str, pd.DataFrame]:
    runs = results.all_runs.set_index(RUN)
    if name not in BY_LIMIT:
        return {f"`{name}`": runs}
    budgets = (
        (results.days["optimum_spend"] / results.days["budget"]).groupby([results.days[key] for key in RUN]).mean()
    )
    binds = budgets.reindex(runs.index) > 0.99
    return {f"`{name}`, the budget binds": runs[binds], f"`{name}`, the floor binds": runs[~binds]}


def cells(runs: pd.DataFrame) -> list[str]:
    shares, missed = (runs[metric].unstack("agent") for metric in ("safe_revenue_share", "violation_rate"))
    lead = shares["gcb-auto"] - shares[shares[list(PACERS)].mean().idxmax()]
    scores = [f"{shares[agent].mean():.2f}, {missed[agent].mean():.0%}" for agent in AGENTS]
    return [str(len(shares)), *scores, f"{lead.mean():+.3f} ± {1.96 * lead.sem():.3f}"]


def draw_a_month(seed: int, path: Path) -> None:
    agents = ["gcb-auto", "pid"]
    days = evaluate(agents, "seasonal", [seed], days=MONTH).days.set_index("day")
    best = days[days["agent"] == agents[0]]
    budget = best["budget"]
    with styled():
        figure = new_figure(11, 4)
        daily, so_far = figure.subplots(1, 2)
        for axes, summed in ((daily, lambda spend: spend), (so_far, np.cumsum)):
            for index, agent in enumerate(agents):
                axes.plot(summed(days[days["agent"] == agent]["spend"]), label=agent, markersize=4, **look(index))
            axes.plot(summed(best["optimum_spend"]), label="the optimum", **OPTIMUM)
            axes.plot(summed(budget), label="an even pace", **LIMIT)
            for first, last, event in ((1, 3, "payday"), (18, 24, "sale week")):
                axes.axvspan(first - 0.5, last + 0.5, color="black", alpha=0.06, linewidth=0)
                axes.annotate(
                    event, ((first + last) / 2, 0.98), xycoords=("data", "axes fraction"), ha="center", va="top"
                )
            axes.set(xlabel="day", ylim=(0, 1.1 * axes.get_ylim()[1]))
        daily.set(title="Spend each day")
        so_far.set(title="Spend so far")
        figure.legend(*daily.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0, help="the agents were tuned on seeds from 1000")
    parser.add_argument("--out", type=Path, default=Path("results/periods"), help="runs are stored and resumed here")
    arguments = parser.parse_args()
    rows, even = [], []
    for name, count in SEEDS.items():
        seeds = range(arguments.first_seed, arguments.first_seed + count)
        scenarios = listed_scenarios(name, period=MONTH, days=3 * MONTH)
        results = evaluate(AGENTS, scenarios, seeds, out=arguments.out / name, jobs=-1, progress=True)
        rows += [[markets, *cells(runs)] for markets, runs in runs_by_markets(name, results).items()]
        if name in SEASONAL:
            even.append(f"{even_budget_share(load_scenario(name), seeds, results):.2f} on `{name}`")
    titles = ["markets", "runs", *(f"`{agent}`" for agent in AGENTS), "lead over the best pacer"]
    for_even = f"An even daily budget, with the true curves and no floor to keep, earns {' and '.join(even)}."
    text = f"{markdown(titles, rows)}\n\n{for_even}"
    replace_section(PAGE, "periods", text)
    print(text)
    draw_a_month(arguments.first_seed, IMAGES / "pacing.png")


if __name__ == "__main__":
    main()
