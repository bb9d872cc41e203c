"""The kinds of curve that the mixture chooses among. A knee is a share of the top bid."""

from safebid_agents.models.kernels import KernelRecipe, Shape

STRAIGHT = 100.0  # a knee so far out that the trend is a straight line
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


def is_rough(recipe: KernelRecipe) -> bool:
    return isinstance(recipe, Shape) and recipe.texture != "smooth"
