import os
from pathlib import Path

import pytest

from safebid_gym.errors import WriteError
from safebid_gym.internal import files


def write(path):
    with files.atomic(path) as scratch:
        scratch.write_text("new")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_is_replaced_through_a_link_in_the_home_folder_and_keeps_its_mode(tmp_path, monkeypatch, mode):
    monkeypatch.setenv("HOME", str(tmp_path))
    real, link = tmp_path / "real", tmp_path / "link"
    link.symlink_to(real)
    write("~/link")
    real.write_text("old")
    real.chmod(mode)
    write("~/link")
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == mode


@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir, lambda path: path.symlink_to(path)])
def test_only_a_regular_file_is_replaced(tmp_path, make):
    make(tmp_path / "odd")
    with pytest.raises(WriteError, match="cannot write"):
        write(tmp_path / "odd")
    assert os.listdir(tmp_path) == ["odd"]


def test_a_batch_that_fails_at_its_last_file_puts_the_others_back(tmp_path, monkeypatch):
    for name in ("first", "last"):
        (tmp_path / name).write_text("old")

    def replace(scratch, target, real=Path.replace):
        if target.name == "last":
            raise PermissionError(13, "it is open in a spreadsheet")
        return real(scratch, target)

    monkeypatch.setattr(Path, "replace", replace)
    with files.Batch() as batch, pytest.raises(WriteError, match="last: it is open"):
        for name in ("first", "new", "last"):
            batch.staged(tmp_path / name).write_text("new")
        batch.commit()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"first": "old", "last": "old"}


def test_a_lock_holds_under_any_name_of_the_file_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LOCK_SECONDS", 0)
    (tmp_path / "link").symlink_to(tmp_path / "log")
    with files.Batch() as one, files.Batch() as other:
        one.lock([tmp_path / "log"])
        with pytest.raises(WriteError, match="another run"):
            other.lock([tmp_path / "link"])
    assert os.listdir(tmp_path) == ["link"]
