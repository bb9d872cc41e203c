"""Days as reports spell them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from dateutil import parser

from safebid_advice.reading.checks import refuse_rows
from safebid_advice.reading.tables.months import spelt_out

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
SERIALS = range(36_526, 73_051)  # the years 2000 to 2099, as spreadsheets count days
_TIME = r"(?:[T ,]+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm])? ?(?:Z|[A-Z]{3,4}|[-+]\d\d:?(?:\d\d)?)?)?"
_NUMERIC = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )?(\d{{1,4}}) ?([-/. 年]) ?(\d{{1,2}}) ?[-/. 月] ?(\d{{1,4}})[.日]?{_TIME}"
)
_CLOCK = re.compile(r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AaPp](?=\.? ?[Mm]))?")
EPOCH_SECONDS = range(946_684_800, 4_102_444_800)  # the years 2000 to 2099


def parse_days(cells: pd.Series, order: str | None) -> tuple[np.ndarray, list[str]]:
    """Dates (datetime64), or whole numbers if that is how the days are given; and notes."""
    codes, spellings = pd.factorize(cells)
    moments = [_from_epoch(cell) for cell in spellings]
    if all(moments):
        return np.array(moments, "datetime64[D]")[codes], ["the times are Unix timestamps, so days are taken in UTC"]
    numbers = [_whole_number(cell if (serial := _serial(cell)) is None else int(serial)) for cell in spellings]
    if all(number is not None and not _compact(number) for number in numbers):
        days = np.array(numbers, np.int64)[codes]
        if SERIALS.start <= days.min() and days.max() < SERIALS.stop:
            return np.datetime64("1899-12-30") + days, ["the days are read as a spreadsheet's serial dates"]
        return days, []
    readings = [_readings(cell, order) for cell in spellings]
    what = "a date" if order is None else f"a date with the {ORDERS[order]}"
    unread = np.array([not own for own in readings])[codes]
    refuse_rows(cells, unread, f"has the day {{}}, which is not {what}; write it as in 2026-03-31")

    misses = {key: np.array([key not in own for own in readings])[codes] for key in ORDERS}
    best = min(ORDERS, key=lambda key: misses[key].sum())
    refuse_rows(cells, misses[best], f"has the day {{}}, while other rows have the {ORDERS[best]}; use one spelling")
    options = {key: [own[key] for own in readings] for key in ORDERS if not misses[key].any()}
    # With a year of two digits, the wrong order makes each day another year.
    years = {key: len({day.year for day in days}) for key, days in options.items()}
    (key, dates), *others = ((key, days) for key, days in options.items() if years[key] == min(years.values()))
    for other, other_days in others:
        remedy = f"pass `date_order='{key}'` or `date_order='{other}'`"
        problem = f"has the ambiguous date {{}}: it may have the {ORDERS[key]} or the {ORDERS[other]}; {remedy}"
        refuse_rows(cells, (np.array(dates) != np.array(other_days))[codes], problem)
    plain = all(len(own) == len(ORDERS) and len(set(own.values())) == 1 for own in readings)
    return np.array(dates, "datetime64[D]")[codes], [] if plain else [f"dates are read with the {ORDERS[key]}"]


def parse_times(cells: pd.Series) -> np.ndarray:
    """The seconds since midnight, for cells that `parse_days` reads. They are 0 where no time is given."""
    codes, spellings = pd.factorize(cells)
    return np.array([_seconds(_from_epoch(cell) or cell) for cell in spellings])[codes]


def _seconds(cell: Any) -> float:
    if isinstance(cell, datetime):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    if (serial := _serial(cell)) is not None:
        return 86_400 * (serial % 1)
    if (clock := _CLOCK.search(str(cell))) is None:
        return 0.0
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    return 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))


def _from_epoch(cell: Any) -> datetime | None:
    """The time in UTC, if the cell counts seconds, milliseconds or microseconds since 1970; otherwise None."""
    if match := re.fullmatch(r"([0-9]{9,16})(?:[.,]0+)?", str(cell)):
        for unit in (1, 1000, 1_000_000):
            if int(match[1]) // unit in EPOCH_SECONDS:
                return datetime.fromtimestamp(int(match[1]) / unit, UTC).replace(tzinfo=None)
    return None


def _serial(cell: Any) -> float | None:
    """A spreadsheet's count of days, whose fraction is the time of day."""
    match = re.fullmatch(r"([0-9]{5})(?:[.,]([0-9]+))?", str(cell))
    return float(f"{match[1]}.{match[2] or 0}") if match and int(match[1]) in SERIALS else None


def _whole_number(cell: Any) -> int | None:
    if isinstance(cell, Real):
        return int(float(cell)) if float(cell) % 1 == 0 and abs(float(cell)) < 1e8 else None
    match = re.fullmatch(r"(-?\d{1,8})(?:[.,]0{1,2})?", str(cell))
    return int(match[1]) if match else None


def _compact(number: int) -> bool:
    """Whether the number is long enough to be a date without separators, such as 20260331."""
    return number > 10_000_000


def _readings(cell: Any, wanted: str | None) -> dict[str, date]:
    """The cell's date under each order of day, month and year that gives one."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, date(cell.year, cell.month, cell.day))
    text, number = " ".join(str(cell).split())[:80], _whole_number(cell)
    match = _NUMERIC.fullmatch(text)
    if number is not None and _compact(number):
        return _in_any_order(_date(str(number)[:4], str(number)[4:6], str(number)[6:]))
    if match is None:
        if named := spelt_out(re.sub(rf"{_TIME}$", "", text)):
            days = {key: _date(*parts) for key, parts in named.items()}
            return {key: day for key, day in days.items() if day and wanted in (None, key)}
        return _in_any_order(_in_rare_form(text))
    first, mark, second, third = match.groups()
    if len(first) == 4:
        return _in_any_order(_date(first, second, third))
    found = {"dmy": _date(third, second, first), "mdy": _date(third, first, second), "ymd": _date(first, second, third)}
    allowed = [wanted] if wanted else ["dmy"] if mark == "." and found["dmy"] else ORDERS  # dots are European
    return {key: day for key, day in found.items() if day and key in allowed}


def _in_any_order(day: date | None) -> dict[str, date]:
    return dict.fromkeys(ORDERS, day) if day else {}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return None


def _in_rare_form(text: str) -> date | None:
    if re.search("[A-Za-z]{3}|^[0-9]{8}T", text):
        with suppress(ValueError, ArithmeticError):
            # The parser fills in missing parts from a default, so two defaults agree only on a complete date.
            one, other = (parser.parse(text, default=datetime(n, n, n), ignoretz=True).date() for n in (1, 3))
            return one if one == other else None
    return None
