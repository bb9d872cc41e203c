"""Who runs on what."""

from pathlib import Path
from typing import NamedTuple

from benchmarks.ipinyou import ipinyou_scenario
from benchmarks.leaderboard.ablations import never_forgetting, never_wary
from benchmarks.stress import HELD_OUT, stress_scenario
from safebid_agents import agent_factory
from safebid_gym import Scenario, load_scenario
from safebid_gym.evaluation.agent import Factory
from safebid_gym.scenarios.paper import MIXED

OURS = ("gcb-joint", "gcb-pooled")
WITH_A_PAST = ("account", "marketplace")
DRIFTING = ("auction-drift", "marketplace")
FIRST_SEED = 100  # move it on after tuning anything, so that the report is of fresh markets
STRESS_DRAWS = 20


class Family(NamedTuple):
    scenarios: list[Scenario]
    seeds: range


def families(ipinyou: Path | None) -> dict[str, Family]:
    seeds = {
        "random": 50,
        "s-shaped": 50,
        "piecewise-linear": 50,
        "stepped": 80,
        "auction": 50,
        "auction-large": 12,
        "auction-drift": 16,
        "steep": 80,
        "long-tail": 30,
        "account": 30,
        "marketplace": 8,
    }
    found = {"mixed": Family([load_scenario(name) for name in MIXED], _seeds(8))}
    found |= {name: Family([load_scenario(name)], _seeds(count)) for name, count in seeds.items()}
    return found | ({"ipinyou": Family([ipinyou_scenario(ipinyou)], _seeds(40))} if ipinyou else {})


def _seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def held_out() -> dict[str, Family]:
    """Each draw is a scenario of its own, played once."""
    return {
        name: Family([stress_scenario(name, seed) for seed in _seeds(STRESS_DRAWS)], _seeds(1)) for name in HELD_OUT
    }


def rivals(family: str) -> dict[str, Factory]:
    found: dict[str, Factory] = {}
    if family == "auction-drift":
        found["gcb-joint, memory 7"] = agent_factory("gcb-joint", memory=7)
        found["gcb-joint, never forgetting"] = never_forgetting
    names = ("gcb-safe", "gcb", "gp-greedy", "gp-thompson", "dual-pacing", "spreadsheet", "fixed", "random")
    if family in WITH_A_PAST:
        found |= {name: agent_factory(name) for name in ("known-curves", "keep-bids")}
    return found | {name: agent_factory(name) for name in names}


ABLATION_SEEDS = {"mixed": 2, "stepped": 30, "steep": 16}

LONG = Family([load_scenario(name, days=400) for name in MIXED], range(1))
LONG_AGENTS: dict[str, Factory] = {
    "gcb-joint": agent_factory("gcb-joint"),
    "gcb-joint, memory 5": agent_factory("gcb-joint", memory=5),
    "gcb-joint, memory 5, never wary": never_wary,
    "gcb-safe": agent_factory("gcb-safe"),
}
