"""Dates that spell out their month, in seven languages."""

import re
from functools import cache

from safebid_advice.reading.vocabulary import plain

LOCALES = ("en_US", "en_GB", "de_DE", "de_AT", "fr_FR", "es_ES", "pt_BR", "it_IT", "nl_NL")
FILLERS = {"de", "del", "of", "the", "le", "il", "den", "st", "nd", "rd", "th", "er", "o"}


@cache
def _names() -> tuple[dict[str, int], set[str]]:
    """A mapping from months' names to their numbers, and the set of weekdays' names."""
    from babel.dates import get_day_names, get_month_names

    months, weekdays = {"mrz": 3}, set()  # Excel's German March
    for locale in LOCALES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                months |= {plain(name): number for number, name in get_month_names(width, context, locale).items()}
                weekdays |= {
                    plain(part) for name in get_day_names(width, context, locale).values() for part in name.split("-")
                }
    return months, weekdays


def spelt_out(text: str) -> dict[str, tuple[str, str, str]]:
    """The year, month and day under each order that `text` may have. It must have no time of day."""
    months, weekdays = _names()
    tokens = [plain(token) for token in re.findall(r"[0-9]+|[^\W\d_]+", text)]
    named = [at for at, token in enumerate(tokens) if token in months]
    numbers = [at for at, token in enumerate(tokens) if token.isdigit()]
    if not named or len(numbers) != 2:
        return {}
    month_at = named[-1]  # the last match, since "mar" can also mean Tuesday and a weekday comes before the month
    others = {token for at, token in enumerate(tokens) if at != month_at and at not in numbers}
    if not others <= weekdays | FILLERS:
        return {}
    first, second, month = tokens[numbers[0]], tokens[numbers[1]], str(months[tokens[month_at]])
    day_first, year_first = (second, month, first), (first, month, second)
    if len(first) == 4:
        return dict.fromkeys(("dmy", "mdy", "ymd"), year_first)
    if len(second) == 4 or month_at < numbers[0]:
        return dict.fromkeys(("dmy", "mdy", "ymd"), day_first)
    return {"dmy": day_first, "mdy": day_first, "ymd": year_first}
