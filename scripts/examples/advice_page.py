"""Run the tutorial "From a download to an upload", and record its output and the picture of its page.

Run it from the repository's root. It needs Playwright and Chromium.
"""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from safebid_cli.main import main

TUTORIAL = Path("docs/tutorials/download-to-upload.md")
PICTURE = Path("docs/images/page.png")

if __name__ == "__main__":
    manual = TUTORIAL.read_text(encoding="utf-8")
    command = re.findall(r"safebid (advise docs/.*)", manual)[0].split()
    words = [str(Path(word).absolute()) if word.startswith("docs/") else word for word in command]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
            if status := main(words):
                raise SystemExit(status)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 1380})
        page.goto(Path(folder, "advice.html").as_uri())
        page.locator("#changes tbody button").first.click()
        page.screenshot(path=PICTURE)
    recorded = re.sub(r"(?s)(?<=```text\n).*?(?=```)", lambda _: output.getvalue(), manual, count=1)
    TUTORIAL.write_text(recorded, encoding="utf-8")
