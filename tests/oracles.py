"""Independent references: brute force, HiGHS and a textbook GP."""

import json
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is reference data kept outside the project, and is absent")
    return path


def optima_by_highs():
    """Of the paper's twelve markets, each proved with no gap."""
    return json.loads((ROOT / "tests" / "data" / "paper-optima.json").read_text())


def brute_force(revenue, spend, budget, min_roi, objective=None):
    def totals(rows):
        return reduce(np.add.outer, [np.asarray(row, dtype=float) for row in rows])

    earned, paid = totals(revenue), totals(spend)
    feasible = (paid <= budget) & (earned >= min_roi * paid)
    return (earned if objective is None else totals(objective))[feasible].max() if feasible.any() else None


def textbook_gp(kernel, x, y, noise_variance, grid):
    gram = kernel(x[:, None], x[None]) + np.diag(np.broadcast_to(noise_variance, x.shape))
    cross = kernel(x[:, None], grid[None])
    solved = np.linalg.solve(gram, cross)
    return solved.T @ y, np.sqrt(np.maximum(kernel(grid, grid) - (cross * solved).sum(axis=0), 0))
