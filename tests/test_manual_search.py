"""The built manual's search, in a real browser."""

import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from oracles import ROOT


@pytest.fixture
def address(tmp_path):
    """The search runs in a web worker, which browsers refuse to pages opened from a folder."""
    pytest.importorskip("material")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path], cwd=ROOT, check=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.slow
def test_flags_and_dotted_names_are_found(browser, address):
    for words, found_on in (("--budget", "command.html"), ("safebid_gym.evaluate", "reference/gym.html")):
        page = browser.new_page()
        page.goto(address)
        page.locator(".md-search__input").click()
        page.get_by_text("Type to start searching").wait_for()
        page.keyboard.type(words)
        results = page.locator(f".md-search-result__link[href*='{found_on}']")
        results.first.wait_for(state="attached")
        assert results.count()
