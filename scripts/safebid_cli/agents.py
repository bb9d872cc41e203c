"""Agents and their options, as the command line names them."""

import argparse
import re
from collections.abc import Iterable, Sequence
from typing import Any

from safebid_agents import registry
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.evaluation.running.trial import parameters_of, takes
from safebid_gym.internal.specs import parsed, value_of

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


def add_agents(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    parser.add_argument(
        "--agent",
        required=default is None,
        help="names from `safebid list` or my_module:MyAgent, each with its own options: gcb-safe,roi_tolerance=0.5; "
        "and with a label of yours: Lenient=gcb-safe,roi_tolerance=0.5" + (f" (default: {default})" if default else ""),
        **SEVERAL,
    )
    parser.add_argument("--option", metavar="KEY=VALUE", help="options for every agent that takes them", **SEVERAL)


def chosen_agents(
    words: list[str], options: list[str] | None, campaigns: Iterable[Campaign]
) -> dict[str, registry.AgentFactory]:
    """Each agent by its label. Ours are built once on each campaign: a bad option is bad input, not a failed run."""
    labels, specs = zip(*map(_labelled, words), strict=True)
    for label in labels:
        if labels.count(label) > 1:
            raise SafeBidError(f"{label!r} appears {labels.count(label)} times; give each agent its own name")
    factories = dict(zip(labels, _factories(specs, _options(options or [])), strict=True))
    for campaign in campaigns:
        for factory in factories.values():
            if factory.name in registry.AGENTS and not (factory.needs_optimum or factory.needs_curves):
                factory(campaign)
    return factories


def _labelled(word: str) -> tuple[str, str]:
    """An agent's label, and its name with its options. Without `LABEL=`, they are the same."""
    match = re.fullmatch(r"([^,=]+)=(.+)", word, re.DOTALL)
    return (word, word) if match is None else (match[1], match[2])


def _factories(specs: Sequence[str], shared: dict[str, Any]) -> list[registry.AgentFactory]:
    named = [(registry.find(name), name, own) for name, own in map(parsed, specs)]
    for key in shared:
        if not any(takes(agent, key) for agent, *_ in named):
            raise unknown_name("option", key, {option: None for agent, *_ in named for option in parameters_of(agent)})
    return [
        registry.agent_factory(name, **{key: value for key, value in shared.items() if takes(agent, key)} | own)
        for agent, name, own in named
    ]


def _options(pairs: list[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise SafeBidError(f"the option {pair!r} needs a value: write {pair}=VALUE")
        options[key.replace("-", "_")] = value_of(text)
    return options
