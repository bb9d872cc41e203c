"""Column titles, in a form that can be compared.

A column's "role" is what it holds, such as "spend" or "bid". Platforms and languages give one role many titles.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

Titles: TypeAlias = Mapping[str, list[str]]  # for each role, the titles that it may have, in their `plain` form


@dataclass(frozen=True)
class Layout:
    titles: tuple[str, ...]
    roles: dict[str, int]  # the index of each role's column
    segments: tuple[int, ...]  # the columns, such as the device, that split a subcampaign's day into several rows

    def title(self, role: str) -> str:
        return self.titles[self.roles[role]]

    def describe(self) -> str:
        return ", ".join(f"{self.title(role)!r} as {role}" for role in self.roles)

    def unused(self, usual: list[str]) -> str | None:
        """The title of a column that has one of the `usual` titles but was given no role, if there is one."""
        free = (title for at, title in enumerate(self.titles) if at not in self.roles.values())
        return next((title for title in free if plain(title) in usual), None)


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
