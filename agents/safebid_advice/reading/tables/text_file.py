"""From the bytes of a CSV or TSV file to its text."""

import codecs
import re

from safebid_gym import SafeBidError
from safebid_gym.internal.files import decode_marked

MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "big5",
    "mac_roman",
    "cp850",
]


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and what it was read as."""
    guessed = False
    if encoding is None and not data.startswith(MARKS):
        encoding, guessed = _unmarked(data)
    try:
        text = decode_marked(data) if encoding is None else data.decode(encoding)
    except LookupError:
        raise SafeBidError(f"{encoding!r} is not a text encoding; try utf-8, utf-16 or cp1252") from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        expected = encoding or "what its byte-order mark says"
        raise SafeBidError(f"row {line} is not in {expected}; save it as UTF-8, or pass another --encoding") from None
    if "\0" in text.rstrip("\0"):
        line = text.count("\n", 0, text.index("\0")) + 1
        raise SafeBidError(f"row {line} holds a zero byte, so it is not plain text; save it as CSV, or pass --encoding")
    read_as = encoding or ("utf-8" if data.startswith(codecs.BOM_UTF8) else "Unicode, by its byte-order mark")
    if guessed and (sample := re.search(r"[\w ]{0,20}[^\x00-\x7f][\w ]{0,20}", text)):
        read_as += f" (a guess: if {sample[0]!r} is garbled, pass --encoding)"
    return text.lstrip("\ufeff").rstrip("\0\x1a"), read_as


def _unmarked(data: bytes) -> tuple[str, bool]:
    """The encoding of a file that has no byte-order mark, and whether that is a guess."""
    start = data[:4000]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 8:
            return name, False
    as_utf8 = data.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    # A file that is mostly valid UTF-8 counts as UTF-8, so that the error names the row with the stray byte.
    if _decodes(data, "utf-8") or len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > 3 * broken:
        return "utf-8", False
    # Isolated non-ASCII bytes are nearly always Western accents, which detectors judge badly. Other scripts give runs
    # of such bytes.
    if _decodes(data, "cp1252") and not re.search(rb"[\xa1-\xff]{3}|(?:[\x81-\x9f].){3}", data):
        return "cp1252", True
    from charset_normalizer import from_bytes

    words = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", data[:1_000_000]) if not cell.isascii())
    best = from_bytes(b" ".join(words), cp_isolation=CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding, True


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
