import gc
import os

import pytest
from hypothesis import settings

# The matrices are small, and the tests run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """torch and its kin load millions of objects, which every garbage collection would go through again."""
    gc.freeze()


@pytest.fixture
def safebid(capsys, tmp_path, monkeypatch):
    """Run the command in a scratch folder. Returns (exit status, standard output, standard error)."""
    from safebid_cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run
