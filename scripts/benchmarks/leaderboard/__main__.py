"""Run every agent on every family of markets, and rewrite the tables and figure of docs/leaderboard.md."""

import argparse
import json
import time
from importlib import import_module
from pathlib import Path

import joblib
import pandas as pd

from benchmarks.leaderboard import entries, page
from benchmarks.leaderboard.ablations import ABLATIONS
from safebid_cli.figures.results import pooled
from safebid_gym import evaluate, load_results, policy_agent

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--ipinyou", type=Path, help="the folder of iPinYou histograms; without it, that family is left out"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results/leaderboard"), help="runs are stored and resumed here"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    families, out, jobs = entries.families(arguments.ipinyou), arguments.out, arguments.jobs

    summaries, sections = {}, []
    for name, family in families.items():
        summaries[name] = pooled(evaluate(entries.agents(name), *family, out=out / name, jobs=jobs, progress=True).runs)
        sections.append(f"### `{name}`, {family.seeds} seeds\n\n{page.scores(summaries[name])}")
        print(sections[-1], flush=True)
    page.replace_section(PAGE, "families", "\n\n".join(sections))
    page.draw(summaries, PAGE.parent / "images" / "leaderboard.png")

    long_runs = evaluate(entries.LONG_AGENTS, *entries.LONG, out=out / "long", jobs=jobs, progress=True).runs
    page.replace_section(PAGE, "long", page.scores(pooled(long_runs)))

    train = (joblib.delayed(trained)(name, out / module, families["random"].seeds) for name, module in POLICIES.items())
    scored, costs = zip(*joblib.Parallel(jobs)(train), strict=True)
    page.replace_section(PAGE, "policies", page.scores(pd.concat(scored), training=list(costs)))

    ablated = {
        name: pooled(
            evaluate(ABLATIONS, families[name].scenarios, seeds, out=out / f"{name}-ablations", jobs=jobs).runs
        )
        for name, seeds in entries.ABLATION_SEEDS.items()
    }
    page.replace_section(PAGE, "ablations", page.ablations(ablated))


if __name__ == "__main__":
    main()
