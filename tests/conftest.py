import gc
import json
import os
import shutil
from pathlib import Path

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


@pytest.fixture
def case(safebid):
    """Runs `safebid advise` on a copy of a case's folder. Returns the JSON, a row per keyword, and the notes."""

    import pandas as pd

    def run(name, words):
        shutil.copytree(Path(__file__).parent / "data" / "accounts" / name, ".", dirs_exist_ok=True)
        status, out, err = safebid("advise", *words.split(), "--json")
        if status:
            return None, None, err
        advice = json.loads(out)
        rows = pd.DataFrame(advice["subcampaigns"]).set_index("subcampaign")
        return advice, rows.assign(change=rows["bid"].astype(float) / rows["today"].astype(float) - 1), err

    return run


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        try:
            yield driver.chromium.launch(executable_path=installed)
        except playwright.Error as error:
            pytest.skip(f"no Chromium starts here; `playwright install chromium` gets one ({error.message[:80]})")
