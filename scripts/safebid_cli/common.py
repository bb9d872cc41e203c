"""What several subcommands share."""

import argparse
import json
import re
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from safebid_gym.text import printable

if TYPE_CHECKING:
    from safebid_gym import Results
    from safebid_gym.evaluation.trial import Trial


def say(message: str) -> None:
    """One line on standard error."""
    print(f"safebid: {printable(message)}", file=sys.stderr)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON for programs, in place of the table")


def add_evaluation_arguments(parser: argparse.ArgumentParser, seeds: int, out: str) -> None:
    parser.add_argument(
        "--seeds",
        type=_seeds,
        default=seeds,
        help=f"how many seeds, from 0; or a range such as 100-199 (default {seeds})",
    )
    parser.add_argument("--logdir", metavar="FOLDER", help="write TensorBoard runs here")
    parser.add_argument("--out", metavar="FOLDER", help=f"store every day here; the same command resumes ({out})")
    parser.add_argument("--jobs", type=int, default=1, help="processes to run in; -1 for one per core (default 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add_json(parser)


def _seeds(text: str) -> int | Iterable[int]:
    match = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"expected a count such as 20 or a range such as 100-199, got {text!r}")
    return range(int(match[1]), int(match[2]) + 1) if match[2] else int(match[1])


def run_with(arguments: argparse.Namespace, trials: Sequence["Trial"], out: str | None) -> "Results":
    from safebid_gym.evaluation.evaluate import FailedRunsWarning, run_trials

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FailedRunsWarning)  # each is named below
        where = {"out": out, "jobs": arguments.jobs, "scheduler": arguments.scheduler}
        results = run_trials(trials, arguments.seeds, arguments.logdir, progress=True, **where)
    for failure in results.failures:
        say(str(failure))
    return results


def say_how_to_open(logdir: str | None) -> None:
    if logdir is not None:
        beside = Path(sys.executable).with_name("tensorboard")
        program = beside if beside.exists() and shutil.which("tensorboard") != str(beside) else Path("tensorboard")
        if program.is_relative_to(Path.cwd()):
            program = program.relative_to(Path.cwd())
        sys.stdout.flush()
        say(f"to see the runs in TensorBoard: {shlex.quote(str(program))} --logdir {shlex.quote(logdir)}")
