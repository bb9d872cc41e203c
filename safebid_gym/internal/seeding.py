"""The generators that envs draw from."""

import numpy as np
from gymnasium.utils import seeding


def detached(rng: np.random.Generator) -> np.random.Generator:
    """Move a freshly seeded generator far along, so that an agent's `default_rng(seed)` does not replay the market."""
    rng.bit_generator.advance(1 << 100)  # type: ignore[attr-defined]
    return rng


def env_generator(seed: int | None) -> tuple[np.random.Generator, int]:
    """An env's generator after `reset(seed=seed)`, and the seed that gives it again."""
    rng, used = seeding.np_random(seed)
    return detached(rng), used
