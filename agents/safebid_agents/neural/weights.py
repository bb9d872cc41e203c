"""The weights file: a NumPy .npz of plain arrays, with a format and a version. It is never unpickled."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from safebid_agents.neural.network import Network
from safebid_gym import SafeBidError
from safebid_gym.internal.arrays import ArrayFile
from safebid_gym.internal.files import PathLike

SHIPPED = Path(__file__).with_name("weights.npz")
MAX_BYTES = 16_000_000  # also once unpacked
FILE = ArrayFile("safebid-neural", 1, MAX_BYTES, "a weights file as `safebid train` writes it")


def save_weights(network: Network, path: PathLike, more: Mapping[str, np.ndarray] | None = None) -> None:
    """Write the network's weights, with any `more` arrays that a checkpoint needs."""
    arrays: dict[str, Any] = {name: tensor.numpy() for name, tensor in network.state_dict().items()} | dict(more or {})
    FILE.write(path, arrays)


def load_network(path: PathLike) -> Network:
    arrays = FILE.read(path)
    with torch.random.fork_rng(devices=[]):  # its first weights are drawn, and must not use up the user's draws
        network = Network()
    for name, tensor in network.state_dict().items():
        given = arrays.get(name, np.empty(0))
        if given.shape != tensor.shape or given.dtype.kind != "f" or not np.abs(given).max() < 1e6:
            raise SafeBidError(f"{path} is damaged: {name} must be finite numbers of shape {tuple(tensor.shape)}")
        tensor.copy_(torch.from_numpy(given.astype(np.float32)))
    return network
