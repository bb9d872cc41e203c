import importlib
import sys

import pytest

from safebid_gym.internal import notices


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a module of the user's, and load it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(notices, "_said", set())  # each test hears its own notes
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(name, code, load=True):
        (tmp_path / f"{name}.py").write_text(code)
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module(name)) if load else None

    yield run
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)
