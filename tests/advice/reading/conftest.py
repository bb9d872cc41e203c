import shutil
from pathlib import Path

import pytest

from oracles import ROOT
from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.checks import checked_history
from safebid_cli import read_report


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Copies a case's files to the working folder, with each (file, old, new) text replaced."""
    monkeypatch.chdir(tmp_path)

    def copy(name, *edits):
        shutil.copytree(ROOT / "tests" / "data" / "accounts" / name, ".", dirs_exist_ok=True)
        for file, old, new in edits:
            data = Path(file).read_bytes()
            text = data.decode("utf-16" if data.startswith(b"\xff\xfe") else "utf-8")
            assert old in text
            Path(file).write_text(text.replace(old, new), encoding="utf-8", newline="")

    return copy


@pytest.fixture
def account(files):
    """Reads files in the working folder as `advise` does."""
    return lambda path="report.csv", **options: account_of(checked_history(read_report(path, **options)))
