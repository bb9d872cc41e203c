"""Fonts for users' own words, which may be in any script."""

from collections.abc import Iterable

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font


def families_for(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """The usual font, then installed ones with the letters that it lacks; and the letters that none has."""
    families = list(matplotlib.rcParams["font.family"])
    missing = _lacking(font_manager.findfont(font_manager.FontProperties()), set("".join(texts)))
    known = {font.fname for font in font_manager.fontManager.ttflist}
    # The system is asked too, since Matplotlib's own list is as old as its cache.
    paths = sorted(known | set(font_manager.findSystemFonts()), key=_plainest_first) if missing else []
    for path in paths:
        if missing and "lastresort" not in path.lower() and (still := _lacking(path, missing)) != missing:
            if path not in known:
                font_manager.fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
            missing = still
    return families, missing


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    return "Regular" not in path, "Sans" not in path, path


def _lacking(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return letters
    return {letter for letter in letters if not (font.scalable and font.get_char_index(ord(letter)))}
