import math
import re
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.accounts import large_report
from helpers import tiered
from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report
from safebid_cli.page.render import write_page

NAMES = ["<script>alert(1)</script>", "日本", "=1+1", "{{ 7 * 7 }} & <b>"]
LIMITS = {"budget": 500.0, "min_roi": 4.0}


@pytest.fixture(scope="module")
def advised():
    history = read_report(ROOT / "docs" / "sample-report.csv").history.assign(subcampaign=NAMES * 28)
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
    for text, found in (("日", NAMES[1:2]), ("<SCRIPT", NAMES[:1]), ("changed  {{", NAMES[3:]), ("no such thing", [])):
        page.fill("#search", text)
        assert shown() == found
    assert [event.url for event in events if not event.url.startswith("data:")] == [path.as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") == 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.fixture(scope="module")
def whole_account(tmp_path_factory):
    """Seventy keywords in seven campaigns and an idle one. One is paused, one has no known bid, and one no sale."""
    history = large_report(70, 14)
    number = history["subcampaign"].str.extract(r"(\d+)")[0].astype(int)
    history = history.assign(campaign="Campaign " + (number % 7).astype(str), paused=number == 1)
    history["bid"] = history["bid"].mask(number == 2)
    history.loc[number == 4, "revenue"] = 0.0
    history.loc[number.isin([8, 9]), ["clicks", "spend", "revenue"]] = 0
    history["campaign"] = history["campaign"].mask(number == 8, "Campaign 1 idle")
    advice = advise(history, 2500, 4, hold=["subcampaign-3"]).in_acos()
    return advice, write_page(advice, history, [], tmp_path_factory.mktemp("page") / "advice.html")


@pytest.mark.parametrize("width", tiered([390, 780, 1280], slow=[780]))
@pytest.mark.slow
def test_the_whole_account_is_readable_at_any_width_and_all_that_is_unfolded_prints(whole_account, browser, width):
    advice, path = whole_account
    page = browser.new_page(viewport={"width": width, "height": 700})
    page.goto(path.as_uri())
    rows = page.locator("#changes tbody tr:visible")
    assert rows.count() == min(len(advice.changes) + (advice.subcampaigns["why_kept"] != "").sum(), 50)
    unfold(page)
    assert page.locator("#campaigns tbody tr").count() == 7 and rows.count() == 70
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    overflowing = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth + 1).map(cell => cell.textContent)"
    assert page.locator("#changes tr:visible > *").evaluate_all(overflowing) == []

    rows.nth(40).scroll_into_view_if_needed()
    assert page.locator("#changes thead").bounding_box()["y"] == 0
    for curves in (2, 0):
        rows.first.get_by_role("button").first.click()
        assert rows.first.locator("svg").count() == curves

    page.emulate_media(media="print")
    states = [text.split(":")[0].strip() for text in rows.locator("td:last-child").all_text_contents()]
    changed = len(advice.changes)
    assert states[:changed] == ["changed"] * changed
    stopped = advice.left_out["state"].item().replace("_", " ")
    assert Counter(states[changed:]) == Counter({"kept": 67 - changed, "held": 2, stopped: 1})


def test_an_owner_finds_one_campaigns_changes_and_every_column_sorts(whole_account, browser):
    advice, path = whole_account
    page = browser.new_page()
    page.goto(path.as_uri())
    rows = page.locator("#changes tbody tr:visible")

    def column(number):
        return rows.locator(f"td:nth-child({number})").all_text_contents()

    page.emulate_media(media="print")
    assert rows.count() == (advice.subcampaigns[["why", "why_kept"]] != "").sum().sum() < 70
    assert not page.locator("#other-campaigns").get_by_text("Campaign 1 idle").is_visible()
    page.emulate_media(media="screen")

    first, change = column(1), advice.changes.iloc[0]
    rows.first.get_by_role("button").first.click()
    today, new = rows.first.locator(".curve li").all_inner_texts()
    for text, undone in ((today, 1), (new, 0)):
        expected = [change[key] - undone * change[f"{key}_change"] for key in ("clicks", "spend", "revenue")]
        shown = [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", text)]
        assert shown == pytest.approx([change["today" if undone else "bid"], *expected], rel=0.01)

    page.fill("#search", "campaign 1")
    searched = column(1)
    page.locator("#campaigns").get_by_role("button", name="Campaign 1").click()
    assert column(2) == ["Campaign 1"] * 9 and 0 <= rows.first.bounding_box()["y"] < 400
    page.go_back()
    page.wait_for_function("() => document.getElementById('search').value === 'campaign 1'")
    assert column(1) == searched
    page.goto("about:blank")
    page.go_back()
    assert column(1) == (searched if page.input_value("#search") else first)

    page.fill("#search", "")
    unfold(page)
    for number in range(3, 14):
        for sign in (1, -1):
            page.locator("#changes th").nth(number - 1).dispatch_event("click")
            values = [sign * value_of(text) for text in column(number)]
            assert values == pytest.approx(list(pd.Series(values).sort_values()), nan_ok=True)
    assert any(text.startswith("no sales on") for text in column(6))
    assert not re.search("ROI|floor", page.inner_text("body"))


def value_of(text):
    words = {"no sales": math.inf, "pause": 0, "-": math.nan, "": math.nan}
    text = text.partition(" on ")[0]
    return words[text] if text in words else float(re.sub("[,%]", "", text.split()[0]))


def unfold(page):
    while page.locator("#more").is_visible():
        page.click("#more")


def test_the_manuals_terminal_output_scrolls_in_a_narrow_window(browser):
    page = browser.new_page(viewport={"width": 390, "height": 700})
    page.set_content(f'<div class="md-typeset"><pre><code style="display: block">{"cell  " * 40}</code></pre></div>')
    page.add_style_tag(path=ROOT / "docs" / "style.css")
    assert page.locator("code").evaluate("code => (code.scrollLeft = 100, code.scrollLeft)") == 100


@pytest.mark.slow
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
