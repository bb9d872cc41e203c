"""Reading and writing users' files safely."""

import hashlib
import itertools
import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from safebid_gym.errors import SafeBidError, WriteError

PathLike: TypeAlias = str | os.PathLike[str]

LOCK_SECONDS = 30
NAME_BYTES = 200  # file systems allow 255


def local_path(path: PathLike) -> Path:
    """With `~` expanded. A URL is refused, or it would become a local folder with a strange name."""
    if re.match(r"[A-Za-z][\w+.-]+:[/\\]", os.fspath(path)):
        raise SafeBidError(f"{path} is a URL, and SafeBid uses only local files; give a path, or mount that store")
    return Path(os.path.expanduser(path))


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is completely written.

    `~` is expanded, a symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    with _naming(path):
        scratch = _scratch_for(path, ".tmp")
        try:
            yield scratch
            _replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


class Batch(ExitStack):
    """Several files that are replaced as by `atomic`, either all or none. Leaving the context discards the rest."""

    def __init__(self) -> None:
        super().__init__()
        self.scratches: dict[Path, Path] = {}

    def staged(self, path: Path) -> Path:
        """Where to write `path` until the `commit`. It has the same suffix."""
        self.scratches[path] = self._scratch(path)
        return self.scratches[path]

    def lock(self, paths: list[Path]) -> None:
        """Keep other batches from these files until the context is left."""
        # This kind of lock removes its file, and works on network drives.
        from filelock import SoftFileLock, Timeout

        locks = {target.with_name(f".{target.name[:60]}.lock"): target for target in map(_target, paths)}
        for lock, target in sorted(locks.items()):  # in one order, so that two runs never wait for each other
            with _naming(target):
                try:
                    self.enter_context(SoftFileLock(lock, timeout=LOCK_SECONDS))
                except Timeout:
                    raise WriteError(f"another run is writing {target}; if none is, remove {lock}") from None

    def commit(self) -> None:
        with ExitStack() as undo:
            # New files go first, so that a copy of an old file is in place before that is replaced.
            for path, scratch in sorted(self.scratches.items(), key=lambda item: _target(item[0]).exists()):
                with _naming(path):
                    target = _target(path)
                    old = shutil.copyfile(target, self._scratch(path)) if target.exists() else None
                    _replace(scratch, path)
                undo.callback(_restore, old, target)
            undo.pop_all()

    def _scratch(self, path: Path) -> Path:
        with _naming(path):
            scratch = _scratch_for(path, path.suffix)
        self.callback(scratch.unlink, missing_ok=True)
        return scratch


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}") from None


def _target(path: PathLike) -> Path:
    return Path(os.path.realpath(local_path(path)))


def _scratch_for(path: PathLike, suffix: str) -> Path:
    target = _target(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.parent / f".{uuid.uuid4().hex}{suffix}"
    if os.path.lexists(target):
        if not target.is_file():
            raise OSError("it is a directory" if target.is_dir() else "it is not a regular file")
        scratch.touch(0o600)  # the file may be private, so its new content is never readable by others
    return scratch


def _replace(scratch: Path, path: PathLike) -> None:
    target = _target(path)
    with scratch.open("rb+") as written:
        os.fsync(written.fileno())
    if target.exists():
        old = target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError, AttributeError):  # only root may give a file away, and Windows has no `chown`
                os.chown(scratch, *owner)
        with suppress(PermissionError):  # some file systems have no modes
            scratch.chmod(stat.S_IMODE(old.st_mode))
    scratch.replace(target)


def _restore(old: Path | None, target: Path) -> None:
    with _naming(target):
        if old is None:
            target.unlink()
        else:
            _replace(old, target)


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(local_path(path), "rb") as file:
            # A pipe or device reports no size, so the read is bounded too.
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except OSError as error:
        raise SafeBidError(f"cannot read {path}: {error.strerror}") from None
    raise SafeBidError(f"{path} is too large: the limit is {limit / 1e6:g} MB")


def decode_marked(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8."""
    if data[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return data.decode("utf-32")
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def file_name(text: str) -> str:
    """`text` as one harmless path component. One that must be cut keeps both ends, and gains a hash."""
    name = "".join(c if c.isalnum() or c in "-_.=," else "_" for c in text).strip("._") or "unnamed"
    data = name.encode()
    if len(data) <= NAME_BYTES:
        return name
    head, tail = (part.decode(errors="ignore") for part in (data[:120], data[-70:]))
    return f"{head}-{hashlib.sha256(data).hexdigest()[:8]}-{tail}"


def file_names(texts: Iterable[str]) -> dict[str, str]:
    """The `file_name` of each text, numbered where two would be alike, also if case is ignored."""
    names: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        taken, name = {one.lower() for one in names.values()}, file_name(text)
        names[text] = next(one for one in numbered(name) if one.lower() not in taken)
    return names


def numbered(name: str) -> Iterator[str]:
    """`name`, `name-2`, `name-3` and so on."""
    return (name if number == 1 else f"{name}-{number}" for number in itertools.count(1))


def set_aside(folder: Path, names: Iterable[str]) -> Path:
    """Copy those of these files and folders that exist to a new `replaced-N` in `folder`, and return that."""
    aside = next(path for number in itertools.count(1) if not (path := folder / f"replaced-{number}").exists())
    with _naming(aside):
        aside.mkdir()
        for path in (folder / name for name in names):
            if path.exists():
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, aside / path.name)
    return aside


def make_folder(path: PathLike) -> Path:
    folder = local_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SafeBidError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise SafeBidError(f"cannot write to the folder {folder}")
    return folder
