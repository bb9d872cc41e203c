"""Compare agents on scenarios."""

import argparse
import re
from functools import partial
from typing import Any

from safebid_cli.agents import SEVERAL, add_agents, chosen_agents
from safebid_cli.common import (
    add_evaluation_arguments,
    add_json,
    add_limits,
    add_metrics,
    add_seeds,
    add_split,
    finish,
    limits_of,
    metrics_of,
    print_json,
    run_with,
)
from safebid_gym import SafeBidError
from safebid_gym.internal.specs import value_of

DEFAULT_AGENTS = ["gcb", "gcb-safe"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser, default=" ".join(DEFAULT_AGENTS))
    parser.add_argument(
        "--scenario",
        help="names from `safebid list`, my_module:my_scenario, TOML files, tasks such as suite-2/paper-roi, or "
        "`mixed` for the paper's ten; each with its own parameters: auction,subcampaigns=20 (default: budget-bound)",
        **SEVERAL,
    )
    parser.add_argument(
        "--sweep",
        metavar="KEY=VALUES",
        help="play every combination of these values of limits, parameters or agents' options: subcampaigns=5,10,20",
        **SEVERAL,
    )
    add_limits(parser)
    add_metrics(parser)
    add_split(parser)
    add_seeds(parser, 20)
    add_evaluation_arguments(parser, out="default: not stored")
    add_json(parser, "rows (the summary), failures and missing")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym import evaluate
    from safebid_gym.evaluation.running.entrants import listed_scenarios

    scenarios, limits = arguments.scenario or ["budget-bound"], limits_of(arguments)
    campaigns = (one.campaign for one in listed_scenarios(scenarios, **limits)) if not arguments.sweep else ()
    agents = chosen_agents(arguments.agent or DEFAULT_AGENTS, arguments.option, campaigns)
    options: dict[str, Any] = {"sweep": dict(map(_swept, arguments.sweep or ())), "metrics": metrics_of(arguments)}
    run = partial(evaluate, agents, scenarios, arguments.seeds, split=arguments.split, **limits, **options)
    results = run_with(arguments, run, arguments.out)
    if arguments.json:
        print_json(results.to_dict())
    else:
        print(results)
    return finish(arguments, results)


def _swept(text: str) -> tuple[str, list[Any]]:
    key, _, values = text.partition("=")
    if not values:
        raise SafeBidError(f"the sweep {text!r} needs values: write {key}=VALUE,VALUE")
    return key.replace("-", "_"), [value_of(one) for one in re.split(r",(?![^\[]*\])", values)]  # not within a list
