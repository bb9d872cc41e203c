import re
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.accounts import large_report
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


def test_it_sorts_and_searches_offline_and_names_stay_text(advised, browser, tmp_path):
    advice, history = advised
    path = write_page(advice, history, NAMES, tmp_path / "advice.html")
    page, events = browser.new_context(offline=True, viewport={"width": 390, "height": 800}).new_page(), []
    for event in ("pageerror", "dialog", "console", "request"):
        page.on(event, events.append)
    page.goto(path.as_uri())

    def shown():
        return page.locator("#changes tbody tr:visible td:first-child").all_text_contents()

    first_order = shown()
    assert first_order == advice.changes["subcampaign"].tolist()
    by_revenue = advice.changes.sort_values("revenue_change")["subcampaign"].tolist()
    for order in (by_revenue, by_revenue[::-1], first_order):
        page.get_by_role("button", name="Revenue").click()
        assert shown() == order
    for text, found in (("日", NAMES[1:2]), ("<SCRIPT", NAMES[:1]), ("changed  7", NAMES[3:]), ("no such thing", [])):
        page.fill("#search", text)
        assert shown() == found
    assert [event.url for event in events if not event.url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") == 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.fixture(scope="module")
def whole_account(tmp_path_factory):
    """Seventy keywords in seven campaigns. One is paused, and one has no known bid."""
    history = large_report(70, 14)
    number = history["subcampaign"].str.extract(r"(\d+)")[0].astype(int)
    history = history.assign(campaign="Campaign " + (number % 7).astype(str), paused=number == 1)
    history["bid"] = history["bid"].mask(number == 2)
    advice = advise(history, 2500, 4, hold=["subcampaign-3"])
    return advice, write_page(advice, history, [], tmp_path_factory.mktemp("page") / "advice.html")


@pytest.mark.parametrize("width", [390, 780, 1280])
def test_the_whole_account_is_readable_at_any_width_and_all_of_it_prints(whole_account, browser, width):
    advice, path = whole_account
    page = browser.new_page(viewport={"width": width, "height": 700})
    page.goto(path.as_uri())
    rows = page.locator("#changes tbody tr:visible")
    assert page.locator("#campaigns tbody tr").count() == 7 and rows.count() == 50
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    overflowing = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth + 1).map(cell => cell.textContent)"
    assert page.locator("#changes tr:visible > *").evaluate_all(overflowing) == []

    rows.nth(40).scroll_into_view_if_needed()
    assert page.locator("#changes thead").bounding_box()["y"] == 0
    for curves in (2, 0):
        rows.first.get_by_role("button").click()
        assert rows.first.locator("svg").count() == curves

    page.emulate_media(media="print")
    states = [text.split(":")[0].strip() for text in rows.locator("td:last-child").all_text_contents()]
    changed = len(advice.changes)
    assert states[:changed] == ["changed"] * changed
    assert Counter(states[changed:]) == Counter({"kept": 67 - changed, "held": 2, "left out": 1})


def test_ten_thousand_changes_stay_under_five_megabytes(advised, tmp_path):
    advice, history = advised
    rows = pd.concat([advice.changes] * 2500, ignore_index=True)
    rows.loc[4:, "subcampaign"] = [f"{index} {'長' * 200}" for index in rows.index[4:]]
    rows["keyword"] = rows["campaign"] = rows["subcampaign"]
    rows.loc[4:, ["spend", "spend_change"]] = 0.0
    history = pd.concat([history, history[:2].assign(subcampaign=rows["subcampaign"][4:6].to_numpy())])
    curve = advice.curves[advice.curves["subcampaign"] == rows["subcampaign"][0]][::20]
    copies = curve.merge(rows["subcampaign"][4:].rename("name"), how="cross")
    curves = pd.concat([advice.curves, copies.assign(subcampaign=copies.pop("name"))])
    path = write_page(replace(advice, subcampaigns=rows, curves=curves), history, [], tmp_path / "advice.html")
    text = path.read_text(encoding="utf-8")
    assert text.count("<td>changed: ") == 10_000 and path.stat().st_size < 5e6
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
