"""Compare agents on scenarios."""

import argparse
from functools import partial

from safebid_cli.agents import SEVERAL, add_agents, chosen_agents
from safebid_cli.common import (
    add_evaluation_arguments,
    add_json,
    add_limits,
    add_seeds,
    finish,
    limits_of,
    print_json,
    run_with,
)

DEFAULT_AGENTS = ["gcb", "gcb-safe"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser, default=" ".join(DEFAULT_AGENTS))
    parser.add_argument(
        "--scenario",
        help="names from `safebid list`, my_module:my_scenario, TOML files, tasks such as suite-2/paper-roi, or "
        "`mixed` for the paper's ten (default: budget-bound)",
        **SEVERAL,
    )
    add_limits(parser)
    add_seeds(parser, 20)
    add_evaluation_arguments(parser, out="default: not stored")
    add_json(parser, "rows (the summary) and failures")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym import evaluate
    from safebid_gym.evaluation.running.entrants import listed_scenarios

    scenarios = listed_scenarios(arguments.scenario or "budget-bound", **limits_of(arguments))
    agents = chosen_agents(arguments.agent or DEFAULT_AGENTS, arguments.option, (one.campaign for one in scenarios))
    results = run_with(arguments, partial(evaluate, agents, scenarios, arguments.seeds), arguments.out)
    if arguments.json:
        print_json(results.to_dict())
    else:
        print(results)
    return finish(arguments, results)
