"""Let agents bid against each other: each among its own kind, and among each of the others."""

import argparse
import sys
from functools import partial

from safebid_cli.agents import add_agents, chosen_agents
from safebid_cli.common import add_evaluation_arguments, add_json, add_seeds, finish, print_json, run_with
from safebid_gym.internal import checks
from safebid_gym.internal.files import make_folder, set_aside
from safebid_gym.internal.notices import say

DEFAULT_REPORT = "safebid-arena"
OPTIONS = ("bidders", "keywords", "days", "slots", "price", "reserve", "period")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser)
    add = parser.add_argument
    add("--arena", default="arena", metavar="MODULE:NAME", help="an Arena of your own, in place of the next flags")
    add("--bidders", type=int, help="(default 4)")
    add("--keywords", type=int, help="(default 6)")
    add("--days", type=int, help="on which the first seat bids (default 57)")
    add("--head-start", type=int, metavar="DAYS", help="for which the other seats bid before the first joins")
    add("--slots", type=int, help="in each search (default 3)")
    add("--price", choices=["second", "first"], help="(default: second)")
    add("--reserve", type=float, help="the least bid at which an average ad is shown (default 0.2)")
    add("--period", type=int, help=argparse.SUPPRESS)  # only to be refused with its reason
    add_seeds(parser, 10)
    add("--report", metavar="FOLDER", help=f"write the figure here (default: --out, or else {DEFAULT_REPORT})")
    add_evaluation_arguments(parser, out="default: not stored")
    add_json(parser, "lineups, seats and failures")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym.arena import compete
    from safebid_gym.arena.making import load_arena
    from safebid_gym.evaluation.reporting.plotting import save
    from safebid_gym.scenarios.arenas import DAYS

    options = {key: value for key in OPTIONS if (value := getattr(arguments, key)) is not None}
    if arguments.head_start is not None:
        head_start = checks.whole_number("--head-start", arguments.head_start, least=0)
        options |= {"days": options.get("days", DAYS) + head_start, "joins": {"bidder_0": head_start}}
    arena = load_arena(arguments.arena, **options)
    agents = chosen_agents(arguments.agent, arguments.option, arena.campaigns[:1])
    report = make_folder(arguments.report or arguments.out or DEFAULT_REPORT)  # fail now, not after the work
    standings = run_with(arguments, partial(compete, agents, arena, arguments.seeds), arguments.out)
    if arguments.json:
        print_json(standings.to_dict())
    else:
        print(standings)
    sys.stdout.flush()
    if (report / "arena.png").exists() and not arguments.out:  # nothing else is kept of that tournament
        say(f"the earlier figure is now in {set_aside(report, ['arena.png'])}")
    say(f"wrote {save(standings.figure(), report / 'arena.png')}")
    return finish(arguments, standings.results)
