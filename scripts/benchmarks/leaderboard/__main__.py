"""Run every agent on every family of markets, and rewrite the tables and figure of the manual."""

import argparse
import json
import time
from importlib import import_module
from itertools import product
from pathlib import Path

import joblib
import pandas as pd

from benchmarks.leaderboard import certificates, entries, page
from benchmarks.leaderboard.ablations import ABLATIONS
from benchmarks.leaderboard.entries import Family
from safebid_agents import agent_factory
from safebid_cli.figures.results import pooled
from safebid_gym import evaluate, load_results, policy_agent
from safebid_gym.evaluation.metrics import summarise

PAGE = Path(__file__).resolve().parents[3] / "docs" / "leaderboard.md"
POLICIES = {"PPO, Lagrangian": "ppo_lagrangian", "SAC": "sac_continuous"}


def trained(name: str, folder: Path, seeds: int) -> tuple[pd.DataFrame, str]:
    """An example's score on `random` and its training cost, trained only if not already stored."""
    note = folder / "training.json"
    if not note.exists():
        example, start = import_module(f"examples.{POLICIES[name]}"), time.perf_counter()
        model = example.train(example.STEPS)
        cost = f"{example.STEPS:,} days, {time.perf_counter() - start:.0f} s"
        evaluate({name: policy_agent(model, import_module("examples.training").WRAPPERS)}, "random", seeds, out=folder)
        note.write_text(json.dumps(cost))
    return pooled(load_results(folder).runs), json.loads(note.read_text())


def score_families(families: dict[str, Family], out: Path, jobs: int) -> None:
    summaries, sections = {}, []
    for name, family in families.items():
        summaries[name] = pooled(evaluate(entries.agents(name), *family, out=out / name, jobs=jobs, progress=True).runs)
        sections.append(f"### `{name}`, {family.seeds} seeds\n\n{page.scores(summaries[name])}")
        print(sections[-1], flush=True)
    page.replace_section(PAGE, "families", "\n\n".join(sections))
    page.draw(summaries, PAGE.parent / "images" / "leaderboard.png")


def score_certificates(families: dict[str, Family], out: Path, jobs: int) -> None:
    """The default risk on the named families is read from their own runs; the lower one takes half their seeds."""
    runs = []
    steady = {name: family for name, family in families.items() if name not in entries.DRIFTING}
    for (name, (scenarios, seeds)), risk in product((steady | entries.held_out()).items(), certificates.RISKS):
        if name in steady and risk == 0.2:
            ours = {agent: agent_factory(agent) for agent in entries.OURS}
            results = evaluate(ours, scenarios, seeds, out=out / name, jobs=jobs)
        else:
            agents = {agent: agent_factory(agent, risk=risk) for agent in entries.OURS}
            results = evaluate(agents, scenarios, max(seeds // 2, 1), out=out / f"{name}-{risk}", jobs=jobs)
        runs.append(results.runs.assign(family=name, risk=risk))
    rates = certificates.observed(pd.concat(runs))
    page.replace_section(PAGE.with_name("certificates.md"), "rates", certificates.table(rates))
    certificates.draw(rates, PAGE.parent / "images" / "certificates.png")


def score_long(families: dict[str, Family], out: Path, jobs: int) -> None:
    long_runs = evaluate(entries.LONG_AGENTS, *entries.LONG, out=out / "long", jobs=jobs, progress=True).runs
    page.replace_section(PAGE, "long", page.scores(as_one_market(long_runs)))


def as_one_market(runs: pd.DataFrame) -> pd.DataFrame:
    """With a seed or two for each market, the interval is over the markets."""
    return summarise(runs.assign(scenario=""))


def score_policies(families: dict[str, Family], out: Path, jobs: int) -> None:
    train = (joblib.delayed(trained)(name, out / module, families["random"].seeds) for name, module in POLICIES.items())
    scored, costs = zip(*joblib.Parallel(jobs)(train), strict=True)
    page.replace_section(PAGE, "policies", page.scores(pd.concat(scored), training=list(costs)))


def score_ablations(families: dict[str, Family], out: Path, jobs: int) -> None:
    ablated = {
        name: as_one_market(
            evaluate(ABLATIONS, families[name].scenarios, seeds, out=out / f"{name}-ablations", jobs=jobs).runs
        )
        for name, seeds in entries.ABLATION_SEEDS.items()
    }
    page.replace_section(PAGE, "ablations", page.ablations(ablated))


PARTS = {
    "families": score_families,
    "certificates": score_certificates,
    "long": score_long,
    "policies": score_policies,
    "ablations": score_ablations,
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
