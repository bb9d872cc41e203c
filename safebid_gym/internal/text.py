"""Plain-text tables that keep users' text as text."""

import unicodedata
from collections.abc import Sequence


def printable(text: str) -> str:
    """`text` with line breaks, terminal escapes and other control characters spelt out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - _width(cell))
        return cell + space if column < left else space + cell

    return "\n".join("  ".join(padded(column, cell) for column, cell in enumerate(row)).rstrip() for row in cells)


def money(amount: float) -> str:
    """An amount with a useful number of digits in any currency."""
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.2f}" if abs(amount) >= 1 else f"{amount:.3g}"


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
