"""What several benchmarks share: their seeds, and calling the command."""

import argparse
import contextlib
import io
import json
from typing import Any

from safebid_cli.main import main as safebid


def seeds_asked(description: str | None, first: int, count: int) -> range:
    """The seeds that the command line asks for. The defaults are those of the manual's tables."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first-seed", type=int, default=first, help="all tuning used seeds from 1000")
    parser.add_argument("--seeds", type=int, default=count)
    arguments = parser.parse_args()
    return range(arguments.first_seed, arguments.first_seed + arguments.seeds)


def json_of(*words: str) -> dict[str, Any]:
    """What `safebid` prints for these words and `--json`. If it fails, the error has its notes."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = safebid([*words, "--json"])
    if status:
        raise AssertionError(err.getvalue())
    return dict(json.loads(out.getvalue()))
