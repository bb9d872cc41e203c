"""Record agents' episodes as a Minari data set, with costs."""

import argparse

from safebid_cli.agents import SEVERAL, add_agents, chosen_agents
from safebid_cli.common import add_json, add_limits, limits_of, parse_seeds, print_json
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.internal.notices import watching
from safebid_gym.internal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser)
    add = parser.add_argument
    add("--scenario", help="as for `run`; each gets a data set, with all the agents (default: random)", **SEVERAL)
    add_limits(parser)
    add(
        "--seeds",
        type=parse_seeds,
        default="1000-1099",
        help="an episode for each: a count from 0, or a range (default 1000-1099, apart from those of `run`)",
    )
    add("--explore", type=float, default=0.0, metavar="CHANCE", help="that a bid is drawn anew each day (default 0)")
    add("--features", action="store_true", help="record the observations of FeatureRows")
    add("--flat", action="store_true", help="record each observation and action as one vector of floats")
    add("--name", help="the data set's ID (default: safebid/SCENARIO/AGENT-v0)")
    add("--out", metavar="FOLDER", help="Minari's root (default: MINARI_DATASETS_PATH, or Minari's own)")
    add_json(parser, "datasets: the name, folder, episodes and days of each")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym.evaluation.storing.dataset import Recording

    scenarios = arguments.scenario or ["random"]
    changes = limits_of(arguments)
    campaigns = [load_scenario(scenario, **changes).campaign for scenario in scenarios]
    agents = chosen_agents(arguments.agent, arguments.option, campaigns)
    options = {"name": arguments.name, "root": arguments.out, "explore": arguments.explore}
    recordings = [
        Recording(
            agents, scenario, changes, arguments.seeds, features=arguments.features, flat=arguments.flat, **options
        )
        for scenario in scenarios
    ]
    if len({recording.name for recording in recordings}) < len(recordings):
        raise SafeBidError("each scenario needs a data set of its own name; leave out --name, or record one at a time")
    with watching(True):
        recorded = [recording.record() for recording in recordings]
    if arguments.json:
        print_json({"datasets": [one._asdict() for one in recorded]})
    else:
        for one in recorded:
            print(printable(f"{one.name}: {one.episodes:,} episodes, {one.days:,} days, in {one.folder}"))
    return 0
