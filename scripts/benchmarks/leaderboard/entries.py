"""Who runs on what."""

from pathlib import Path
from typing import NamedTuple

from benchmarks.ipinyou import ipinyou_scenario
from benchmarks.leaderboard.ablations import never_forgetting, never_wary, nor_widening
from safebid_agents import agent_factory
from safebid_gym import Scenario, load_scenario
from safebid_gym.evaluation.agent import Factory
from safebid_gym.scenarios.paper import MIXED


class Family(NamedTuple):
    scenarios: list[Scenario]
    seeds: int


def families(ipinyou: Path | None) -> dict[str, Family]:
    seeds = {
        "random": 50,
        "s-shaped": 100,
        "piecewise-linear": 100,
        "stepped": 200,
        "auction": 100,
        "auction-large": 20,
        "auction-drift": 30,
    }
    found = {"mixed": Family([load_scenario(name) for name in MIXED], 30)}
    found |= {name: Family([load_scenario(name)], count) for name, count in seeds.items()}
    return found | ({"ipinyou": Family([ipinyou_scenario(ipinyou)], 100)} if ipinyou else {})


def agents(family: str) -> dict[str, Factory]:
    found: dict[str, Factory] = {"gcb-joint": agent_factory("gcb-joint")}
    if family == "auction-drift":
        found["gcb-joint, memory 7"] = agent_factory("gcb-joint", memory=7)
        found["gcb-joint, never forgetting"] = never_forgetting
        found["gcb-joint, nor widening"] = nor_widening
    rivals = ("gcb-safe", "gcb", "gp-greedy", "gp-thompson", "dual-pacing", "fixed", "random")
    return found | {name: agent_factory(name) for name in rivals}


ABLATION_SEEDS = {"mixed": 4, "stepped": 40, "auction": 20}

LONG = Family([load_scenario(name, days=400) for name in MIXED], 3)
LONG_AGENTS: dict[str, Factory] = {
    "gcb-joint": agent_factory("gcb-joint"),
    "gcb-joint, memory 5": agent_factory("gcb-joint", memory=5),
    "gcb-joint, memory 5, never wary": never_wary,
    "gcb-safe": agent_factory("gcb-safe"),
}
