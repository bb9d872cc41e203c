"""Numbers as reports spell them."""

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.reading.checks import refuse_rows
from safebid_gym import SafeBidError

DASHES = {"--", "-", "–", "—", "---"}  # platforms write these for "nothing"
EMPTY = {"", "nan", "n/a", "na", "null", "none", "#n/a"}
MARKS = (".", ",")
_CURRENCY = r"[A-Z]{0,3}[$¢-¥₠-⃀฿]|\$ ?[A-Z]{2}|[A-Z]{3}|(?i:kr|zł|kč|ft|lei|rs|fr|руб|лв)\.?|[円元원R]"
_AMOUNT = re.compile(
    rf"(?P<sign>[-−+(]?) ?(?P<before>{_CURRENCY})? ?(?P<sign2>[-−(]?)(?P<digits>[\d.,][\d.,'’ ]*?(?:[eE][-+]?\d+)?)"
    rf" ?(?P<after>{_CURRENCY})?(?P<sign3>[-)]?)(?: ?[(（][^\d()（）]{{2,30}}[)）])?"  # Google adds "(enhanced)"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands}'’ ])(?:\d{{2,3}}\1)*\d{{3}}"  # pairs are India's lakhs and crores
    return re.compile(rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class _Column(NamedTuple):
    cells: pd.Series
    readings: dict[str, np.ndarray]  # per decimal mark; infinite where the cell is no number under it
    marks: set[str]  # the decimal marks under which every cell is a number


def parse_numbers(table: pd.DataFrame, decimal: str | None) -> tuple[list[np.ndarray], list[str]]:
    """Each column's numbers, and notes. A dash is read as 0, and an empty cell as NaN.

    If only one decimal mark fits all the columns, it also decides those that could be read either way.
    """
    currencies: dict[str, str] = {}
    columns = [_read(cells, decimal, currencies) for _, cells in table.items()]
    check_one_currency(currencies)
    shared = set(MARKS).intersection(*(column.marks for column in columns))
    values, comma = [], False
    for cells, readings, marks in columns:
        marks = shared or marks
        if len(marks) == 2:
            refuse_rows(
                cells,
                np.nan_to_num(readings["."]) != np.nan_to_num(readings[","]),
                f"has the ambiguous number {{}} for {cells.name}: its separator may mark decimals or thousands; "
                "pass `decimal='point'` or `decimal='comma'`",
            )
        values.append(readings["." if "." in marks else ","])
        comma |= "." not in marks
    return values, ["numbers are read with a decimal comma"] * comma


def check_one_currency(places: dict[str, str]) -> None:
    """Refuse two different currency signs, or two different codes. One sign and one code may be the same currency.

    `places` maps each sign or code to where it was found.
    """
    for is_code in (True, False):
        found = [name for name in places if (name.isalpha() and len(name) == 3) == is_code]
        if len(found) > 1:
            where = " and ".join(f"{name} in {places[name]}" for name in found[:2])
            raise SafeBidError(f"it mixes currencies: {where}; export one currency at a time")


def _read(cells: pd.Series, decimal: str | None, currencies: dict[str, str]) -> _Column:
    codes, spellings = pd.factorize(cells)
    parsed = [_parse(cell) for cell in spellings]
    both = np.array([pair for pair, _ in parsed]).reshape(-1, 2)[codes]
    for code, (_, currency) in enumerate(parsed):
        if currency and currency not in currencies and len(currencies) < 4:
            currencies[currency] = f"row {cells.index[(codes == code).argmax()]}"
    bad = dict(zip(MARKS, np.isinf(both).T, strict=True))
    refuse_rows(cells, bad["."] & bad[","], f"has {{}} for {cells.name}, which is not a number; correct it")
    if decimal is not None:
        refuse_rows(cells, bad[decimal], f"has {{}} for {cells.name}, not a number with the decimal mark {decimal!r}")
    marks = {mark for mark in MARKS if not bad[mark].any() and decimal in (None, mark)}
    if not marks:
        rare, usual = sorted(MARKS, key=lambda mark: -bad[mark].sum())
        refuse_rows(
            cells,
            bad[usual],
            f"has {{}} for {cells.name}, with the decimal mark {rare!r} where other rows have {usual!r}; use one",
        )
    return _Column(cells, dict(zip(MARKS, both.T, strict=True)), marks)


def _parse(cell: Any) -> tuple[tuple[float, float], str | None]:
    """The cell's value with a decimal point and with a decimal comma, and its currency."""
    if isinstance(cell, (Real, Decimal)) and not isinstance(cell, bool):
        return (float(cell), float(cell)), None
    text = unicodedata.normalize("NFKC", str(cell)).strip("' \u200b\u200e\u200f")
    if text in DASHES or text.lower() in EMPTY or re.fullmatch(rf"(?:{_CURRENCY}) *-|- *(?:{_CURRENCY})", text[:9]):
        nothing = math.nan if text.lower() in EMPTY else 0.0
        return (nothing, nothing), None
    match = _AMOUNT.fullmatch(" ".join(text.split())) if len(text) < 60 else None
    if match is None:
        return (math.inf, math.inf), None
    digits, sign = match["digits"], -1 if (match["sign"] + match["sign2"] + match["sign3"]).strip("+") else 1
    point, comma = (
        sign * float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", ".")) + 0.0
        if _SPELLINGS[mark].fullmatch(digits)
        else math.inf
        for mark in MARKS
    )
    return (point, comma), match["before"] or match["after"]
