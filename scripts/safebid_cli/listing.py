"""List the agents and the scenarios."""

import argparse

from safebid_agents.registry import all_agents
from safebid_cli.common import add_json, print_json
from safebid_gym.internal.text import format_table
from safebid_gym.scenarios.registry import LIMITS, SCENARIOS, own_parameters, parameters_of_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser, "agents, scenarios and parameters")


def main(arguments: argparse.Namespace) -> int:
    known = {
        "agents": {name: entry.summary for name, entry in all_agents().items()},
        "scenarios": {name: entry.summary for name, entry in SCENARIOS.items()},
    }
    if arguments.json:
        print_json(known | {"parameters": {name: parameters_of_scenario(name) for name in SCENARIOS}})
        return 0
    scenarios = [(name, summary, own_parameters(name)) for name, summary in known["scenarios"].items()]
    print(format_table(["agents", ""], list(known["agents"].items()), left=2), end="\n\n")
    print(format_table(["scenarios", "", "parameters"], scenarios, left=3))
    print(f"Every scenario also takes {', '.join(LIMITS)}. Write them as in auction,subcampaigns=20,days=30.")
    return 0
