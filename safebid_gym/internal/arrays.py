"""Files of plain arrays: NumPy's .npz, with a format and a version. They are never unpickled."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, atomic, read_bytes

HEADER_BYTES = 256  # more than NumPy writes before an array's numbers


class ArrayFile(NamedTuple):
    """One kind of such a file."""

    format: str
    version: int
    max_bytes: int  # also once unpacked
    description: str  # completes "it is not ..."

    def write(self, path: PathLike, arrays: Mapping[str, Any]) -> None:
        """Replace the file at once, and only with one that `read` takes."""
        named: dict[str, Any] = {"format": self.format, "version": self.version, **arrays}
        if any(np.asarray(array).dtype.hasobject for array in named.values()):
            raise SafeBidError(f"cannot write {path}: an array holds Python objects, which would be pickled")
        size = sum(np.asarray(array).nbytes + HEADER_BYTES for array in named.values())
        limits.check_limit(f"bytes for {path}", size, self.max_bytes)
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **named)

    def read(self, path: PathLike) -> dict[str, np.ndarray]:
        data = read_bytes(path, self.max_bytes)
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                size = sum(part.file_size for part in archive.infolist())
            limits.check_limit("bytes once unpacked", size, self.max_bytes)
            with np.load(io.BytesIO(data), allow_pickle=False) as file:
                arrays = {name: np.asarray(file[name]) for name in file.files}
        except SafeBidError as error:
            raise SafeBidError(f"{path}: {error}") from None
        except Exception:  # the archive, each compression and NumPy's header parser all have errors of their own
            raise self.damaged(path) from None
        if str(arrays.get("format")) != self.format or "version" not in arrays:
            raise self.damaged(path)
        if str(arrays["version"]) != str(self.version):
            raise SafeBidError(
                f"{path} has format version {arrays['version']}, and this release reads {self.version}; upgrade SafeBid"
            )
        return arrays

    def damaged(self, path: PathLike) -> SafeBidError:
        return SafeBidError(f"{path} is damaged, or is not {self.description}")
