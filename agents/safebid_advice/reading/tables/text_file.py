"""From the bytes of a CSV or TSV file to its text."""

import re

import chardet

from safebid_gym import SafeBidError

# With more code pages to choose from, a few Western accents are taken for Baltic or Chinese letters.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "cp932")


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and what it was read as."""
    name = encoding or chardet.detect(data, max_bytes=len(data) + 1, include_encodings=ENCODINGS)["encoding"] or "utf-8"
    try:
        text = data.decode(name)
    except LookupError:
        raise SafeBidError(f"{name!r} is not a text encoding; try utf-8, utf-16 or cp1252") from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise SafeBidError(f"row {line} is not in {name}; save it as UTF-8, or pass another `encoding=`") from None
    if "\0" in text.rstrip("\0"):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise SafeBidError(
            f"row {line} holds a zero byte, so it is not plain text; save it as CSV, or pass `encoding=`"
        )
    read_as = "utf-8 text" if data.isascii() and b"\0" not in data else f"{name.lower().removesuffix('-sig')} text"
    if not encoding and "utf" not in read_as and (sample := re.search(r"[\w ]{0,20}[^\x00-\x7f][\w ]{0,20}", text)):
        read_as += f" (a guess: if {sample[0]!r} is garbled, pass `encoding=`)"
    return text.lstrip("\ufeff").rstrip("\0\x1a"), read_as
