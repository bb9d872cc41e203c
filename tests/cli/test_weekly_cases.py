"""Accounts whose files can mislead the advice in silence, each with its right result."""

import json
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from oracles import ROOT

ACCOUNTS = ROOT / "tests" / "data" / "accounts"
ARGUMENTS = {
    "far-over-target": "BULK --budget 20 --max-acos 30%",
    "young-campaign": "BULK --budget 20 --max-acos 35%",
    "ended-campaign": "BULK --budget 60 --min-roi 4",
    "ms-expired": "report.csv --bulk bulk.csv --budget 60 --min-roi 4",
    "ms-no-campaigns": "report.csv --bulk bulk.csv --budget 60 --min-roi 4",
    "brands-sheet": "BULK --budget 15 --max-acos 35%",
    "brands-only": "BULK --budget 18 --min-roi 3 --upload up.xlsx",
    "yen": "BULK --budget 1200 --min-roi 3 --upload up.xlsx",
    "google-undo": "report.csv --bulk editor.csv --budget 30 --min-roi 4 --upload up.csv",
    "google-default": "report.csv --budget 25 --min-roi 4",
    "product-targets": "terms.csv --days 30 --budget 5 --max-acos 30%",
    "leads-note": "report.csv --budget 800 --max-cpa 150",
    "placement": "BULK --budget 10 --max-acos 22%",
}
SAMPLE = ROOT / "docs" / "sample-report.csv"


def bulk_of(name):
    return next((ACCOUNTS / name).glob("bulk-*"), Path("none"))


@pytest.fixture
def run(case):
    return lambda name, more="": case(name, f"{ARGUMENTS[name].replace('BULK', bulk_of(name).name)} {more}")


def spend_in_file(name):
    """Read without our reader: the keywords' rows of every sheet, or every row but those of totals."""
    if bulk_of(name).exists():
        sheets = pd.read_excel(bulk_of(name), sheet_name=None).values()
        return sum(sheet["Spend"][sheet["Entity"] == "Keyword"].sum() for sheet in sheets if "Entity" in sheet)
    path = ACCOUNTS / name / ARGUMENTS[name].split()[0]
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    table = pd.read_csv(path, skiprows=next(at for at, line in enumerate(lines) if re.search("Cost|Spend", line)))
    table = table[~table.iloc[:, 0].astype(str).str.startswith("Total")]
    return pd.to_numeric(table.filter(["Cost", "Spend"]).iloc[:, 0].replace(r"[,$]", "", regex=True)).sum()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_all_money_is_advised_held_or_left_out_by_name_and_no_input_changes(run, name):
    advice, rows, _ = run(name)
    left_out = sum(row["spend"] for row in advice["left_out"])
    assert rows["actual_spend"].sum() + left_out == pytest.approx(spend_in_file(name))
    assert sum(part["spend"] for part in advice["accounted"].values()) == pytest.approx(spend_in_file(name))
    assert all(row["why"] and (row["keyword"] or row["campaign"]) for row in advice["left_out"])
    assert all(Path(path.name).read_bytes() == path.read_bytes() for path in (ACCOUNTS / name).iterdir())


def test_an_account_far_over_its_target_gets_full_steps_on_what_spends(run):
    advice, rows, _ = run("far-over-target")
    assert advice["spend"]["mean"] < 0.85 * advice["today"]["spend"]["mean"]
    assert (rows["change"] < -0.19).sum() >= 20 and rows["change"].max() <= 0


def test_a_young_campaign_counts_over_the_days_on_which_it_ran(run):
    advice, rows, _ = run("young-campaign")
    assert advice["today"]["spend"]["mean"] == pytest.approx(48, rel=0.05) and rows["change"].max() < 0


@pytest.mark.parametrize(
    ("name", "left_out"), [("ended-campaign", {"kw9-0", "kw9-1", "kw9-2"}), ("ms-expired", {"k3", "k4", "k5"})]
)
def test_what_has_ended_is_left_out_and_named(run, name, left_out):
    advice, rows, notes = run(name)
    assert {row["keyword"] for row in advice["left_out"]} == left_out
    assert not left_out & set(rows["keyword"]) and all(keyword in notes for keyword in left_out)


def test_a_status_that_is_not_known_is_named_and_held(run, safebid):
    run("ms-expired")
    Path("bulk.csv").write_bytes(Path("bulk.csv").read_bytes().replace(b"Expired", b"Dormant"))
    _, out, err = safebid("advise", *ARGUMENTS["ms-expired"].split(), "--json")
    assert "dormant" in err.lower() and sum(row["held"] for row in json.loads(out)["subcampaigns"]) == 3


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("ms-no-campaigns", ["no rows of campaigns"]),
        ("brands-sheet", ["'Sponsored Brands Campaigns', with spend 1,200.00"]),
        ("yen", ["--currency"]),
        ("google-undo", ["Enhanced CPC", "mobile modifier"]),
        ("leads-note", ["conversions 20.00"]),
    ],
)
def test_the_notes_say_what_the_owner_must_know(run, name, said):
    notes = run(name)[2]
    assert all(words in notes for words in said)


@pytest.mark.parametrize(
    ("name", "words", "cause"),
    [
        ("future-period", "report.csv --budget 100 --min-roi 3", "ends on 2037-12-30, which has not come"),
        ("automated-no-bids", "report.csv --bulk editor.csv --budget 30 --min-roi 2", "'Maximize conversions'"),
    ],
)
def test_a_refusal_names_its_true_cause(case, name, words, cause):
    advice, _, error = case(name, words)
    assert advice is None and cause in error


def test_brands_have_their_own_sheet_and_least_bid(run):
    rows = run("brands-only")[1]
    assert openpyxl.load_workbook("up.xlsx").sheetnames == ["Sponsored Brands Campaigns"]
    assert rows["bid"][rows["bid"] > 0].min() >= 0.1


def test_yen_are_whole_and_start_from_two(run):
    run("yen", "--currency JPY")
    bids = pd.read_excel("up.xlsx")["Bid"]
    assert len(bids) and (bids % 1 == 0).all() and bids.min() >= 2


def test_an_undo_switches_nothing_on(run):
    run("google-undo")
    data = Path("up-undo.csv").read_bytes()
    text = data.decode("utf-16" if data.startswith(b"\xff\xfe") else "utf-8")
    assert "k1" in text and "Enabled" not in text


def test_interactions_are_clicks_and_an_enhanced_bid_is_a_bid(run):
    rows = run("google-default")[1].set_index("keyword")
    assert rows.loc["kayak hire", "actual_clicks"] == 450 and 0.9 in rows["today"].tolist()


def test_product_targets_are_named_by_their_expression(run):
    assert run("product-targets")[1]["keyword"].str.contains("asin|category|match").any()


def test_a_placement_that_loses_the_money_is_the_first_thing_to_change(run):
    first = run("placement")[0]["cautions"][0]
    assert all(words in first for words in ("Placement Top", "100%", "92%", "11%"))


def test_held_keywords_keep_their_bids(run):
    rows = run("young-campaign", "--hold *line --hold *tail")[1].set_index("keyword")
    assert set(rows.index[rows["change"] == 0]) == set(rows.index[rows["held"]]) == {"kite line", "kite tail"}
    assert "to hold" in run("young-campaign", "--hold kyte")[2]


def test_a_campaigns_own_limit_is_named_where_it_binds(run, safebid):
    run("brands-sheet")
    Path("targets.csv").write_text("campaign,budget\nKites 11,6\n")
    out = safebid("advise", bulk_of("brands-sheet").name, "--budget", 99, "--min-roi", 1, "--targets", "targets.csv")[1]
    assert "the limits that you set for 'Kites 11'" in out


def test_the_same_bids_have_one_interval_under_any_floor(safebid):
    outs = [safebid("advise", SAMPLE, "--budget", 500, "--min-roi", floor)[1] for floor in (1, 10)]
    one, other = (re.search(r"at today's bids .*", out)[0].split() for out in outs)
    assert one == other


def test_a_month_that_is_spent_is_said_to_be(safebid):
    shutil.copy(SAMPLE, "report.csv")
    out = safebid("advise", "report.csv", "--monthly-budget", 1000, "--min-roi", 4, "--page", "page.html")[1]
    for text in (out, Path("page.html").read_text(encoding="utf-8")):
        assert "budget is already spent" in text and not re.search(r"budget of \S*e-0", text)
