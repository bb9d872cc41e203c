"""The entry point. Subcommands import what is heavy only when they run, so `--help` and `list` answer at once."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from safebid_cli import advise, arena, backtest, bench, dataset, explain, fit, listing, plot, reproduce, run, train
from safebid_cli.flags import in_flags
from safebid_gym import AgentError, SafeBidError, UndecidedError, __version__
from safebid_gym.errors import WriteError, unknown_name
from safebid_gym.internal.notices import say

COMMANDS: dict[str, Any] = {
    "run": run,
    "bench": bench,
    "explain": explain,
    "arena": arena,
    "train": train,
    "list": listing,
    "reproduce": reproduce,
    "plot": plot,
    "dataset": dataset,
    "advise": advise,
    "backtest": backtest,
    "fit": fit,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SafeBidError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that lacks a character must not end the run
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # so that my_module:name finds a file beside the user
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            return _dispatch(words)
    except (SafeBidError, UndecidedError) as error:
        say(f"error: {in_flags(str(error))}")
        return 1 if isinstance(error, WriteError) else 2
    except AgentError as error:
        print(f"safebid: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        say("interrupted; if results were being stored, the same command resumes")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _show_warning(usual: Callable[..., None], message: Warning | str, category: type[Warning], *where: Any) -> None:
    """Our own warnings are for the user, who needs no line of our source."""
    if category.__module__.startswith("safebid_"):
        say(f"warning: {message}")
    else:
        usual(message, category, *where)


def _dispatch(words: list[str]) -> int:
    parser = _Parser(prog="safebid", description="Safe bid optimisation under a budget and an ROI floor.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in COMMANDS.items():
        # No abbreviations: a flag added later would make them ambiguous, and break scripts.
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    if not words:
        parser.print_help()
        return 0
    if not words[0].startswith("-") and words[0] not in COMMANDS:
        raise unknown_name("command", words[0], COMMANDS)
    arguments, unknown = parser.parse_known_args(words)
    if unknown or arguments.command is None:
        usage = commands.choices.get(arguments.command, parser).format_usage()
        flags = ["--help", *re.findall(r"(?<![\w-])--?[a-z][\w-]*", usage)]
        raise unknown_name("argument", (unknown or words)[0].partition("=")[0], flags)
    return int(COMMANDS[arguments.command].main(arguments))
