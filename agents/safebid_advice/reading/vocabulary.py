"""Column titles, in a form that can be compared.

A column's "role" is what it holds, such as "spend" or "bid". Platforms and languages give one role many titles.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeAlias

Titles: TypeAlias = Mapping[str, list[str]]  # for each role, the titles that it may have, in their `plain` form


def plain(title: object) -> str:
    """A title without case, accents, punctuation, or a currency in brackets."""
    text = re.sub(r"[(\[](?:[A-Za-z]{3}|[A-Za-z]{0,2}[^\w\s])[)\]]", "", str(title))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def merged(*vocabularies: Mapping[str, str]) -> dict[str, list[str]]:
    """One table of titles from several vocabularies, each of which maps a role to its titles, separated by commas."""
    titles: dict[str, list[str]] = {}
    for vocabulary in vocabularies:
        for role, listed in vocabulary.items():
            titles.setdefault(role, []).extend(map(plain, listed.split(", ")))
    return titles
