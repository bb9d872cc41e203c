"""Small invented accounts on which advice is easy to get wrong, each with its right result."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report
from safebid_gym import SafeBidError

BULK = "bulk-x1-20260202-20260301-1.xlsx"


@pytest.mark.slow
def test_a_small_miss_gets_a_small_step_even_where_the_curves_are_steep(case):
    spends = []
    for acos in ("45%", "44%"):
        advice, rows, _ = case("cliff", f"report.csv --budget 92 --max-acos {acos}")
        spends.append(advice["spend"]["mean"])
        assert advice["today"]["spend"]["mean"] == pytest.approx(84.7, rel=0.05)  # the last three days, as bids rose
        assert advice["revenue"]["mean"] > 0.97 * advice["today"]["revenue"]["mean"]
        assert np.average(rows["change"].abs(), weights=rows["spend"]) < 0.1
        assert rows["spend_change"].abs().max() < 0.02 * advice["spend"]["mean"]
    assert 0.92 * spends[0] < spends[1] <= spends[0]


def test_the_first_step_moves_money_from_losers_to_winners(case):
    advice, rows, _ = case("first-step", "report.csv --budget 200 --min-roi 2")
    assert rows.loc[["shoe rack", "door mat"], "change"].max() < -0.15
    assert rows.loc[["oak shelf", "pine shelf", "wall hook"], "change"].min() >= 0
    assert 190 < advice["spend"]["mean"] <= 200
    assert advice["revenue"]["mean"] > advice["today"]["revenue"]["mean"]


@pytest.mark.slow
def test_a_long_way_down_is_taken_in_steps(case):
    advice, rows, _ = case("far-below", "report.csv --budget 800 --min-roi 1")
    assert rows["change"].min() >= -0.3 - 1e-9
    assert advice["steps"] == 3 and "about 3 such steps" in advice["reason"]
    advice, rows, _ = case("far-below", "report.csv --budget 800 --min-roi 1 --max-change 100% --risk 40%")
    assert rows["change"].min() < -0.5 and not advice["certified"]


def test_a_campaign_that_ran_out_of_budget_today_still_runs(case):
    limits = "--budget 140 --min-roi 3"
    stopped, _, notes = case("ms-budget-paused", f"report.csv --bulk bulk.csv {limits}")
    active, _, other_notes = case("ms-budget-paused", f"report.csv --bulk bulk-active.csv {limits}")
    assert stopped == active
    assert "'Hall' met its own budget" in notes and "met its own" not in other_notes


def test_campaigns_stay_under_their_caps_and_the_one_worth_raising_is_named(case, safebid):
    words = "report.csv --bulk bulk.xlsx --budget 150 --min-roi 3"
    advice, rows, _ = case("campaign-cap", words)
    assert 80 < rows.groupby("campaign")["spend"].sum()["Hall"] <= 85
    gains = {row["campaign"]: row["extra_revenue"] for row in advice["campaigns"]}
    assert gains["Hall"] > 10 and gains["Porch"] is None
    assert "'Hall' is worth raising" in safebid("advise", *words.split())[1]


@pytest.mark.parametrize(
    ("files", "strategy"),
    [
        ("report.csv --bulk editor-stale.csv", "Maximize conversions"),
        ("report.csv --bulk editor.csv", "Maximize conversions"),
        ("ms-report.csv --bulk ms-bulk.csv", "MaxConversions"),
    ],
)
def test_automated_bidding_is_held_and_named(case, files, strategy):
    advice, _, err = case("smart-bidding", f"{files} --budget 200 --min-roi 3")
    assert advice is None and strategy in err

    report, _, download = files.split()
    encoding, manual = ("utf-8", "ManualCpc") if "ms-" in download else ("utf-16", "Manual CPC")
    lines = Path(download).read_text(encoding=encoding).splitlines()
    lines = [line.replace(strategy, manual).replace("0.01", "1.60") if "Hall" in line else line for line in lines]
    Path("mixed.csv").write_text("\n".join(lines), encoding=encoding)
    advice, rows, err = case("smart-bidding", f"{report} --bulk mixed.csv --budget 200 --min-roi 3")
    assert rows["held"].tolist() == (rows["campaign"] == "Porch").tolist()
    assert set(advice["bids"]) == {"oak shelf", "pine shelf", "wall hook"}
    assert f"held, as '{strategy}' sets their bids automatically: 'Porch'" in err


def test_no_bid_is_under_the_platforms_least(case):
    advice, _, _ = case("ms-least-bid", "report.csv --bulk bulk.csv --budget 6 --min-roi 3 --upload up.csv")
    assert all(bid == 0 or bid >= 0.05 for bid in advice["bids"].values())
    assert pd.read_csv("up.csv")["Bid"].min() >= 0.05 and advice["spend"]["mean"] <= 6


def test_microsofts_qualified_conversions_are_read(case):
    one, other = (
        case("ms-conversions", f"{name}.csv --budget 14 --min-roi 4")[0] for name in ("report", "report-plain")
    )
    assert one == other


def test_a_category_is_found_by_its_name(case):
    _, rows, _ = case("category-target", "report.csv --bulk bulk.xlsx --budget 130 --min-roi 4")
    assert rows["change"].pop('category="Boot Trays"') < -0.15
    assert rows["change"].drop('category="Boot Trays"').min() > -0.05


def test_a_paused_campaigns_keywords_are_left_out(case):
    assert set(case("campaign-paused", "report.csv --budget 100 --min-roi 3")[1]["campaign"]) == {"Porch"}


def test_amazons_german_report_is_read(case):
    rows = case("german-amazon", "report.csv --budget 130 --max-acos 30%")[1]
    assert rows[["actual_revenue", "actual_conversions"]].sum().tolist() == pytest.approx([15843.15, 1027])


def test_leads_are_bought_within_their_cost(case, safebid):
    advice, _, _ = case("leads", "report.csv --budget 130 --max-cpa 5")
    assert advice["spend"]["mean"] <= 130 and advice["cpa"]["mean"] < 5
    tight = case("leads", "report.csv --budget 200 --max-cpa 3.6")[0]
    assert tight["spend"]["mean"] / tight["revenue"]["mean"] == pytest.approx(tight["cpa"]["mean"])
    assert 3.2 < tight["cpa"]["mean"] < 3.6
    text = safebid("advise", "report.csv", "--budget", 130, "--max-cpa", 5)[1]
    assert "CPA" in text and "ROI" not in text and "revenue" not in text


class TestOneFile:
    WORDS = "--budget 130 --max-acos 30% --upload up.xlsx"

    def test_a_bulk_download_alone_gives_advice_and_an_upload(self, case):
        advice, rows, notes = case("bulk-only", f"{BULK} {self.WORDS}")
        assert advice["today"]["spend"]["mean"] == pytest.approx(3755.65 / 28, rel=0.01)
        assert advice["day"] == "2026-03-02" and advice["spend"]["mean"] <= 130 and not advice["certified"]
        assert rows.loc["door mat", "change"] < -0.1 < 0 <= rows.loc["oak shelf", "change"]
        assert "A report by day" in notes
        upload = pd.read_excel("up.xlsx", engine="openpyxl").set_index("Keyword Text")["Bid"]
        assert upload.to_dict() == rows.loc[rows["change"] != 0, "bid"].to_dict()
        assert advise(read_report(BULK), 130, 1 / 0.3).bids == advice["bids"]

    def test_so_does_a_german_one(self, case):
        english = case("bulk-only", f"{BULK} {self.WORDS}")[0]
        german = (
            "Produkt|Operation|Kampagnen-ID|Kampagnenname (Nur zu Informationszwecken)|Entität|Zustand|Tagesbudget|"
            "Gebotsstrategie|Anzeigengruppen-ID|Name der Anzeigengruppe (Nur zu Informationszwecken)|Gebot|Keyword-ID|"
            "Keyword-Text|Übereinstimmungstyp|Impressions|Klicks|Ausgaben|Bestellungen|Verkäufe|Prozentsatz"
        )
        words = {"Campaign": "Kampagne", "enabled": "Aktiviert", "Fixed bid": "Dynamische Gebote – nur senken"}
        table = (
            pd.read_excel(BULK, engine="openpyxl").replace(words).assign(share=None).set_axis(german.split("|"), axis=1)
        )
        placement = table[:1].assign(Entität="Gebotsanpassung", Prozentsatz=50)
        stopped = table[1:2].assign(Zustand="Angehalten", **{"Keyword-ID": 999, "Keyword-Text": "alt"})
        with pd.ExcelWriter("de.xlsx") as book:
            table[:2].drop(columns="Entität").to_excel(book, sheet_name="Suchbegriffe", index=False)
            pd.concat([table, placement, stopped]).to_excel(
                book, sheet_name="Sponsored Products-Kampagnen", index=False
            )
        assert "pass its length with --days" in case("bulk-only", f"de.xlsx {self.WORDS}")[2]
        advice, _, notes = case("bulk-only", f"de.xlsx --days 28 {self.WORDS}")
        assert advice["bids"] == english["bids"]
        assert "a placement's adjustment moves the bids of 'Hall'" in notes and "adjusts the bids" in notes
        assert openpyxl.load_workbook("up.xlsx").sheetnames == ["Sponsored Products-Kampagnen"]

    TOTALS = (
        "Keyword,Bid,Clicks,Cost,Conversions\nshoes,1.00,900,600,60\nboots,1.00,300,300,3\nTotal: all,-,1200,900,63\n"
    )

    @pytest.mark.parametrize(
        ("title", "options", "days"),
        [
            ('Keyword report\n"March 1, 2026 - March 30, 2026"\n', {}, 30),
            ("Keyword report (Mar 1, 2026-Mar 10, 2026)\n", {}, 10),
            ("Bericht\n1. März 2026 - 5. März 2026\n", {}, 5),
            ('"Report Time: 3/1/2026,3/20/2026"\n', {}, 20),
            ("01/02/2026 - 03/04/2026\n", {"date_order": "dmy"}, 62),
            ("Keyword report\nAll time\n", {"days": 90}, 90),
            ("2026-03-01 to 2026-03-30\n", {"days": 7}, 7),
        ],
    )
    def test_a_report_of_totals_has_its_period(self, safebid, title, options, days):
        Path("totals.csv").write_text(title + self.TOTALS, encoding="utf-8")
        advice = advise(read_report("totals.csv", **options), 1000, max_cpa=14)
        assert advice.today.spend.mean == pytest.approx(900 / days, rel=0.02)
        assert advice.accounted["advised"] == pytest.approx({"spend": 900, "revenue": 63})
        assert advice.bids["boots"] < 1 <= advice.bids["shoes"]

    @pytest.mark.parametrize(("row", "clicks"), [("Total,2.00,1200,900,63", 1200), ("total,1.00,7,5,1", 1207)])
    def test_a_total_is_told_from_a_keyword_of_that_name(self, safebid, row, clicks):
        Path("totals.csv").write_text(f"{self.TOTALS}{row}\n", encoding="utf-8")
        assert read_report("totals.csv", days=30).history["clicks"].sum() == clicks

    @pytest.mark.parametrize(
        ("text", "cause"),
        [
            ("Keyword report\nAll time\n" + TOTALS, "days="),
            ("March 30, 2026\n" + TOTALS, "days="),
            ("01/02/2026 - 03/04/2026\n" + TOTALS, "ambiguous"),
            ("2026-03-01 to 2026-03-30\n2026-02-01 to 2026-02-28\n" + TOTALS, "several periods"),
            ("2026-03-01 to 2026-03-30\n" + TOTALS + "shoes,1.00,5,4,0\n", "no day column to tell them apart"),
        ],
    )
    def test_an_unclear_period_is_refused(self, safebid, text, cause):
        Path("totals.csv").write_text(text, encoding="utf-8")
        with pytest.raises(SafeBidError, match=cause):
            read_report("totals.csv")


class TestTargets:
    WORDS = "report.csv --budget 300 --targets targets.csv"

    def test_each_campaign_keeps_its_own(self, case):
        Path("targets.csv").write_text("Campaign,Target ACoS,Budget\nHall,,60\nPorch,48%,\n")
        advice, _, notes = case("campaign-cap", self.WORDS)
        campaigns = pd.DataFrame(advice["campaigns"]).set_index("campaign")
        assert 56 < campaigns.loc["Hall", "spend"] <= 60
        assert 0.43 < campaigns.loc["Porch", "spend"] / campaigns.loc["Porch", "revenue"] <= 0.48
        assert "no floor holds for 'Hall'" in notes

    @pytest.mark.parametrize(
        ("text", "more", "cause"),
        [
            ("campaign,min_roi\nHal,4\n", "", "'Hall'"),
            ("campaign,max_acos\nHall,30\n", "", "write 25% or 0.25"),
            ("campaign,min_roi\nHall,4\nHall,3\n", "", "row 3 names 'Hall' again"),
            ("campaign,min_roi,bugdet\nHall,4,50\n", "", "rename or delete 'bugdet'"),
            ("campaign,min_roi,max_acos\nHall,4,30%\n", "", "keep one"),
            ("campaign,max_cpa\nHall,4\n", "--min-roi 2", "cannot be mixed"),
            ("campaign,min_roi\nHall,4\n", "--out targets.csv", "would be overwritten"),
        ],
    )
    def test_unclear_ones_are_refused(self, case, text, more, cause):
        Path("targets.csv").write_text(text)
        advice, _, err = case("campaign-cap", f"{self.WORDS} {more}")
        assert advice is None and cause in err and Path("targets.csv").read_text() == text


def test_a_monthly_budget_paces_what_is_left():
    history = read_report(ROOT / "tests" / "data" / "accounts" / "leads" / "report.csv").history
    history = history.assign(day=history["day"] + pd.Timedelta(days=17))  # to the 18th of March
    spent = history.loc[history["day"] >= "2026-03-01", "spend"].sum()
    advice = advise(history, monthly_budget=spent + 13 * 120, max_cpa=5)
    assert advice.limits["budget"] == pytest.approx(120)
    assert 112 < advice.spend.mean <= 120
    assert advice.month["spent"] == pytest.approx(spent) and "left for its last 13 days" in str(advice)
    advice = advise(history, monthly_budget=0.9 * spent, max_cpa=5)
    assert advice.reason.startswith("the month's budget is already spent")
    assert "leaves nothing" in advice.notes[-1] and advice.steps is None and not advice.certified
