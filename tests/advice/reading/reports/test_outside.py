from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from safebid_cli import read_report

BULK = "bulk-x1-20260202-20260301-1.xlsx"


def test_the_rest_of_the_accounts_total_counts_day_by_day(files, account):
    files("account-total")
    found = account()
    assert found.others.index.tolist() == found.days.tolist()
    assert found.others["spend"].to_numpy() == pytest.approx(2 * found.spend.sum(axis=1), abs=0.02)
    assert found.omissions["state"].tolist() == ["left_out"] and not found.left_out.any(axis=None)
    assert len(found.first(7).others) == 7


@pytest.mark.parametrize(("day", "days"), [("", 10), ("Day,", None)])
def test_one_total_for_the_whole_period_is_spread(account, day, days):
    rows = ["1,a,1,10,5.5,20", "2,a,1,10,4.5,20", "--,Total: Account,,90,30,100"]
    rows = rows if day else ["a,1,20,10,40", "Total: Account,,90,30,100"]
    Path("report.csv").write_text("\n".join([f"{day}Keyword,Bid,Clicks,Cost,Revenue", *rows]))
    others = account(days=days).others
    assert others.sum().tolist() == pytest.approx([20, 60]) and others["spend"].nunique() == 1


@pytest.mark.parametrize(("state", "listed_as"), [("enabled", "left_out"), ("paused", "not_running")])
def test_another_sheet_counts_while_its_campaigns_run(files, account, state, listed_as):
    files("brands-sheet")
    book = openpyxl.load_workbook(path := next(Path().glob("bulk-*")))
    header, *rows = book["Sponsored Brands Campaigns"].rows
    for row in rows:
        row[[cell.value for cell in header].index("State")].value = state
    book.save(path)
    found = account(path)
    assert found.omissions[["state", "spend"]].to_numpy().tolist() == [[listed_as, pytest.approx(1200)]]
    assert found.others is None if state == "paused" else found.others["spend"].sum() == pytest.approx(1200)


def test_a_download_beside_a_daily_report_adds_its_other_sheets(files, account):
    files("brands-sheet")
    path = next(Path().glob("bulk-*"))
    totals = account(path)
    days = [f"2026-03-0{day},{name},10,5,20" for day in (1, 2, 3) for name in totals.names]
    Path("report.csv").write_text("\n".join(["Day,Keyword,Clicks,Cost,Sales", *days]))
    assert account(bulk=path).others["spend"].tolist() == pytest.approx([totals.others["spend"].mean()] * 3)


def test_german_product_ads_and_a_row_of_sums_are_not_more_money(files, account):
    files("german-product-ads")
    book = openpyxl.load_workbook(BULK)
    book.active.append([5046 if cell.value == "Ausgaben" else None for cell in book.active[1]])
    book.active.cell(book.active.max_row, 3, "Total")
    book.save(BULK)
    found = account(BULK)
    assert found.spend.sum() == pytest.approx(1261.5) and found.others is None and found.omissions.empty


def test_an_audience_is_not_a_placement(files):
    files("audience-row-as-placement")
    reading = read_report(BULK)
    (top,) = pd.DataFrame(reading.placements).itertuples()
    assert (top.spend / top.revenue, top.other_spend / top.other_revenue) == pytest.approx((2 / 3, 0.25))
    assert any("an audience's adjustment" in note for note in reading.notes)
