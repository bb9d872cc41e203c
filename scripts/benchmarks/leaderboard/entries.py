"""Who runs on what."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.ipinyou import ipinyou_scenario
from safebid_agents import agent_factory
from safebid_agents.joint.agent import GCBJoint
from safebid_agents.joint.design import SHAPES, Design
from safebid_gym import Campaign, Scenario, load_scenario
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
        found["gcb-joint, never forgetting"] = Without({"drift_memory": None})
        found["gcb-joint, nor widening"] = Without({"drift_memory": None, "widening": 0.0})
    rivals = ("gcb-safe", "gcb", "gp-greedy", "gp-thompson", "dual-pacing", "fixed", "random")
    return found | {name: agent_factory(name) for name in rivals}


class Without:
    """`gcb-joint` with some of its design changed."""

    def __init__(self, changes: dict[str, Any], memory: float | None = None) -> None:
        self._design, self._memory = replace(Design(), **changes), memory
        self.options = changes | {"memory": memory}

    def __call__(self, campaign: Campaign, seed: int = 0) -> GCBJoint:
        return type("Ablated", (GCBJoint,), {"_design": self._design})(campaign, seed, memory=self._memory)


ABLATIONS: dict[str, Factory] = {
    "all ideas": Without({}),
    "a bound on each term, not the total": Without({"joint_bound": False}),
    "a union over all bids": Without({"union_over_bids": True}),
    "one kernel": Without({"shapes": SHAPES[1:2]}),
    "no shared kernel weights": Without({"sharing": 0.0}),
    "no model of the margin": Without({"models_margin": False}),
    "even noise only": Without({"volume_noise": False}),
    "no variance for untried bids": Without({"hazards": False}),
    "no limit on how far bids rise": Without({"reach": False}),
    "no opening": Without({"longest_opening": 1}),
    "no optimism": Without({"optimism": 0.0}),
    "no way out of the pause trap": Without({"trap_share": 0.0}),
}
ABLATION_SEEDS = {"mixed": 4, "stepped": 40, "auction": 20}

LONG = Family([load_scenario(name, days=400) for name in MIXED], 3)
LONG_AGENTS: dict[str, Factory] = {
    "gcb-joint": agent_factory("gcb-joint"),
    "gcb-joint, memory 5": agent_factory("gcb-joint", memory=5),
    "gcb-joint, memory 5, never wary": Without({"misses": 1e9}, memory=5),
    "gcb-safe": agent_factory("gcb-safe"),
}
