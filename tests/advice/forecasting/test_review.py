"""From one week to the next: the review, the log, and several downloads as one history."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.accounts import write_download
from benchmarks.weekly import follow
from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report
from safebid_gym import SafeBidError, load_scenario

LIMITS = "--budget 45 --max-acos 30%"


def test_the_advice_opens_with_the_last_forecast_and_learns_from_its_miss(case, safebid):
    first = case("week-later", f"week3.csv {LIMITS} --log log.csv")[0]
    advice = case("week-later", f"week4.csv {LIMITS} --bids log.csv")[0]
    review, week = (
        advice["review"],
        read_report("week4.csv", bids="log.csv").history.groupby("day").sum(numeric_only=True)[-7:],
    )
    assert review["forecast"]["spend"] == pytest.approx(first["spend"], rel=1e-3)
    assert review["actual"] == pytest.approx(week[["revenue", "spend"]].mean().to_dict())
    assert not review["as_forecast"]["spend"]
    assert advice["today"]["revenue"]["mean"] == pytest.approx(week["revenue"].mean(), rel=0.35)
    assert advice["today"]["spend"]["mean"] == pytest.approx(week["spend"].mean(), rel=0.2)
    out = safebid("advise", "week4.csv", *LIMITS.split(), "--bids", "log.csv", "--page", "page.html")[1]
    assert out.startswith("The last advice") and "The last advice" in Path("page.html").read_text(encoding="utf-8")


def test_a_log_of_version_1_still_opens_and_keeps_its_rows(case):
    old = ROOT / "tests" / "data" / "log-v1.csv"
    Path("log.csv").write_bytes(old.read_bytes())
    advice = case("week-later", f"week4.csv {LIMITS} --bids log.csv --log log.csv")[0]
    assert advice["review"]["forecast"] is None and advice["review"]["changes"] == 3
    before, after = pd.read_csv(old), pd.read_csv("log.csv")
    assert after[before.columns][: len(before)].equals(before) and len(after) > len(before)


def download(first, last, bids, clicks, names=("box kite", "kite line"), first_id=1):
    days = (pd.Timestamp(last) - pd.Timestamp(first)).days + 1
    clicks = days * np.array(clicks)
    totals = {"bid": bids, "clicks": clicks, "spend": 0.8 * clicks * bids, "conversions": clicks // 10}
    return write_download(Path.cwd(), first, last, pd.DataFrame(totals | {"revenue": 4 * clicks}, names), first_id)


@pytest.fixture
def weeks(tmp_path, monkeypatch):
    """Clicks go with the square of the bid, which is steeper than the advice would assume."""
    monkeypatch.chdir(tmp_path)
    levels = [(1.0, 1.0), (1.3, 0.8), (0.8, 1.2), (1.0, 1.0)]
    starts = pd.date_range("2026-02-02", periods=4, freq="7D")
    return [
        download(start, start + pd.Timedelta(days=6), bids, (200 * np.square(bids)).round().astype(int))
        for start, bids in zip(starts, levels, strict=True)
    ]


@pytest.mark.slow
def test_several_downloads_teach_the_slopes_in_any_order(weeks):
    def rise(paths):
        advice = advise(read_report(paths), 400, 2)
        return advice.forecast(dict.fromkeys(advice.bids, 1.2)).revenue.mean / advice.today.revenue.mean

    assert rise(weeks) == rise(weeks[::-1]) == pytest.approx(1.2**2, rel=0.06)
    assert abs(rise(weeks) - 1.2**2) < abs(rise(weeks[-1:]) - 1.2**2)


def test_overlapping_periods_count_once(weeks):
    fortnight = download("2026-02-23", "2026-03-08", (1.0, 1.0), (200, 200))
    once = read_report(weeks).history["clicks"].sum() + 7 * 400
    assert read_report([*weeks, fortnight, weeks[0]]).history["clicks"].sum() == pytest.approx(once)


def test_files_of_different_accounts_are_refused(weeks):
    other = download("2026-03-02", "2026-03-08", (1.0, 1.0), (50, 50), names=("tent", "stove"), first_id=50)
    with pytest.raises(SafeBidError, match="account"):
        read_report([*weeks, other])


@pytest.mark.slow
def test_the_review_counts_the_changes_that_were_really_made(weeks, safebid):
    words = "--budget", 200, "--min-roi", 2, "--log", "log.csv", "--json"
    bids = list(json.loads(safebid("advise", *weeks, *words)[1])["bids"].values())
    later = download("2026-03-02", "2026-03-08", (bids[0], 1.0), (round(200 * bids[0] ** 2), 200))
    review = json.loads(safebid("advise", *weeks, later, *words)[1])["review"]
    assert (review["changes"], review["changes_made"], review["days"]) == (2, 1, 7)


@pytest.mark.slow
def test_a_log_that_a_spreadsheet_rearranged_gives_its_bids_and_says_what_is_lost(case):
    case("week-later", f"week3.csv {LIMITS} --log log.csv")
    whole = case("week-later", f"week4.csv {LIMITS} --bids log.csv")[0]
    pd.read_csv("log.csv", dtype=str).to_csv("log.csv", sep=";", index=False)
    advice, _, notes = case("week-later", f"week4.csv {LIMITS} --bids log.csv")
    assert advice["bids"] == whole["bids"] and advice["review"] is None and "no advice is reviewed" in notes


@pytest.mark.slow
def test_changing_only_the_busy_keywords_does_not_derail_the_forecasts():
    """If bids were measured against each keyword's mean bid, any change would seem to bring clicks."""
    days = follow("downloads", 1001, load_scenario("marketplace"))
    assert (days["spend_high"] / days["expected_spend"]).between(0.8, 2.5).all()
