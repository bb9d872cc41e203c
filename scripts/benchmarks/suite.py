"""Score our agents and the RL baselines on the suite, and rewrite the scores that ship and the manual's tables."""

import argparse
import time
from pathlib import Path

import joblib
import pandas as pd

from benchmarks.leaderboard import page
from safebid_gym import bench, evaluate
from safebid_gym.evaluation.agent import Factory
from safebid_gym.evaluation.plotting import save, styled
from safebid_gym.suite import stored, tables
from safebid_gym.suite.figure import draw_skills
from safebid_gym.suite.statistics import row_of
from safebid_gym.suite.tasks import SEEDS, VERSION, tasks

DOCS = Path(__file__).resolve().parents[2] / "docs"
AGENTS = (
    "gcb-auto",
    "gcb-pooled",
    "gcb-joint",
    "gcb-safe",
    "gcb",
    "gp-greedy",
    "gp-thompson",
    "dual-pacing",
    "spreadsheet",
    "random",
)
POLICIES = ("ppo-lagrangian", "ppo-shielded", "imitation")
TRAINING_SEEDS = (1, 2, 3)


def score_agents(options: argparse.Namespace) -> None:
    optima = evaluate("clairvoyant", list(tasks().values()), SEEDS, jobs=options.jobs).days
    runs = optima.groupby(["scenario", "seed"], sort=False)[[stored.OPTIMUM]].sum().rename_axis(["task", "seed"])
    _ship(runs)
    for name in options.agents:
        _ship(bench(name, out=options.out / name, jobs=options.jobs, progress=True).shares)


def score_policies(options: argparse.Namespace) -> None:
    """What ships for each is the mean of its three trainings, run by run."""
    trained = joblib.Parallel(options.jobs)(joblib.delayed(_train_and_score)(seed) for seed in TRAINING_SEEDS)
    _ship(pd.DataFrame({name: sum(one[name][0] for one in trained) / len(trained) for name in POLICIES}))
    rows = [
        [
            f"`{name}`",
            *(f"{row_of(one[name][0])['score']:.3f}" for one in trained),
            f"{pd.concat(one[name][0] for one in trained).mean():.2f}",
            f"{min(one[name][1] for one in trained):.0f} s",
        ]
        for name in POLICIES
    ]
    titles = [
        "policy",
        *(f"score, seed {seed}" for seed in TRAINING_SEEDS),
        "mean share on its five skills",
        "training",
    ]
    page.replace_section(DOCS / "rl.md", "policies", page.markdown(titles, rows))


def _train_and_score(seed: int) -> dict[str, tuple[pd.Series, float]]:
    """Each policy's shares, and its seconds of training."""
    from examples import imitation, ppo_lagrangian, ppo_shielded
    from examples.training import WRAPPERS
    from safebid_gym import policy_agent

    def scored(agent: Factory, seconds: float) -> tuple[pd.Series, float]:
        return bench({"policy": agent}).shares["policy"], seconds

    clock = time.process_time
    start = clock()
    model = ppo_lagrangian.fit(ppo_lagrangian.STEPS, seed)
    plain = scored(policy_agent(model, WRAPPERS), clock() - start)
    start = clock() - plain[1]
    shielded = scored(ppo_shielded.shield(model, seed), clock() - start)
    start = clock()
    imitating = scored(imitation.train(imitation.STEPS, seed), clock() - start)
    return dict(zip(POLICIES, (plain, shielded, imitating), strict=True))


def write_page(options: argparse.Namespace) -> None:
    shares = stored.stored_runs().drop(columns=stored.OPTIMUM)
    page.replace_section(DOCS / "leaderboard.md", "suite", tables.markdown(tables.ranking(shares), tables.KEY))
    with styled():
        save(draw_skills(shares, f"SafeBid suite {VERSION}"), DOCS / "images" / "skills.png")


def _ship(columns: pd.DataFrame) -> None:
    stored.stored_runs.cache_clear()
    runs = stored.stored_runs().assign(**dict(columns.items())) if stored.FILE.exists() else columns
    runs.round(stored.DECIMALS).to_csv(stored.FILE, lineterminator="\n")
    stored.stored_runs.cache_clear()


PARTS = {"agents": score_agents, "policies": score_policies, "page": write_page}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/suite"), help="runs are stored and resumed here")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--agents", nargs="+", choices=AGENTS, default=AGENTS, help="those to score (default: all)")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
