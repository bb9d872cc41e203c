"""The kinds of curve that the mixture chooses among."""

from dataclasses import dataclass

import numpy as np

from safebid_agents.models.kernels import KernelRecipe, Shape
from safebid_agents.models.mixture.sites import USUAL_BID, Sites
from safebid_agents.posterior import SPEND
from safebid_agents.tables import spending_level

STRAIGHT = 100.0  # a knee so far out that the warp is a line
SHAPES: tuple[KernelRecipe, ...] = (
    # Saturating early, midway and late, as in the paper.
    Shape("smooth", knee=0.15, length=1.0),
    Shape("smooth", knee=0.3, length=0.7),
    Shape("smooth", knee=0.6, length=0.35),
    # S-shaped, as in auctions.
    Shape("smooth", knee=0.15, length=0.5, steepness=3),
    Shape("smooth", knee=0.35, length=0.5, steepness=3),
    # Ramps, and steps.
    Shape("kinked", knee=STRAIGHT, length=0.4),
    Shape("kinked", knee=0.25, length=0.5, steepness=3, jitter=0.015),
    Shape("kinked", knee=STRAIGHT, length=0.12, wiggle=0.25, jitter=0.02),
    Shape("rough", knee=STRAIGHT, wiggle=0.7),
)
RUNG = 1.25  # price levels are rounded to powers of this, so that their kernels' tables can be kept


def shapes_around(level: float) -> tuple[KernelRecipe, ...]:
    """The fixed shapes, and cliffs of bunched rivals at the account's price level, which may lie anywhere."""
    knees = level / RUNG, level, level * RUNG
    return SHAPES + tuple(Shape("kinked", knee=knee, length=0.5, steepness=9, jitter=0.015) for knee in knees)


@dataclass(frozen=True)
class Fixed:
    """The same kernels at any price level."""

    kernels: tuple[KernelRecipe, ...]

    def __call__(self, level: float) -> tuple[KernelRecipe, ...]:
        return self.kernels


def price_level(sites: Sites) -> float:
    """As a share of the top bid."""
    share = spending_level(sites.shares, sites.counts * sites.means[:, SPEND], USUAL_BID)
    return float(RUNG ** np.round(np.log(share) / np.log(RUNG)))


def is_irregular(recipe: KernelRecipe) -> bool:
    return isinstance(recipe, Shape) and recipe.texture != "smooth"
