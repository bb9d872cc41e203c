"""List the agents and the scenarios."""

import argparse

from safebid_agents.registry import all_agents
from safebid_cli.common import add_json, print_json
from safebid_gym.internal.text import format_table
from safebid_gym.scenarios.registry import SCENARIOS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser, "agents and scenarios")


def main(arguments: argparse.Namespace) -> int:
    known = {
        "agents": {name: entry.summary for name, entry in all_agents().items()},
        "scenarios": {name: entry.summary for name, entry in SCENARIOS.items()},
    }
    if arguments.json:
        print_json(known)
    else:
        print("\n\n".join(format_table([kind, ""], list(rows.items()), left=2) for kind, rows in known.items()))
    return 0
