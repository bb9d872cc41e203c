"""Who runs on what."""

from pathlib import Path
from typing import NamedTuple

from benchmarks.ipinyou import ipinyou_scenario
from benchmarks.stress import HELD_OUT, stress_scenario
from safebid_agents import agent_factory
from safebid_gym import Scenario, load_scenario
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.scenarios.paper import MIXED

OURS = ("gcb-auto",)
DRIFTING = ("auction-drift", "marketplace", "shocks")
FIRST_SEED = 200  # move it on after tuning anything, so that the report is of fresh markets
STRESS_DRAWS = 10


class Family(NamedTuple):
    scenarios: list[Scenario]
    seeds: range


def families(ipinyou: Path | None) -> dict[str, Family]:
    shapes = ("random", "s-shaped", "piecewise-linear", "stepped", "auction", "steep", "bursty")
    seeds = dict.fromkeys(shapes, 10) | {"auction-large": 4, "auction-drift": 6, "long-tail": 6, "shocks": 10}
    seeds |= {"account": 6, "marketplace": 4}
    found = {"mixed": Family([load_scenario(name) for name in MIXED], _seeds(2))}
    found |= {name: Family([load_scenario(name)], _seeds(count)) for name, count in seeds.items()}
    return found | ({"ipinyou": Family([ipinyou_scenario(ipinyou)], _seeds(10))} if ipinyou else {})


def _seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def held_out() -> dict[str, Family]:
    """Each draw is a scenario of its own, played once."""
    return {
        name: Family([stress_scenario(name, seed) for seed in _seeds(STRESS_DRAWS)], _seeds(1)) for name in HELD_OUT
    }


def rivals() -> dict[str, Factory]:
    """The suite scores the others."""
    found: dict[str, Factory] = {"gcb-safe": agent_factory("gcb-safe", model="compiled")}
    return found | {name: agent_factory(name) for name in ("dual-pacing", "spreadsheet")}


LONG = Family([load_scenario(name, days=400) for name in MIXED], range(1))
LONG_AGENTS: dict[str, Factory] = {
    "gcb-auto": agent_factory("gcb-auto"),
    "gcb-safe": agent_factory("gcb-safe", model="compiled"),
}
