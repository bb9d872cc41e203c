"""Small reports that are easy to misread, each with its right result."""

import json

import pandas as pd
import pytest

from oracles import ROOT, shared
from safebid_cli import read_report
from safebid_gym import SafeBidError

CASES = ROOT / "tests" / "data" / "reports"


def advice_on(safebid, *words):
    status, out, err = safebid("advise", *words, "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.slow
def test_a_long_tail_keeps_its_revenue(safebid):
    assert (
        advice_on(safebid, CASES / "long_tail.csv", "--budget", 20.8, "--min-roi", 2)["revenue"]["mean"] > 0.97 * 67.2
    )


@pytest.mark.parametrize(
    ("name", "keywords", "totals"),
    [
        ("late_sale.csv", 1, {"revenue": 150}),
        ("german.csv", 1, {"clicks": 22, "spend": 10, "revenue": 50}),
        ("avg_cpc.csv", 1, {"spend": 10}),
        ("merged_campaign.xlsx", 4, {"revenue": 50_716}),
        ("array_spill_name.xlsx", 4, {"revenue": 50_716}),
        ("array_cached.xlsx", 4, {"revenue": 50_716}),
        ("strict.xlsx", 4, {"revenue": 50_716}),
        ("formula_empty_string.xlsx", 4, {"revenue": 50_632}),
    ],
)
def test_totals(name, keywords, totals):
    history = read_report(CASES / name).history
    assert history["subcampaign"].nunique() == keywords
    assert history[list(totals)].sum().to_dict() == pytest.approx(totals, abs=0.5)
    assert name != "german.csv" or history["day"].nunique() == 2
    assert name != "avg_cpc.csv" or any("×" in note for note in read_report(CASES / name).notes)


def test_a_year_may_come_first():
    assert read_report(CASES / "year_first.csv", date_order="ymd").history["day"].min() == pd.Timestamp("2026-03-02")


def test_metas_report_is_read_and_then_lacks_a_bid():
    with pytest.raises(SafeBidError, match="no bid column"):
        read_report(CASES / "meta.csv")


def test_keywords_bids_are_never_blended_into_their_ad_groups_in_silence():
    options = {"columns": {"subcampaign": "Ad group"}}
    with pytest.raises(SafeBidError, match="Keyword"):
        read_report(CASES / "adgroup.csv", **options)
    notes = read_report(CASES / "adgroup.csv", sum_duplicates=True, **options).notes
    assert any("bids on one day are blended" in note for note in notes)


@pytest.mark.slow
def test_the_real_amazon_pair_needs_no_flag_and_all_its_money_is_accounted_for(safebid, tmp_path):
    report, history = (shared(f"exports/amazon_account/{name}") for name in ("targeting.xlsx", "history.csv"))
    advice = advice_on(safebid, report, "--bids", history, "--budget", 50, "--min-roi", 2, "--page", "advice.html")
    assert pd.DataFrame(advice["accounted"]).sum(axis=1).to_dict() == pytest.approx(
        {"spend": 969.54, "revenue": 2945.14}
    )
    assert advice["revenue"]["mean"] >= advice["recent"]["revenue"]
    assert "<td>2,945.14<td>969.54" in (tmp_path / "advice.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_so_does_the_invented_amazon_pair(safebid):
    folder = ROOT / "docs" / "accounts" / "amazon"
    report, history = folder / "targeting.xlsx", folder / "history.csv"
    advice = advice_on(safebid, report, "--bids", history, "--budget", 90, "--min-roi", 2)
    spend, revenue = (
        pd.read_excel(report, engine="openpyxl").rename(columns=str.strip)[["Spend", "7 Day Total Sales"]].sum()
    )
    assert pd.DataFrame(advice["accounted"]).sum(axis=1).to_dict() == pytest.approx(
        {"spend": spend, "revenue": revenue}
    )
    assert advice["revenue"]["mean"] >= advice["today"]["revenue"]["mean"]


def bids_of(history, name):
    return history[history["subcampaign"] == name].sort_values("day")["bid"].tolist()


@pytest.mark.parametrize(("log", "later"), [("log_time.csv", 0.6), ("log_sameday.csv", 0.7), ("log_partial.csv", 0.6)])
def test_logs(log, later):
    assert bids_of(read_report(CASES / "report.csv", bids=CASES / log).history, "tin mug") == [0.5, 0.5, later, later]


def test_a_keyword_that_the_log_lacks_is_left_as_it_is_and_counts(safebid):
    advice = advice_on(
        safebid, CASES / "report.csv", "--bids", CASES / "log_partial.csv", "--budget", 40, "--min-roi", 2
    )
    assert list(advice["bids"]) == ["tin mug"]
    assert advice["accounted"]["held"] == {"spend": 52, "revenue": 320}
    assert advice["today"]["spend"]["mean"] == pytest.approx(13 + 15, rel=0.2)


def test_a_logs_columns_are_named_apart_from_the_reports(tmp_path):
    (log := tmp_path / "log.csv").write_text("When,Keyword,Level\n2026-03-01,tin mug,0.5\n")
    history = read_report(CASES / "report.csv", bids=log, bids_columns={"day": "When", "bid": "Level"}).history
    assert bids_of(history, "tin mug") == [0.5] * 4


def test_microsofts_history_is_joined_by_id_and_its_old_value_is_the_first_bid(tmp_path):
    report = pd.read_csv(CASES / "report.csv").assign(KeywordId=[2**53, 2**53 + 1] * 4, CurrentMaxCpc=0.9)
    report.to_csv(tmp_path / "report.csv", index=False)
    (tmp_path / "log.csv").write_text(
        "DateTime,ItemChanged,AttributeChanged,OldValue,NewValue,Keyword,EntityId\n"
        f"2026-03-03 17:00,Keyword,Exact match bid,0.6,0.9,renamed,{2**53 + 1}\n"
        f"2026-03-03 09:00,Keyword,Exact match bid,0.4,0.6,renamed,{2**53 + 1}\n"
        "2026-03-02 09:00,Campaign,Budget,50,70,,7\n"
    )
    history = read_report(tmp_path / "report.csv", bids=tmp_path / "log.csv").history
    assert (bids_of(history, "oak spoon"), bids_of(history, "tin mug")) == ([0.4, 0.4, 0.9, 0.9], [0.9] * 4)


def test_apples_daily_table_takes_its_names_from_the_history(tmp_path):
    (tmp_path / "daily.csv").write_text("date,id,taps,local_spend_amount\n2026-03-01,7,3,1.5\n2026-03-02,7,4,2.5\n")
    (tmp_path / "log.csv").write_text(
        "id,modification_time,bid_amount,text,match_type,status\n"
        "7,2026-02-01 10:00:00,0.5,tin mug,EXACT,ACTIVE\n7,2026-03-02 01:00:00,0.8,tin mug,EXACT,ACTIVE\n"
    )
    history = read_report(tmp_path / "daily.csv", bids=tmp_path / "log.csv").history.dropna()
    assert (bids_of(history, "tin mug"), history["spend"].sum()) == ([0.5, 0.8], 4)


def test_googles_prose_is_recognised_and_not_guessed_at(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "Change history report\nAll time\nDate & time,User,Campaign,Ad group,Changes\n2026-03-01,a,b,c,1 bid changed\n"
    )
    with pytest.raises(SafeBidError, match=r"Google's change history.*bulk="):
        read_report(CASES / "report.csv", bids=log)


@pytest.mark.parametrize(
    ("header", "day", "total"),
    [
        ("Tag;Keyword;Max. CPC;Klicks;Kosten;Conv.-Wert", "2. März 2026", "Gesamt: Konto"),
        ("Jour;Mot clé;CPC max.;Clics;Coût;Valeur de conv.", "2 mars 2026", "Total : compte"),
        ("Día;Palabra clave;CPC máx.;Clics;Coste;Valor de conv.", "2 de marzo de 2026", "Total: cuenta"),
        ("Dia;Palavra-chave;CPC máx.;Cliques;Custo;Valor conv.", "2 de março de 2026", "Total geral"),
        ("Giorno;Parola chiave;CPC max;Clic;Costo;Valore conv.", "2 marzo 2026", "Totale"),
        ("Dag;Zoekwoord;Max. CPC;Klikken;Kosten;Conv.waarde", "2 mrt. 2026", "Totaal"),
    ],
)
def test_other_languages(header, day, total, tmp_path):
    (path := tmp_path / "report.csv").write_text(
        f"{header}\n{day};mug;0,55;3;1,25;9,5\n{total};;;3;1,25;9,5\n", "utf-8"
    )
    assert read_report(path).history.to_numpy().tolist() == [[pd.Timestamp("2026-03-02"), "mug", 0.55, 3, 1.25, 9.5]]


def test_a_header_that_is_partly_understood_is_listed_with_what_it_lacks(tmp_path):
    (path := tmp_path / "report.csv").write_text("Date,Keyword,Bid,Hits,Outlay\n2026-03-02,mug,0.5,3,1\n")
    with pytest.raises(SafeBidError) as refusal:
        read_report(path)
    assert all(word in str(refusal.value) for word in ("Hits", "Outlay", "clicks", "spend"))


def test_a_serial_dates_fraction_orders_the_changes_of_one_day(tmp_path):
    (tmp_path / "report.csv").write_text("day,keyword,clicks,spend\n2026-03-02,mug,4,2\n2026-03-03,mug,5,3\n")
    (tmp_path / "log.csv").write_text("day,keyword,bid\n46083.75,mug,0.9\n46083.25,mug,0.5\n")
    assert read_report(tmp_path / "report.csv", bids=tmp_path / "log.csv").history["bid"].tolist() == [0.9, 0.9]


def test_names_that_look_alike_are_pointed_out(tmp_path):
    rows = ["day,campaign,keyword,bid,clicks,spend", "1,Mugs,tin,1,4,2", "2,MUGS,tin,1,5,3", "2,Mugs,enamel,1,5,3"]
    (tmp_path / "report.csv").write_text("\n".join(rows))
    (note,) = [note for note in read_report(tmp_path / "report.csv").notes if "kept apart" in note]
    assert "tin (MUGS)" in note and "enamel" not in note
