"""Score agents on the benchmark suite, and compare them with ours."""

import argparse
import sys
from functools import partial

from safebid_cli.agents import add_agents, chosen_agents
from safebid_cli.common import add_evaluation_arguments, add_json, add_split, finish, print_json, run_with
from safebid_gym.internal.files import make_folder
from safebid_gym.internal.notices import say

DEFAULT_REPORT = "safebid-bench"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_agents(parser)
    parser.add_argument(
        "--suite", type=int, choices=[1, 2], default=2, help="its version (default 2, the one to report)"
    )
    add_split(parser)
    parser.add_argument("--skills", nargs="+", metavar="SKILL", help="play only these, such as: bursts late")
    parser.add_argument("--quick", action="store_true", help="play a few runs of each task, for a first look")
    parser.add_argument(
        "--report",
        metavar="FOLDER",
        help=f"write the figures and tables here (default: --out, or else {DEFAULT_REPORT})",
    )
    add_evaluation_arguments(parser, out="default: not stored")
    add_json(parser, "the keys of Scores.to_dict")


def main(arguments: argparse.Namespace) -> int:
    from safebid_gym import bench
    from safebid_gym.suite.tasks import tasks

    agents = chosen_agents(arguments.agent, arguments.option, [tasks()["paper-roi"].campaign])
    report = make_folder(arguments.report or arguments.out or DEFAULT_REPORT)  # fail now, not after the work
    skills = arguments.skills and [skill for given in arguments.skills for skill in given.split(",")]
    run = partial(bench, agents, suite=arguments.suite, skills=skills, quick=arguments.quick, split=arguments.split)
    scores = run_with(arguments, run, arguments.out)
    if arguments.json:
        print_json(scores.to_dict())
    else:
        print(scores)
    sys.stdout.flush()
    say(f"wrote {', '.join(path.name for path in scores.save(report))} to {report}")
    return finish(arguments, scores.results)
