"""Turning users' numbers and tables into checked ones."""

import math
from collections.abc import Iterable
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import limits

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


def number(name: str, value: Any, *, positive: bool = False, below: float = limits.MAX_VALUE) -> float:
    """A finite number in [0, below), or in (0, below) if `positive`."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise SafeBidError(f"{name} must be a number, got {value!r}")
    if value != value:
        raise SafeBidError(f"{name} is NaN")
    if value < 0 or (positive and value == 0):
        raise SafeBidError(f"{name} must be {'positive' if positive else 'zero or more, not negative'}, got {value}")
    if not value < below:
        raise SafeBidError(f"{name} must be {'finite and ' if value == math.inf else ''}below {below:g}, got {value}")
    return float(value)


def budget(value: Any) -> float:
    """A positive number, or infinity for no budget."""
    return math.inf if isinstance(value, Real) and value == math.inf else number("budget", value, positive=True)


def whole_number(name: str, value: Any, *, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or int(value) < least:
        raise SafeBidError(f"{name} must be a whole number, at least {least}, got {value!r}")
    if int(value) > most:
        raise SafeBidError(f"{name} is {value:,}, and the limit is {most:,}")
    return int(value)


def seeds(given: int | Iterable[int]) -> list[int]:
    """The seeds given, or so many from 0."""
    if isinstance(given, Iterable):
        return distinct_seeds("seeds", given, limits.MAX_SEEDS)
    return list(range(whole_number("seeds", given, most=limits.MAX_SEEDS)))


def distinct_seeds(name: str, values: Iterable[int], most: int) -> list[int]:
    """At least one seed and at most `most`, read no further than that."""
    listed = list(islice(values, most + 1))
    if not 0 < len(listed) <= most:
        raise SafeBidError(f"{name} must hold at least one seed, and the limit is {most:,}")
    listed = [whole_number(f"a seed in {name}", seed, least=0, most=2**63 - 1) for seed in listed]
    if len(set(listed)) < len(listed):
        raise SafeBidError(f"{name} holds a seed twice, which would count its market double")
    return listed


def floats(name: str, values: Any) -> Floats:
    """An array of numbers, uncopied where possible. Text is refused, not parsed."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iuf" or (array.dtype.kind == "O" and not any(isinstance(v, str) for v in array.flat)):
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise SafeBidError(f"{name} must hold only numbers")


def per_subcampaign(name: str, values: Any, count: int) -> Floats:
    """One non-negative number per subcampaign, from one number or a list of them."""
    if type(values) is float:
        return frozen(np.full(count, number(name, values)))
    array = floats(name, values)
    if array.shape not in ((), (count,)):
        raise SafeBidError(f"{name} needs one number, or one per subcampaign ({count}); got shape {array.shape}")
    array = np.full(count, array)
    is_valid = (array >= 0) & (array < limits.MAX_VALUE)
    if np.count_nonzero(is_valid) < count:
        number(f"{name} of subcampaign {is_valid.argmin()}", float(array[is_valid.argmin()]))
    return frozen(array)


def table(name: str, rows: Any) -> tuple[Floats, Ints]:
    """Finite rows of any lengths as (one array padded with each row's last value, the lengths)."""
    try:
        count = len(rows)
        limits.check_limit("subcampaigns", count, limits.MAX_SUBCAMPAIGNS)
        if hasattr(rows, "to_numpy"):
            rows = rows.to_numpy()
        square = isinstance(rows, np.ndarray) and rows.ndim == 2
        lengths = [rows.shape[1]] * count if square else [len(row) for row in rows]
    except (TypeError, OverflowError):
        raise SafeBidError(f"{name} must be a list of lists: one row per subcampaign, one value per bid") from None
    if count == 0 or min(lengths) == 0:
        raise SafeBidError(f"{name} is empty: it needs at least one subcampaign, and one bid in each")
    width = max(lengths)
    limits.check_limit("bids in one subcampaign", width, limits.MAX_BIDS)
    limits.check_limit("table cells (subcampaigns × bids)", count * width, limits.MAX_CELLS)
    if square:
        padded = np.ascontiguousarray(floats(name, rows))
    else:
        padded = np.empty((count, width))
        for index, row in enumerate(rows):
            values = floats(name, row)
            if values.ndim != 1:
                raise SafeBidError(f"{name} must have two dimensions: subcampaigns and bids")
            padded[index, : len(values)] = values
            padded[index, len(values) :] = values[-1]
    if not np.isfinite(padded).all():
        refuse_cells(name, ~np.isfinite(padded), "is NaN or infinite")
    return padded, np.array(lengths, dtype=np.int64)


def amounts_table(name: str, rows: Any) -> tuple[Floats, Ints]:
    """A private, read-only `table` of non-negative values."""
    padded, lengths = table(name, rows)
    refuse_cells(name, padded < 0, "is negative")
    refuse_cells(name, padded >= limits.MAX_VALUE, f"is past the limit of {limits.MAX_VALUE:g}")
    return frozen(padded.copy()), frozen(lengths)


def refuse_cells(name: str, bad: NDArray[np.bool_], problem: str) -> None:
    if bad.any():
        row, column = np.unravel_index(bad.argmax(), bad.shape)
        raise SafeBidError(f"{name} of subcampaign {row}, at bid index {column}, {problem}")


def same_shape(name: str, lengths: Ints, other_name: str, other: Ints) -> None:
    if len(lengths) != len(other):
        detail = f"{len(lengths)} subcampaigns against {len(other)}"
    elif (differs := lengths != other).any():
        row = differs.argmax()
        detail = f"subcampaign {row} has {lengths[row]} values against {other[row]}"
    else:
        return
    raise SafeBidError(f"{name} and {other_name} have unequal shapes: {detail}")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
