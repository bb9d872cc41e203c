"""The period that a report of totals covers."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.reading.tables.dates import parse_days
from safebid_gym import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.files import PathLike

IN_NAME = re.compile(r"bulk.*?(?<!\d)(\d{8})-(\d{8})(?!\d)", re.IGNORECASE)  # the dates in an Amazon file's name
BETWEEN = re.compile(r"\s*[-–—~,]\s*|\s(?:to|bis|au|al?|t/m)\s")
LONGEST_TITLE = 200
NOT_STATED = (
    "there is no day column, and nothing says which period its totals cover; pass its length with `days=`. Or export "
    "the report split by day, or name that column with `columns={'day': 'TITLE'}`"
)


class Period(NamedTuple):
    days: int
    last: Any  # the period's last date; or its number of days, where no date is known
    note: str


def period_of(
    path: PathLike, titles: Sequence[str], cells: pd.DataFrame, days: int | None, order: str | None
) -> Period:
    """The period that the file states in its title rows, its columns of first and last days, or its name.

    `days` overrides the period's length, and is needed if the file states none.
    """
    if days is not None:
        days = checks.whole_number("days", days, most=limits.MAX_DAYS)
    try:
        where, ends = next(_stated(Path(path).name, titles, cells, order), ("", None))
    except SafeBidError:
        if days is None:
            raise
        ends = None
    if ends is None:
        if days is None:
            raise SafeBidError(NOT_STATED)
        return Period(days, days, f"the rows are read as totals over {days:,} days")
    first, last = ends
    if last > np.datetime64(date.today()) + 1:  # the account's time zone may be a day ahead
        raise SafeBidError(
            f"the period in {where} ends on {last}, which has not come yet, so its totals cover fewer days; "
            "export a period that has ended"
        )
    stated = int((last - first) / np.timedelta64(1, "D")) + 1
    if stated < 1 and days is None:
        raise SafeBidError(f"the period in {where} ends before it starts, {first} to {last}; pass `days=`")
    if days in (None, stated):
        return Period(stated, last, f"the rows are read as totals over {stated:,} days, {first} to {last}, by {where}")
    return Period(
        days, last, f"the rows are read as totals over {days:,} days, as asked; by {where} they are {stated:,}"
    )


def period_end(titles: Sequence[str], order: str | None) -> pd.Timestamp | None:
    """The last day of the period in the title rows of a report by day, if that is clear. It is yesterday at most."""
    with suppress(SafeBidError):
        for _, (_, last) in _stated("", titles, pd.DataFrame(), order):
            return pd.Timestamp(min(last, np.datetime64(date.today()) - 1))
    return None


def _stated(name: str, titles: Sequence[str], cells: pd.DataFrame, order: str | None) -> Iterator[tuple[str, Any]]:
    in_titles = {tuple(ends) for title in titles if len(title) < LONGEST_TITLE for ends in _in_title(title, order)}
    if len(in_titles) > 1:
        raise SafeBidError("its title rows name several periods; pass the length of the right one with `days=`")
    yield from (("its title", ends) for ends in in_titles)
    if {"first_day", "last_day"} <= {*cells}:
        firsts, lasts = (parse_days(cells[role], order)[0] for role in ("first_day", "last_day"))
        if firsts.dtype.kind == lasts.dtype.kind == "M":
            yield "its columns of dates", (firsts.min(), lasts.max())
    if found := IN_NAME.search(name):
        yield from (("its name", ends) for ends in _dates(found.groups(), order))


def _in_title(title: str, order: str | None) -> Iterator[Any]:
    """The first and last days of each period that a title row names.

    A single date counts only in brackets, in a title with the word "report". Otherwise it may be the day of the export.
    """
    bracketed = re.search(r"\((.+)\)", title)
    text = bracketed[1] if bracketed else re.sub(r"^\D*:", "", title).strip()
    if bracketed and "report" in title.lower():
        yield from _dates((text, text), order)
    for mark in BETWEEN.finditer(text):
        yield from _dates((text[: mark.start()], text[mark.end() :]), order)


def _dates(texts: Sequence[str], order: str | None) -> Iterator[Any]:
    def read(order: str | None) -> Iterator[Any]:
        with suppress(SafeBidError):
            days = parse_days(pd.Series(texts, dtype=object), order)[0]
            if days.dtype.kind == "M":
                yield tuple(days)

    found = list(read(order))
    if not found and order is None:
        found = list({ends for own in ("dmy", "mdy") for ends in read(own) if ends[0] <= ends[1]})
    if len(found) > 1:
        raise SafeBidError(
            f"its period, {' to '.join(texts)}, is ambiguous; pass `date_order='dmy'` or `date_order='mdy'`, or `days=`"
        )
    yield from found
