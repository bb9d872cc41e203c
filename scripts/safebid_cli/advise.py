"""Advise the next bids, from an account's report or bulk download."""

import argparse
import math
import os
from dataclasses import replace
from pathlib import Path

from safebid_cli.advice_files import checked_outputs, write_files
from safebid_cli.advice_output import print_advice
from safebid_cli.common import add_json
from safebid_cli.flags import in_flags
from safebid_cli.history_options import add_history_arguments, read_history, same_file, spelling_in
from safebid_gym import SafeBidError
from safebid_gym.internal.notices import say

# The arguments that `advise` takes under the same names.
OPTIONS = (
    *("budget", "min_roi", "max_cpa", "monthly_budget", "value_per_click", "risk", "memory"),
    *("min_bid", "max_bid", "max_change", "bid_step", "absent", "hold"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--budget", type=float, help="the most to spend on an average day")
    add("--monthly-budget", type=float, metavar="AMOUNT", help="the most to spend this month: paces what is left of it")
    floor = parser.add_mutually_exclusive_group().add_argument
    floor("--min-roi", type=float, help="the least revenue per unit of spend: 4 for a ROAS of 400%%")
    floor("--max-acos", type=_floor_of_acos, metavar="SHARE", help="the same, as spend over sales: 25%%")
    floor("--max-cpa", type=float, metavar="AMOUNT", help="the most to pay for a conversion; needs no revenue")
    add("--targets", metavar="FILE", help="a table of campaign, and any of budget, min_roi, max_acos and max_cpa")
    add("--days", type=int, help="the days that a report of totals covers, if it does not say")
    add("--risk", type=_share, help="the model's chance that certified bids break a limit (default 0.5%%)")
    add("--min-bid", type=float, help="the lowest bid to advise (default 0, which pauses)")
    add("--max-bid", type=float, help="the highest bid to advise")
    add("--max-change", type=_share, metavar="SHARE", help="how far a bid may move from today's (default 30%%)")
    add("--bid-step", type=float, help="new bids are multiples of this (default: the unit of the history's bids)")
    add(
        "--hold",
        action="append",
        default=[],
        metavar="NAME",
        help="keep the bids of this keyword or campaign; * stands for any text; may be repeated",
    )
    add("--currency", metavar="CODE", help="such as JPY, where no file names it: sets the unit and the limits of a bid")
    add("--out", metavar="FILE.csv", help="write the bids here; a name like a formula gets an apostrophe in front")
    add("--plot", metavar="FILE.png", help="draw each learned curve here, twelve to a file, as PNG, SVG or PDF")
    add("--page", metavar="FILE.html", help="write the advice as one page, which works offline and can be mailed")
    add("--upload", metavar="FILE", help="write the changes in the bulk download's format, and FILE-undo")
    add(
        "--log", metavar="FILE.csv", help="add the advice to this log. The next reviews it, and takes past bids from it"
    )
    add_json(parser, "the attributes of the Python class Advice")
    add_history_arguments(parser)


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a share such as 0.2 or 20%, got {text!r}") from None


def _floor_of_acos(text: str) -> float:
    share = _share(text)
    if not 0 < share < math.inf or (share > 1 and not text.endswith("%")):
        raise argparse.ArgumentTypeError(f"expected a share above 0, such as 0.25 or 25%, got {text!r}")
    return 1 / share


def main(arguments: argparse.Namespace) -> int:
    arguments.min_roi = arguments.max_acos or arguments.min_roi
    if arguments.budget is None and arguments.monthly_budget is None:
        raise SafeBidError("a budget is required: pass --budget for a day's, or --monthly-budget")
    if arguments.min_roi is None and arguments.max_cpa is None and arguments.targets is None:
        raise SafeBidError(
            "a floor on the return is required: pass one of --min-roi, --max-acos and --max-cpa, or --targets"
        )
    outputs = checked_outputs(arguments)
    if arguments.log and arguments.bids and same_file(arguments.log, arguments.bids):
        outputs.remove(arguments.log)
        if not os.path.exists(arguments.log):  # so that one command serves from the first day on
            say(f"{arguments.log} does not exist yet, and starts with this advice")
            arguments.bids = None
    reading = read_history(arguments, *outputs, days=arguments.days)
    from safebid_advice.advise import advise
    from safebid_advice.reading.targets import read_targets
    from safebid_advice.writing import log, upload

    # Before the work, and before any file is written.
    targets = arguments.targets and read_targets(arguments.targets, spelling_in(arguments))
    if arguments.upload:
        if reading.bulk is None:
            raise SafeBidError(
                "--upload needs the platform's bulk download, for its format and IDs; pass it with --bulk"
            )
        upload.check_suffix(reading.bulk, Path(arguments.upload))
    if arguments.log:
        log.read_log(Path(arguments.log), reading.parts)

    options = {key: value for key in OPTIONS if (value := getattr(arguments, key)) is not None}
    advice = advise(reading, targets=targets, **options)
    advice = advice.in_acos() if arguments.max_acos else advice
    advice = replace(advice, notes=tuple(map(in_flags, advice.notes)))
    notes = [*map(in_flags, reading.notes), *advice.notes]
    print_advice(advice, [*notes, *write_files(arguments, reading, advice, notes)], arguments.json)
    return 0
