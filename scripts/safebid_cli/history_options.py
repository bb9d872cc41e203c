"""The arguments that `advise`, `backtest` and `fit` share: the report, and how to read it."""

import argparse
import os
from typing import TYPE_CHECKING

from safebid_gym import SafeBidError

if TYPE_CHECKING:
    from safebid_advice.reading.reading import Reading
    from safebid_advice.reading.tables.table import Spelling


def add_history_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "history",
        nargs="+",
        help="a report (CSV, TSV, xlsx or Parquet) with day, subcampaign, bid, clicks, spend and revenue; or a bulk "
        "download. Several of one account are one history",
    )
    add = parser.add_argument_group("the history").add_argument
    add("--value-per-click", type=float, metavar="AMOUNT", help="what a click is worth, in place of revenue")
    add("--bids", metavar="FILE", help="the history of bid changes: the platform's, or a log of day, keyword and bid")
    add("--bulk", metavar="FILE", help="the platform's bulk download, or Google Ads Editor's export, for today's bids")
    add(
        "--memory",
        type=float,
        metavar="DAYS",
        help="the age at which a day counts half (default: all alike; curves use the last 91)",
    )
    add(
        "--absent",
        choices=["auto", "zero", "unknown"],
        default="auto",
        help="whether a subcampaign's missing row is a day without clicks (default: tell from the report)",
    )
    add = parser.add_argument_group("where the file leaves it open").add_argument
    add(
        "--column",
        type=_role_and_title,
        action="append",
        default=[],
        metavar="ROLE=TITLE",
        help="name a column, as in spend=Kosten; may be repeated",
    )
    add(
        "--bids-column",
        type=_role_and_title,
        action="append",
        default=[],
        metavar="ROLE=TITLE",
        help="the same, for the file of --bids alone",
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="of day, month and year in 01/02/26")
    add("--decimal", choices=["point", "comma"], help="the decimal mark in 1.234 or 1,234")
    add("--encoding", help="such as cp1252 or shift_jis")
    add("--sheet", help="of a workbook")
    add("--sum-duplicates", action="store_true", help="sum all rows of one day and subcampaign")


def _role_and_title(text: str) -> tuple[str, str]:
    role, _, title = text.partition("=")
    if not title:
        raise argparse.ArgumentTypeError(f"expected ROLE=TITLE, as in spend=Kosten, got {text!r}")
    return role.strip().lower().replace("-", "_"), title.strip()


def read_history(arguments: argparse.Namespace, *outputs: str | None, days: int | None = None) -> "Reading":
    """Read the files, unless one of the `outputs` would replace one. `days` is the period of a report of totals."""
    from safebid_advice.reading.report import Files, Options, read_files

    for output in filter(None, outputs):
        for source in filter(
            None, (*arguments.history, arguments.bids, arguments.bulk, vars(arguments).get("targets"))
        ):
            if same_file(output, source):
                raise SafeBidError(f"{output} is an input, and would be overwritten; write to another file")
    files = Files(arguments.history, arguments.bids, arguments.bulk, vars(arguments).get("log"))
    options = Options(dict(arguments.bids_column), arguments.sum_duplicates, days, vars(arguments).get("currency"))
    return read_files(files, spelling_in(arguments), options)


def read_daily_history(arguments: argparse.Namespace, *outputs: str | None) -> "Reading":
    """Read the history, and refuse a report of totals. It is for the commands that need days."""
    from safebid_advice.reading.reports.period import NOT_STATED

    by_day = (
        f"{arguments.history[0]}: there is no day column; export the report split by day, or pass --column day=TITLE"
    )
    try:
        reading = read_history(arguments, *outputs)
    except SafeBidError as error:
        raise SafeBidError(by_day if NOT_STATED in str(error) else error) from None
    if "period_days" in reading.history:
        raise SafeBidError(by_day)
    return reading


def spelling_in(arguments: argparse.Namespace) -> "Spelling":
    from safebid_advice.reading.report import spelling_of

    columns = dict(arguments.column)
    return spelling_of(columns, arguments.encoding, arguments.decimal, arguments.date_order, arguments.sheet)


def same_file(one: str, other: str) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)
