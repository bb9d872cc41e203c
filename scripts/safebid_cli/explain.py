"""Say why one run lost what it did, and draw it."""

import argparse
from pathlib import Path

from safebid_cli.agents import add_agents, chosen_agents
from safebid_cli.common import add_json, add_limits, limits_of, print_json
from safebid_cli.plot import FORMATS
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.internal.notices import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser)
    add = parser.add_argument
    add("--scenario", default="budget-bound", help="as for `run` (default: budget-bound)")
    add_limits(parser)
    add("--seed", type=int, default=0, help="the run's (default 0)")
    add("--out", metavar="FILE.png", help="write the figure here, as PNG, SVG or PDF")
    add_json(parser, "agent, scenario, seed, safe_revenue_share and losses")


def main(arguments: argparse.Namespace) -> int:
    if arguments.out is not None and Path(arguments.out).suffix[1:].lower() not in FORMATS:
        raise SafeBidError(f"--out needs a file name that ends in .png, .svg or .pdf, got {arguments.out!r}")
    from safebid_gym import explain
    from safebid_gym.evaluation.reporting.plotting import save

    scenario = load_scenario(arguments.scenario, **limits_of(arguments))
    agents = chosen_agents(arguments.agent, arguments.option, [scenario.campaign])
    why = explain(dict(agents), scenario, arguments.seed)
    if arguments.json:
        print_json(why.to_dict())
    else:
        print(why)
    if arguments.out is not None:
        say(f"wrote {save(why.figure(), Path(arguments.out))}")
    return 0
