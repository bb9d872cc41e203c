"""Names cut to fit a column."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable


def short_names(names: Iterable[str], longest: int) -> dict[str, str]:
    """Each name, cut to about `longest` characters. Names that differ stay different, and keep the part that does."""
    alike = defaultdict(list)
    for name in set(names):
        alike[_shortened(name, longest)].append(name)
    short = {}
    for text, group in alike.items():
        start = _shared_length(group)
        start = max(group[0].rfind(" ", 0, start) + 1, start - longest // 3)
        end = _shared_length([name[start:][::-1] for name in group])
        head = group[0][:start] if start <= longest // 3 else f"{group[0][: longest // 3]}…"
        for name in group:
            stop = max(len(name) - end, start + longest - len(head) - 1)
            short[name] = text if len(group) == 1 else head + name[start:stop] + "…" * (stop < len(name))
    uses = Counter(short.values())
    return {name: text if uses[text] == 1 else name for name, text in short.items()}


def _shared_length(texts: list[str]) -> int:
    return len(os.path.commonprefix(texts))  # noqa: RUF071, as these are not paths


def _shortened(text: str, longest: int) -> str:
    """The middle goes, since names often differ only at their ends."""
    tail = (longest - 1) // 3
    return text if len(text) <= longest else f"{text[: longest - 1 - tail]}…{text[-tail:]}"
