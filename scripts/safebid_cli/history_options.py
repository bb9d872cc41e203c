"""The arguments that `advise` and `fit` share: the report, and how to read it."""

import argparse
import os
from typing import TYPE_CHECKING

from safebid_gym import SafeBidError

if TYPE_CHECKING:
    import pandas as pd

OPTIONS = ("bids", "encoding", "decimal", "date_order", "sheet", "sum_duplicates")


def add_history_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "history",
        help="a daily report (CSV, TSV, xlsx or Parquet) with day, subcampaign, bid, clicks, spend and revenue",
    )
    add = parser.add_argument_group("the history").add_argument
    add("--value-per-click", type=float, metavar="AMOUNT", help="what a click is worth, in place of revenue")
    add("--bids", metavar="FILE", help="a log of bid changes: day, subcampaign, and the bid from that day on")
    add("--memory", type=float, metavar="DAYS", help="the age at which a day counts half (default: none is forgotten)")
    add(
        "--absent",
        choices=["auto", "zero", "unknown"],
        default="auto",
        help="whether a subcampaign's missing row is a day without clicks (default: tell from the report)",
    )
    add(
        "--model",
        choices=["auto", "joint", "pooled"],
        default="auto",
        help="joint learns each subcampaign's curves, pooled all of them together (default: choose from the history)",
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


def read_history(arguments: argparse.Namespace, *outputs: str | None) -> "pd.DataFrame":
    """Read the report, unless one of the `outputs` would replace it or the log."""
    from safebid_agents.advice.reports.report import read_report

    for output in filter(None, outputs):
        for source in filter(None, (arguments.history, arguments.bids)):
            if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
                raise SafeBidError(f"{output} is an input, and would be overwritten; write to another file")
    options = {key: getattr(arguments, key) for key in OPTIONS}
    return read_report(arguments.history, columns=dict(arguments.column), **options)
