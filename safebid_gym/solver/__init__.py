"""Choosing one bid per subcampaign under a budget and an ROI floor, given tables."""

from safebid_gym.solver.exact import solve
from safebid_gym.solver.grid import solve_on_grid
from safebid_gym.solver.problem import Allocation

__all__ = ["Allocation", "solve", "solve_on_grid"]
