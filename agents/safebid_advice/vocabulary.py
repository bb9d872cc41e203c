"""Column titles, in a form that can be compared."""

import re
import unicodedata
from collections.abc import Mapping
from typing import TypeAlias

Titles: TypeAlias = Mapping[str, list[str]]  # per role, in their `plain` form


def plain(title: object) -> str:
    """A title without case, accents, punctuation, or a currency in brackets."""
    text = re.sub(r"[(\[](?:[A-Za-z]{3}|[A-Za-z]{0,2}[^\w\s])[)\]]", "", str(title))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def merged(*vocabularies: Mapping[str, str]) -> dict[str, list[str]]:
    titles: dict[str, list[str]] = {}
    for vocabulary in vocabularies:
        for role, listed in vocabulary.items():
            titles.setdefault(role, []).extend(map(plain, listed.split(", ")))
    return titles
