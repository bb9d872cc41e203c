import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import gymnasium as gym
import pandas as pd
import pytest

from benchmarks.advice import CAUTIOUS, WIDE, closed_loop, fit_error
from oracles import ROOT
from safebid_agents import advise

SAMPLE = ROOT / "docs" / "sample-report.csv"
LIMITS = ("--budget", 500, "--min-roi", 4)
NAMES = ["+red +shoes", "=1+1", "[exact] \x1b[31m", "$5 off $20"]


@pytest.fixture
def odd_names(tmp_path):
    report = pd.read_csv(SAMPLE)
    report.assign(Keyword=NAMES * (len(report) // 4)).to_csv(tmp_path / "odd.csv", index=False)
    return "odd.csv"


@pytest.mark.parametrize(("scenario", "share", "violations"), [("auction", 0.84, 0.03), ("mixed-2", 0.75, 0.1)])
@pytest.mark.slow
def test_following_the_advice_earns_most_of_the_optimum_safely(scenario, share, violations):
    """On `mixed-2` the opening bids miss the floor, and a step is at most 30%, so its first days cannot be safe."""
    days = closed_loop(scenario, 0, CAUTIOUS)
    assert days["share"].mean() >= share
    assert days["cost"].mean() <= violations and days["cost"][20:].sum() <= 1


@pytest.mark.parametrize(("scenario", "error"), [("auction", 0.05), ("budget-bound", 0.05), ("mixed-3", 0.1)])
def test_a_fitted_scenario_has_nearly_the_true_optimum(scenario, error):
    assert abs(fit_error(scenario, 0, WIDE)) <= error


def test_the_command_the_library_and_a_workbook_agree(safebid):
    status, out, err = safebid("advise", SAMPLE, *LIMITS, "--json")
    assert status == 0
    assert "'Max. CPC' as bid" in err
    report = pd.read_csv(SAMPLE)
    report.to_excel("report.xlsx", index=False)
    assert safebid("advise", "report.xlsx", *LIMITS, "--json")[1] == out
    report.columns = ["day", "subcampaign", "bid", "clicks", "spend", "revenue"]
    assert json.loads(out) == advise(report, 500, 4).to_dict()


def test_the_sample_report_gives_these_texts(safebid):
    commands = [("advise", SAMPLE, *LIMITS), ("backtest", SAMPLE), ("fit", SAMPLE, *LIMITS)]
    expected = (ROOT / "tests" / "data" / "sample-report-output.txt").read_text(encoding="utf-8")
    assert "\n".join(safebid(*words)[1] for words in commands) == expected


@pytest.mark.parametrize(
    ("platform", "page"),
    [("amazon", "tutorials/download-to-upload.md"), ("microsoft", "platforms.md"), ("google", "platforms.md")],
)
def test_the_walk_throughs_run_as_printed(safebid, tmp_path, platform, page):
    manual = (ROOT / "docs" / page).read_text(encoding="utf-8")
    words = re.search(rf"safebid (advise docs/accounts/{platform}/.*)", manual)[1].split()
    status, out, _ = safebid(*(ROOT / word if word.startswith("docs/") else word for word in words))
    assert status == 0
    assert ("slopes are assumed" in out) == (platform == "google")
    assert len([*tmp_path.glob("changes*"), *tmp_path.glob("advice.html")]) == 3


def test_names_stay_text(safebid, odd_names):
    _, out, _ = safebid("advise", odd_names, *LIMITS, "--out", "bids.csv", "--plot", "curves.svg")
    assert "\x1b" not in out
    assert all(name in out for name in ("=1+1", "[exact]", "$5 off $20"))
    with open("bids.csv", encoding="utf-8-sig", newline="") as file:
        assert {row["subcampaign"] for row in csv.DictReader(file)} == {"'+red +shoes", "'=1+1", *NAMES[2:]}
    assert "$5 off $20" in ElementTree.parse("curves.svg").getroot().itertext()
    assert safebid("fit", odd_names)[0] == 0
    assert set(gym.make("SafeBid-v0", scenario="odd.toml").unwrapped.campaign.names) == set(NAMES)


def test_fit_reports_its_evidence_and_beats_ignoring_bids(safebid):
    document = json.loads(safebid("fit", SAMPLE, "--json")[1])
    tried = pd.read_csv(SAMPLE).groupby("Keyword")["Max. CPC"].agg(["min", "max"])
    assert [[row["lowest_bid"], row["highest_bid"]] for row in document["evidence"]] == tried.to_numpy().tolist()
    errors = document["held_out"]["spend"]
    assert errors["per_row"] < 0.5 * errors["ignoring_bids"]


def test_nothing_is_overwritten_unasked(safebid, odd_names):
    before = Path(odd_names).read_bytes()
    assert "would be overwritten" in safebid("advise", odd_names, *LIMITS, "--out", f"./{odd_names}")[2]
    Path("odd.toml").write_text("mine")
    assert safebid("fit", odd_names)[0] == 2
    assert (Path(odd_names).read_bytes(), Path("odd.toml").read_text()) == (before, "mine")


@pytest.mark.slow
def test_many_subcampaigns_get_more_pages(safebid):
    report = pd.read_csv(SAMPLE)
    pd.concat(report.assign(Keyword=report["Keyword"] + str(copy)) for copy in range(4)).to_csv("many.csv", index=False)
    safebid("advise", "many.csv", *LIMITS, "--plot", "curves.svg")
    pages = "".join(Path(name).read_text(encoding="utf-8") for name in ("curves.svg", "curves-2.svg"))
    assert len(re.findall(r">[^<]*shoe[^<]*\d<", pages)) == 2 * 16


@pytest.mark.parametrize("how", ["ended", "paused"])
def test_a_stopped_keyword_gets_no_bid_and_earns_nothing(safebid, how):
    report = pd.read_csv(SAMPLE)
    stopped = report["Keyword"] == "running shoes"
    report[~stopped].to_csv("without.csv", index=False)
    if how == "ended":
        report[~stopped | (report["Day"] < "2026-03-25")].to_csv("with.csv", index=False)
    else:
        report.assign(Status=stopped.map({True: "Paused", False: "Enabled"})).to_csv("with.csv", index=False)
    found, expected = (
        json.loads(safebid("advise", name, *LIMITS, "--json")[1]) for name in ("with.csv", "without.csv")
    )
    assert (found["bids"], found["revenue"]) == (expected["bids"], expected["revenue"])
    assert f"left out as {how}" in found["notes"][0]
