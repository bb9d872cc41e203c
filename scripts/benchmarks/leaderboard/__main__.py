"""Run every agent on every family of markets, and rewrite the tables and figure of the manual."""

import argparse
from itertools import product
from pathlib import Path

import pandas as pd

from benchmarks.leaderboard import certificates, entries, page
from benchmarks.leaderboard.entries import Family
from benchmarks.pages import IMAGES, RESULTS, replace_section
from safebid_agents import agent_factory
from safebid_gym import evaluate
from safebid_gym.evaluation.reporting.summary import pooled, summarise
from safebid_gym.evaluation.running.entrants import Agents

PAGE = RESULTS / "families.md"


def score_families(families: dict[str, Family], out: Path, jobs: int) -> None:
    summaries = {}
    for name, family in families.items():
        groups: dict[str, Agents] = {name: entries.OURS, f"{name}-rivals": entries.rivals()}
        runs = [evaluate(agents, *family, out=out / folder, jobs=jobs).all_runs for folder, agents in groups.items()]
        summaries[name] = pooled(pd.concat(runs))
        print(name, page.scores(summaries[name]), sep="\n", flush=True)
    replace_section(PAGE, "families", page.by_scenario(summaries))
    page.draw(summaries, IMAGES / "families.png")


def score_certificates(families: dict[str, Family], out: Path, jobs: int) -> None:
    """The default risk on the named families is read from their own runs. The stress families get both risks."""
    runs = [
        evaluate(entries.OURS, *family, out=out / name, jobs=jobs).runs.assign(family="the named scenarios", risk=0.2)
        for name, family in families.items()
        if name not in entries.DRIFTING
    ]
    for (name, family), risk in product(entries.held_out().items(), certificates.RISKS):
        agents = {agent: agent_factory(agent, risk=risk) for agent in entries.OURS}
        results = evaluate(agents, *family, out=out / f"{name}-{risk}", jobs=jobs)
        runs.append(results.runs.assign(family=f"`{name}`", risk=risk))
    replace_section(PAGE, "rates", certificates.table(pd.concat(runs)))


def score_long(families: dict[str, Family], out: Path, jobs: int) -> None:
    long_runs = evaluate(entries.LONG_AGENTS, *entries.LONG, out=out / "long", jobs=jobs, progress=True).runs
    replace_section(PAGE, "long", page.scores(as_one_market(long_runs)))


def as_one_market(runs: pd.DataFrame) -> pd.DataFrame:
    """With a seed or two for each market, the interval is over the markets."""
    return summarise(runs.assign(scenario=""))


PARTS = {
    "families": score_families,
    "certificates": score_certificates,
    "long": score_long,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ipinyou", type=Path, help="the folder of iPinYou histograms; without it, that family is left out")
    add("--out", type=Path, default=Path("results/leaderboard"), help="runs are stored and resumed here")
    add("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    add("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](entries.families(arguments.ipinyou), arguments.out, arguments.jobs)


if __name__ == "__main__":
    main()
