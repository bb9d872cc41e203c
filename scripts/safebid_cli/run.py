"""Compare agents on scenarios."""

import argparse
import json
import os
import re
import sys
from typing import Any

from safebid_agents import registry
from safebid_cli.common import add_evaluation_arguments, print_json, run_with, say_how_to_open
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.errors import unknown_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument(
        "--agent",
        help="names from `safebid list` or my_module:MyAgent, each with its own options: gcb-safe,roi_tolerance=0.5 "
        "(default: gcb gcb-safe)",
        **several,
    )
    parser.add_argument("--option", metavar="KEY=VALUE", help="options for every agent that takes them", **several)
    parser.add_argument(
        "--scenario", help="names from `safebid list`, or TOML files (default: budget-bound)", **several
    )
    parser.add_argument("--budget", type=float, help="replace the scenario's daily budget")
    parser.add_argument("--min-roi", type=float, help="replace the scenario's ROI floor")
    parser.add_argument("--days", type=int, help="replace the scenario's number of days")
    add_evaluation_arguments(parser, seeds=20, out="default: not stored")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym.evaluation.trial import Trial

    sys.path.append(os.getcwd())  # so that my_module:MyAgent finds a file beside the user
    limits = {"budget": arguments.budget, "min_roi": arguments.min_roi, "days": arguments.days}
    scenarios = [load_scenario(name, **limits) for name in arguments.scenario or ["budget-bound"]]
    factories = _factories(arguments.agent or ["gcb", "gcb-safe"], _options(arguments.option or []))
    trials = [Trial(label, factory, scenario) for scenario in scenarios for label, factory in factories]
    for _, factory, scenario in trials:
        if factory.name in registry.AGENTS and not (factory.needs_optimum or factory.needs_curves):  # type: ignore[attr-defined]
            factory(scenario.campaign)  # a bad option's value is bad input, not a failed run
    results = run_with(arguments, trials, arguments.out)
    if arguments.json:
        print_json(results.to_dict())
    else:
        print(results)
    say_how_to_open(arguments.logdir)
    return 1 if results.failures else 0


def _factories(specs: list[str], shared: dict[str, Any]) -> list[tuple[str, registry.AgentFactory]]:
    # A comma splits only before a key, so that a value may be a list.
    parsed = [(spec, *re.split(r",(?=[A-Za-z][\w-]*=)", spec)) for spec in specs]
    for key in shared:
        if not any(registry.takes(name, key) for _, name, *_ in parsed):
            raise unknown_name("option", key, {o: None for _, name, *_ in parsed for o in registry.option_names(name)})
    return [
        (
            spec,
            registry.agent_factory(
                name, **{k: v for k, v in shared.items() if registry.takes(name, k)} | _options(own)
            ),
        )
        for spec, name, *own in parsed
    ]


def _options(pairs: list[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise SafeBidError(f"the option {pair!r} needs a value: write {pair}=VALUE")
        options[key.replace("-", "_")] = _value(text)
    return options


def _value(text: str) -> Any:
    for parse in (json.loads, float, lambda word: {"True": True, "False": False, "None": None}[word]):
        try:
            return parse(text)
        except (ValueError, KeyError):
            continue
    return text
