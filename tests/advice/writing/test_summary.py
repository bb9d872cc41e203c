import json
import re
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from oracles import ROOT
from safebid_advice.writing.tables import money_by_part
from safebid_agents import advise
from safebid_cli import read_report
from safebid_cli.page import charts
from safebid_cli.page.render import write_page

ACCOUNTS = ROOT / "tests" / "data" / "accounts"


@cache
def history_of(case):
    return read_report(next((ACCOUNTS / case).glob("bulk-*")))


def text_of(advice):
    return " ".join(str(advice).split())


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "_uri", lambda figure: "data:,")  # drawing is slow

    def page(advice, case):
        text = write_page(advice, history_of(case).history, [], tmp_path / "page.html").read_text(encoding="utf-8")
        return re.sub(r"<(script|style)>.*?</\1>", "", text, flags=re.DOTALL)

    return page


@pytest.mark.parametrize("measure", ["ROI", "ACoS", "CPA"])
def test_text_and_page_use_only_the_owners_measure_and_totals_have_no_last_week(page_of, measure):
    limit = {"max_cpa": 1} if measure == "CPA" else {"min_roi": 20}
    advice = advise(history_of("last-week-of-totals"), 25, **limit)
    advice = advice.in_acos() if measure == "ACoS" else advice
    for text in (text_of(advice), page_of(advice, "last-week-of-totals")):
        assert set(re.findall("ROI|ACoS|CPA", text)) == {measure} and ("floor" in text) == (measure == "ROI")
        assert "last week" not in text.lower()
    assert advice.subcampaigns["last_week_spend"].isna().all()


def test_campaigns_that_differ_in_the_middle_are_told_apart(page_of):
    advice = advise(history_of("campaign-names-cut"), 30, 3.3)
    page = page_of(advice, "campaign-names-cut")
    assert "Brand" in str(advice) and "Rival" in str(advice)
    assert all(f"<td>{name}<td>" in page for name in advice.campaigns["campaign"])


def test_keywords_that_are_kept_against_their_record_are_listed_with_the_reason():
    advice = advise(history_of("cheap-winner-and-small-bleeder"), 500, 4, max_change=0)
    names = ["cheap winner", "small winner", *(f"bleeder {number}" for number in ("one", "two", "three", "four"))]
    assert all(re.search(rf"'{name}': It [^']* too little money", text_of(advice)) for name in names)
    assert advice.subcampaigns.set_index("keyword")["why_kept"]["teapot"] == ""


def test_a_campaign_over_its_stated_budget_gets_both_amounts_and_a_budget_that_covers_it():
    text = text_of(advise(history_of("spend-over-campaign-budget"), 100, 3.3))
    assert re.search(r"'Best sellers' has spent 35\.25 a day.* budget of 25\.00.* raise it to 42\.30", text)
    assert "'Other' has spent" not in text


def test_held_keywords_are_named_and_the_first_line_says_if_all_are():
    some, every = (advise(history_of("last-week-of-totals"), 25, 3, hold=[name]) for name in ("teapot", "*"))
    assert "Held: 'teapot'." in str(some) and "held" not in str(some).splitlines()[0]
    assert "every keyword is held" in str(every).splitlines()[0]


def test_the_review_opens_with_the_broken_limits_and_a_jump_is_no_daily_variation():
    folder = ACCOUNTS / "review-wording"
    advice = advise(read_report(folder / "week5.csv", log=folder / "log.csv"), 130, 1 / 0.3).in_acos()
    opening = text_of(advice).partition("The last advice, for")[0]
    assert all(words in opening for words in ("the budget and the ACoS limit", "293.30", "163.30", "36.0%", "30%"))
    assert "untouched" not in str(advice) and 6 < advice.daily_spend_sd < 14
    assert "broke" not in str(replace(advice, limits={"budget": 300, "min_roi": 2}))


def test_money_that_is_not_running_is_kept_apart_from_what_is_left_out(page_of):
    advice = advise(history_of("last-week-of-totals"), 25, 3)
    omitted = pd.DataFrame({"state": ["not_running", "left_out"], "spend": [11.0, 22.0], "revenue": 0.0})
    advice = replace(advice, accounted=money_by_part(advice.subcampaigns, omitted))
    assert "1,261.50 advised on, 0.00 held, 11.00 not running, 22.00 left out" in text_of(advice)
    assert re.search(r"Not running.*<td>11\.00", page_of(advice, "last-week-of-totals"))


def test_the_outlook_is_what_those_limits_would_be_advised_and_says_what_a_step_cannot_reach():
    history = history_of("last-week-of-totals")
    advice = advise(history, 21, 2.5, max_change=0.1).in_acos()
    outlook = advice.outlook.set_index(["varied", "factor"])
    for key in (("budget", 1.0), ("budget", 0.85), ("min_roi", 0.5)):
        row = outlook.loc[key]
        other = advise(history, row["budget"], row["min_roi"], max_change=0.1)
        assert list(row[["revenue_low", "revenue", "revenue_high"]]) == pytest.approx(other.revenue)
        assert list(1 / row[["acos_high", "acos", "acos_low"]]) == pytest.approx(other.roi)
    assert not outlook["reached"]["budget", 0.5] and outlook["note"]["budget", 0.5] == "one step cannot meet it"
    ample = advise(history, 1000, 0, max_change=0.1).outlook
    assert set(ample["note"]) == {"one step cannot spend so much"} and set(ample["varied"]) == {"budget"}
    assert len(json.loads(json.dumps(advice.to_dict()["outlook"], allow_nan=False))) == 14
    assert "budget 14.70" in str(advice) and "ACoS 28%" in str(advice)
