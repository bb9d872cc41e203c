"""Prior covariances of a few kernels on one subcampaign's grid, computed by GPyTorch once and shared.

Such a set of tables is called a bank. A site is a distinct bid that has been played, on the grid or off it.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch

from safebid_agents.models.kernels import KernelRecipe
from safebid_agents.models.torch_state import own_torch_state
from safebid_gym.internal.checks import Floats, Ints

MAX_SHARED_BIDS = 512  # a longer grid's matrices are too large to keep
MAX_SHARED_GRIDS = 24


class Covariances(NamedTuple):
    """The prior covariances of the sites, under each kernel k.

    That of site i with bid q of the grid is table[k, rows[i], q]. That with site j is table[k, rows[i], cols[j]].
    """

    table: Floats
    rows: Ints
    cols: Ints


class Bank:
    def __init__(self, shapes: tuple[KernelRecipe, ...], grid: Floats, shared: bool) -> None:
        self.shapes, self.top = shapes, float(grid[-1]) or 1.0
        self.grid = scaled(grid)
        self._shared = shared and len(grid) <= MAX_SHARED_BIDS
        self.variance = _variance(shapes, self.grid.tobytes())  # (kernels, bids)

    def gram(self) -> Floats:
        """Each kernel's covariance between all bids of the grid: (kernels, bids, bids)."""
        return _gram(self.shapes, self.grid.tobytes())

    def at(self, bids: Floats, cells: Ints) -> Covariances:
        """The covariances of the sites `bids`. `cells` has each one's index in the grid, or −1 if it has none."""
        if self._shared and (len(cells) == 0 or cells.min() >= 0):
            return Covariances(self.gram(), cells, cells)
        sites, rows = np.where(cells >= 0, self.grid[cells], bids / self.top), np.arange(len(bids))
        table = _evaluate(self.shapes, sites, np.concatenate([self.grid, sites]))
        return Covariances(table, rows, rows + len(self.grid))

    def root(self, kernel: int) -> Floats:
        """A matrix R of few columns, with R Rᵀ the kernel's covariance on the grid."""
        return _root(self.shapes[kernel], self.grid.tobytes())


def make_banks(shapes: Sequence[tuple[KernelRecipe, ...]], grids: tuple[Floats, ...]) -> list[Bank]:
    """A bank per subcampaign. Past a few distinct grids the rest compute their rows on demand, to bound memory."""
    seen: dict[Hashable, int] = {}
    return [
        Bank(own, grid, seen.setdefault((own, scaled(grid).tobytes()), len(seen)) < MAX_SHARED_GRIDS)
        for own, grid in zip(shapes, grids, strict=True)
    ]


def scaled(grid: Floats) -> Floats:
    # Rounded, so that one grid in two currencies is one grid.
    return (grid / (float(grid[-1]) or 1.0)).round(13)


@lru_cache(maxsize=256)
def _kernel(shape: KernelRecipe) -> Any:
    return shape.build()


def _evaluate(shapes: tuple[KernelRecipe, ...], left: Floats, right: Floats, diag: bool = False) -> Floats:
    if len(left) == 0:
        return np.empty((len(shapes), 0, len(right)))
    with own_torch_state(), torch.no_grad():
        x1, x2 = torch.tensor(left)[:, None], torch.tensor(right)[:, None]
        return np.stack([_kernel(shape).forward(x1, x2, diag=diag).numpy() for shape in shapes])


@lru_cache(maxsize=MAX_SHARED_GRIDS)
def _gram(shapes: tuple[KernelRecipe, ...], grid: bytes) -> Floats:
    return _evaluate(shapes, np.frombuffer(grid), np.frombuffer(grid))


@lru_cache(maxsize=MAX_SHARED_GRIDS)
def _variance(shapes: tuple[KernelRecipe, ...], grid: bytes) -> Floats:
    return _evaluate(shapes, np.frombuffer(grid), np.frombuffer(grid), diag=True).clip(0)


@lru_cache(maxsize=512)
def _root(shape: KernelRecipe, grid: bytes) -> Floats:
    """`Bank.root`, by a pivoted Cholesky factorisation, which needs only a few rows of a smooth kernel."""
    bids, left = np.frombuffer(grid), _variance((shape,), grid)[0].copy()
    root = np.empty((len(bids), 0))
    while left.max() > 1e-12:
        pivot = left.argmax()
        column = (_evaluate((shape,), bids[pivot : pivot + 1], bids)[0, 0] - root @ root[pivot]) / np.sqrt(left[pivot])
        root, left = np.column_stack([root, column]), left - column**2
        left[pivot] = 0.0
    return root
