"""Torch's random numbers for one agent."""

from typing import Any

import torch

from safebid_agents.models.torch_state import LOCK


class OwnRandomness:
    """A context in which torch draws from this agent's own stream. The global stream is restored on leaving it.

    Users' kernels and models draw from torch's one generator, which would make a run depend on those before it.
    """

    def __init__(self, seed: int) -> None:
        seed = hash(seed or 0) % 2**63
        self._state = torch.Generator().manual_seed(seed).get_state()

    def __enter__(self) -> None:
        LOCK.acquire()
        self._swap()

    def __exit__(self, *_: Any) -> None:
        self._swap()
        LOCK.release()

    def _swap(self) -> None:
        other = torch.get_rng_state()
        torch.set_rng_state(self._state)
        self._state = other
