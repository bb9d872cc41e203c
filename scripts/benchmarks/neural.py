"""`neural` on markets unlike its own, with `gcb-auto`'s veto, and what a day of it costs."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import stress, tuning
from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, row, times
from safebid_agents import agent_factory, make_agent
from safebid_agents.shield import shielded
from safebid_gym import Campaign, bench, evaluate, load_scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.spaces import Observation


class Vetoed:
    """The network proposes, and `gcb-auto`'s posterior replaces what it finds unsafe, as the shield does."""

    def __init__(self, campaign: Campaign, seed: int = 0) -> None:
        self._network, self._judge = (make_agent(name, campaign, seed) for name in ("neural", "gcb-auto"))

    def act(self, observation: Observation) -> Any:
        return shielded(self._judge, self._network.act(observation))

    def update(self, observation: Observation) -> None:
        self._network.update(observation)
        self._judge.update(observation)


def print_runs(runs: pd.DataFrame, title: str) -> None:
    header(title, "safe share", "days in violation", "runs with a day over two budgets")
    for name, own in runs.groupby(title, sort=False):
        over = f"{(own['worst_spend'] > 2).sum()} of {len(own)}"
        row(str(name), f"{own['safe_revenue_share'].mean():.2f}", f"{own['violation_rate'].mean():.1%}", over)


@published("neural.md", "stress")
def on_stress(options: argparse.Namespace) -> None:
    scenarios = [stress.stress_scenario(family, seed) for family in stress.FAMILIES for seed in range(30)]
    runs = evaluate("neural", scenarios, 1, jobs=options.jobs).runs
    runs["family"] = runs["scenario"].str.rpartition("-")[0]
    print_runs(pd.concat([runs, runs.assign(family="all")]), "family")


@published("neural.md", "veto")
def with_veto(options: argparse.Namespace) -> None:
    scenarios = [tuning.tuning_scenario(kind, seed) for kind in tuning.KINDS for seed in range(4)]
    agents: dict[str, Any] = {"`neural`": "neural", "`gcb-auto`": "gcb-auto", "both": Vetoed}
    print_runs(evaluate(agents, scenarios, 1, jobs=options.jobs).runs, "agent")


@published("performance.md", "neural")
def cost_of_a_day(options: argparse.Namespace) -> None:
    """Both learn from the same days, so that the env's time is left out."""
    env = SafeBidEnv(load_scenario("suite-1/size-100"))
    first, _ = env.reset(seed=0)
    days = [env.step(env.optimum.choice * (day + 10) // 70)[0] for day in range(env.campaign.days)]

    def play(name: str) -> None:
        agent = make_agent(name, env.campaign)
        for seen, day in zip([first, *days], days, strict=False):
            agent.act(seen)
            agent.update(day)

    seconds = {name: best_time(partial(play, name), 3, patience=8) / len(days) for name in ("gcb-auto", "neural")}
    header("a day at 100 subcampaigns", "time", "ratio")
    for name, own in seconds.items():
        row(f"`{name}`", duration(own), times(own / seconds["gcb-auto"]))


def trainings(options: argparse.Namespace) -> None:
    if not options.weights:
        return
    with published("neural.md", "trainings"):
        header("weights", "version 1", "version 2", "days in violation, version 2")
        for path in options.weights:
            agent = agent_factory("neural", weights=path)
            one, two = (bench(agent, suite=version, jobs=options.jobs).summary.iloc[0] for version in (1, 2))
            row(Path(path).stem, f"{one['score']:.3f}", f"{two['score']:.3f}", f"{two['violation_rate']:.1%}")


PARTS = {"stress": on_stress, "veto": with_veto, "cost": cost_of_a_day, "trainings": trainings}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--weights", nargs="+", default=[], help="files from `safebid train`, to score on the suite")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
