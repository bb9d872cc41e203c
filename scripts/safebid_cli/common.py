"""What several subcommands share."""

import argparse
import json
import os
import re
import shlex
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from safebid_gym.internal.loading import load
from safebid_gym.internal.notices import say

if TYPE_CHECKING:
    from safebid_gym import Results


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def add_json(parser: argparse.ArgumentParser, keys: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print JSON in place of the text, with {keys}")


def add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--budget", type=float, help="replace the scenario's daily budget; inf for none")
    parser.add_argument("--min-roi", type=float, help="replace the scenario's ROI floor")
    parser.add_argument("--days", type=int, help="replace the scenario's number of days")
    parser.add_argument("--period", type=int, metavar="DAYS", help="hold the limits over so many days, not each day")
    parser.add_argument(
        "--daily-cap", type=float, metavar="BUDGETS", help="what a day of a period may spend (default 2)"
    )


def limits_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(arguments, key) for key in ("budget", "min_roi", "days", "period", "daily_cap")}


def add_split(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--split", choices=["test", "dev"], default="test", help="tune on dev, and report test")


def add_metrics(parser: argparse.ArgumentParser) -> None:
    text = "metrics of your own: each takes a run's days, and returns a number"
    parser.add_argument("--metric", nargs="+", action="extend", metavar="MODULE:FUNCTION", help=text)


def metrics_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return {one.rpartition(":")[2]: load(one, "the metric", "a run's days") for one in arguments.metric or ()}


def add_seeds(parser: argparse.ArgumentParser, seeds: int) -> None:
    parser.add_argument(
        "--seeds",
        type=parse_seeds,
        default=seeds,
        help=f"how many seeds, from 0; or a range such as 100-199 (default {seeds})",
    )


def add_evaluation_arguments(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("--logdir", metavar="FOLDER", help="write TensorBoard runs here")
    parser.add_argument(
        "--out", metavar="FOLDER", help=f"store every day here, and play only the runs that it lacks ({out})"
    )
    parser.add_argument("--fresh", action="store_true", help="reuse nothing in --out, and set aside what it holds")
    parser.add_argument("--jobs", type=int, default=1, help="processes to run in; -1 for one per core (default 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


def parse_seeds(text: str) -> int | Iterable[int]:
    match = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"expected a count such as 20 or a range such as 100-199, got {text!r}")
    return range(int(match[1]), int(match[2]) + 1) if match[2] else int(match[1])


def run_with(arguments: argparse.Namespace, run: Callable[..., Any], out: str | None) -> Any:
    """Call `run` with the evaluation's arguments, and name each run that failed."""
    from safebid_gym.evaluation.evaluate import FailedRunsWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FailedRunsWarning)
        where = {key: getattr(arguments, key) for key in ("logdir", "fresh", "jobs", "scheduler")}
        results = run(out=out, progress=True, **where)
    for failure in results.failures:
        say(str(failure))
    return results


def finish(arguments: argparse.Namespace, results: "Results") -> int:
    """Say how to open the logs, and return the exit status."""
    if not results.unwritten:
        say_how_to_open(arguments.logdir)
    return 1 if results.failures or results.unwritten else 0


def say_how_to_open(logdir: str | None) -> None:
    if logdir is not None:
        beside = Path(sys.executable).with_name("tensorboard")
        program = beside if beside.exists() and shutil.which("tensorboard") != str(beside) else Path("tensorboard")
        if program.is_relative_to(Path.cwd()):
            program = program.relative_to(Path.cwd())
        sys.stdout.flush()
        say(f"to see the runs in TensorBoard: {shlex.join([str(program), '--logdir', os.path.expanduser(logdir)])}")
