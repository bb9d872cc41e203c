"""Advise tomorrow's bids from an account's daily report."""

import argparse
import csv
from pathlib import Path
from typing import TYPE_CHECKING

from safebid_cli.common import add_json, print_json, say
from safebid_cli.history_options import add_history_arguments, read_history
from safebid_cli.plot import FORMATS
from safebid_gym import SafeBidError
from safebid_gym.files import atomic

if TYPE_CHECKING:
    from safebid_agents import Advice

OPTIONS = ("value_per_click", "risk", "min_bid", "max_bid", "max_change", "bid_step", "memory", "model")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--budget", type=float, required=True, help="the most to spend on an average day")
    add("--min-roi", type=float, required=True, help="the least revenue per unit of spend: 4 for a ROAS of 400%%")
    add("--risk", type=_share, help="the chance that certified bids break a limit (default 0.5%%)")
    add("--min-bid", type=float, help="the lowest bid to advise (default 0, which pauses)")
    add("--max-bid", type=float, help="the highest bid to advise")
    add("--max-change", type=_share, metavar="SHARE", help="how far a bid may move from today's: 0.2 or 20%%")
    add("--bid-step", type=float, help="new bids are multiples of this (default: the unit of the history's bids)")
    add("--out", metavar="FILE.csv", help="write the bids here")
    add("--plot", metavar="FILE.png", help="draw each learned curve here, as PNG, SVG or PDF")
    add_json(parser)
    add_history_arguments(parser)


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a share such as 0.2 or 20%, got {text!r}") from None


def main(arguments: argparse.Namespace) -> int:
    for flag, path, kinds in (("--plot", arguments.plot, FORMATS), ("--out", arguments.out, ["csv"])):
        if path is not None and Path(path).suffix[1:].lower() not in kinds:
            raise SafeBidError(f"{flag} needs a file name that ends in .{' or .'.join(kinds)}, got {path!r}")
    history = read_history(arguments, arguments.out, arguments.plot)
    from safebid_agents.advice.account import account_of
    from safebid_agents.advice.advise import advise_on

    options = {key: value for key in OPTIONS if (value := getattr(arguments, key)) is not None}
    advice = advise_on(account_of(history, arguments.absent), arguments.budget, arguments.min_roi, **options)
    written = [] if arguments.out is None else [write_bids(advice, Path(arguments.out))]
    if arguments.plot is not None:
        from safebid_cli.figures.curves import draw_curves

        written += draw_curves(advice, history, Path(arguments.plot))
    for note in (*history.attrs["notes"], *advice.notes, advice.why_model, *(f"wrote {path}" for path in written)):
        say(note)
    if arguments.json:
        print_json(advice.to_dict())
    else:
        print(advice)
    return 0


def write_bids(advice: "Advice", path: Path) -> Path:
    """With a byte-order mark, for Excel; and an apostrophe before a name that it would take for a formula."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["day", "subcampaign", "bid", "previous_bid", "certified"])
        for (name, bid), today in zip(advice.bids.items(), advice.subcampaigns["today"], strict=True):
            text = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
            writer.writerow([advice.day, text, bid, today, advice.certified])
    return path
