"""The weights file: a NumPy .npz of plain arrays, with a format and a version. It is never unpickled."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from safebid_agents.neural.network import Network
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, atomic, read_bytes

FORMAT = "safebid-neural"
VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")
MAX_BYTES = 16_000_000  # also once unpacked


def save_weights(network: Network, path: PathLike, more: Mapping[str, np.ndarray] | None = None) -> None:
    """Write the network's weights, with any `more` arrays that a checkpoint needs."""
    arrays: dict[str, Any] = {name: tensor.numpy() for name, tensor in network.state_dict().items()} | dict(more or {})
    with atomic(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format=FORMAT, version=VERSION, **arrays)


def read_arrays(path: PathLike) -> dict[str, np.ndarray]:
    data = read_bytes(path, MAX_BYTES)
    foreign = f"{path} is damaged, or is not a weights file as `safebid train` writes it"
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_limit("bytes once unpacked", sum(part.file_size for part in archive.infolist()), MAX_BYTES)
        with np.load(io.BytesIO(data), allow_pickle=False) as file:
            arrays = {name: np.asarray(file[name]) for name in file.files}
    except SafeBidError as error:
        raise SafeBidError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, RuntimeError, MemoryError):
        raise SafeBidError(foreign) from None
    if str(arrays.get("format")) != FORMAT:
        raise SafeBidError(foreign)
    if str(arrays.get("version")) != str(VERSION):
        raise SafeBidError(f"{path} has format version {arrays.get('version')}, and this release reads {VERSION}")
    return arrays


def load_network(path: PathLike) -> Network:
    arrays = read_arrays(path)
    with torch.random.fork_rng(devices=[]):  # its first weights are drawn, and must not use up the user's draws
        network = Network()
    for name, tensor in network.state_dict().items():
        given = arrays.get(name, np.empty(0))
        if given.shape != tensor.shape or given.dtype.kind != "f" or not np.abs(given).max() < 1e6:
            raise SafeBidError(f"{path} is damaged: {name} must be finite numbers of shape {tuple(tensor.shape)}")
        tensor.copy_(torch.from_numpy(given.astype(np.float32)))
    return network
