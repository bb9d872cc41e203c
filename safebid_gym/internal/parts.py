"""Working through a large table in parts, which bounds the memory and fits the processor's cache."""

CELLS_AT_ONCE = 4000


def in_parts(length: int, cells_in_each: int, most: int = CELLS_AT_ONCE) -> list[slice]:
    """Slices of an axis of this `length`. Each has about `CELLS_AT_ONCE` cells, and at `most` so many entries.

    Examples:
        >>> in_parts(5, 2000)
        [slice(0, 2, None), slice(2, 4, None), slice(4, 6, None)]
    """
    size = min(max(CELLS_AT_ONCE // cells_in_each, 1), most)
    return [slice(start, start + size) for start in range(0, length, size)]
