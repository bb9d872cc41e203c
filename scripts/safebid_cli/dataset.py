"""Record an agent's episodes as a Minari data set, with costs."""

import argparse

from safebid_cli.agents import add_agents, chosen_agents
from safebid_cli.common import add_json, add_limits, limits_of, parse_seeds, print_json
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.internal.notices import watching
from safebid_gym.internal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser)
    parser.add_argument(
        "--scenario", default="random", help="a name from `safebid list`, or a TOML file (default: random)"
    )
    add_limits(parser)
    parser.add_argument(
        "--seeds",
        type=parse_seeds,
        default="1000-1099",
        help="an episode for each: a count from 0, or a range (default 1000-1099, apart from those of `run`)",
    )
    parser.add_argument("--name", help="the data set's ID (default: safebid/SCENARIO/AGENT-v0)")
    parser.add_argument(
        "--out", metavar="FOLDER", help="Minari's root (default: MINARI_DATASETS_PATH, or Minari's own)"
    )
    add_json(parser, "name, episodes, days and folder")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym.evaluation.dataset import record

    if len(arguments.agent) > 1:
        raise SafeBidError("a data set is of one agent; run the command once for each")
    changes = limits_of(arguments)
    campaign = load_scenario(arguments.scenario, **changes).campaign
    ((label, factory),) = chosen_agents(arguments.agent, arguments.option, [campaign]).items()
    with watching(True):
        found = record(label, factory, arguments.scenario, changes, arguments.seeds, arguments.name, arguments.out)
    if arguments.json:
        print_json(found._asdict())
    else:
        print(printable(f"{found.name}: {found.episodes:,} episodes, {found.days:,} days, in {found.folder}"))
    return 0
