import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report
from safebid_cli.page.render import write_page

NAMES = ["<script>alert(1)</script>", "日本", "=1+1", "{{ 7 * 7 }} & <b>"]
LIMITS = {"budget": 500.0, "min_roi": 4.0}


@pytest.fixture(scope="module")
def advised():
    history = read_report(ROOT / "docs" / "sample-report.csv").assign(subcampaign=NAMES * 28)
    return advise(history, **LIMITS), history


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        try:
            yield driver.chromium.launch(executable_path=installed)
        except playwright.Error as error:
            pytest.skip(f"no Chromium starts here; `playwright install chromium` gets one ({error.message[:80]})")


def test_it_sorts_and_searches_offline_and_names_stay_text(advised, browser, tmp_path):
    advice, history = advised
    path = write_page(advice, history, NAMES, tmp_path / "advice.html")
    page, events = browser.new_context(offline=True, viewport={"width": 390, "height": 800}).new_page(), []
    for event in ("pageerror", "dialog", "console", "request"):
        page.on(event, events.append)
    page.goto(path.as_uri())

    def shown():
        return page.locator("#changes tbody td:first-child").all_text_contents()

    assert shown() == advice.changes["subcampaign"].tolist()
    by_revenue = advice.changes.sort_values("revenue_change")["subcampaign"].tolist()
    for order in (by_revenue, by_revenue[::-1]):
        page.get_by_role("button", name="Revenue").click()
        assert shown() == order
    for text, found in (("日", NAMES[1:2]), ("<SCRIPT", NAMES[:1]), ("no such thing", [])):
        page.fill("#search", text)
        assert shown() == found
    assert [event.url for event in events if not event.url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") == 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_ten_thousand_changes_stay_under_five_megabytes(advised, tmp_path):
    advice, history = advised
    rows = pd.concat([advice.changes] * 2500, ignore_index=True)
    rows.loc[4:, "subcampaign"] = [f"{index} {'長' * 200}" for index in rows.index[4:]]
    rows["keyword"] = rows["campaign"] = rows["subcampaign"]
    rows.loc[4:, ["spend", "spend_change"]] = 0.0
    history = pd.concat([history, history[:2].assign(subcampaign=rows["subcampaign"][4:6].to_numpy())])
    curves = pd.concat([advice.curves, advice.curves[:2].assign(subcampaign=rows["subcampaign"][4:6].to_numpy())])
    path = write_page(replace(advice, subcampaigns=rows, curves=curves), history, [], tmp_path / "advice.html")
    text = path.read_text(encoding="utf-8")
    assert text.count("<tr><td>") == 10_000 and path.stat().st_size < 5e6
    assert not re.search(r"""(src|href)=["']?(?!["']|data:|#)""", text)


def test_a_plot_says_which_letters_no_font_has(safebid):
    report = pd.read_csv(ROOT / "docs" / "sample-report.csv")
    report.assign(Keyword=["a", "b", "c", "\U00013441 \U00018b00"] * 28).to_csv("report.csv", index=False)
    err = safebid("advise", "report.csv", "--budget", 500, "--min-roi", 4, "--plot", "curves.png")[2]
    assert "no installed font has all the letters of" in err


def test_another_font_is_found_for_letters_that_the_usual_one_lacks():
    from safebid_cli.figures.fonts import families_for

    families, missing = families_for(["shoes ⌖"])  # in a font that comes with Matplotlib, but not in its default
    assert len(families) == 2 and not missing
