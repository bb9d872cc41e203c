from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

from safebid_advice.reading.platforms.amazon import AMAZON, AMAZON_BRANDS
from safebid_advice.reading.platforms.bid_limits import bid_limits
from safebid_advice.reading.platforms.microsoft import MICROSOFT
from safebid_advice.stepping.ranges import Bounds, bid_ranges
from safebid_advice.writing.upload import write_upload
from safebid_cli import read_report

BULK = "bulk-{}-20260202-20260301-1.xlsx"


@pytest.mark.parametrize(
    ("platform", "currency", "bids", "least", "greatest", "unit"),
    [
        (AMAZON, "AUD", [0.5, 1], [0.02, 0.02], 1410, 0.01),
        (AMAZON, None, [1, 2], [0.02, 0.02], 1000, 0.01),
        (AMAZON, None, [2, 45], [2, 2], 100_000, 1),
        (AMAZON_BRANDS, None, [0.5, 1], [0.1, 0.25], 49, 0.01),
        (AMAZON_BRANDS, None, [5.5, 80], [0.1, 0.25], float("inf"), 0.01),
        (AMAZON_BRANDS, "JPY", [20, 30], [10, 15], 7760, 1),
        (MICROSOFT, "IDR", [900, 800], [35, 35], 9_607_994, 0.01),
    ],
)
def test_limits_go_by_platform_product_and_currency(platform, currency, bids, least, greatest, unit):
    limits, _ = bid_limits(platform, currency, pd.DataFrame({"bid": bids, "spend": 9.5}), pd.Series([False, True]))
    assert (limits.least.tolist(), limits.greatest[0], limits.unit) == (least, greatest, unit)


@pytest.mark.parametrize("file", ["x1", "x2"])
def test_a_video_campaign_counts_once_and_no_bid_goes_under_its_least(files, account, file):
    files("brands-multi-ad-group")
    found = account(BULK.format(file))
    assert found.spend.sum() == pytest.approx(997.65) and found.others is None and found.omissions.empty
    assert bid_ranges(found, Bounds()).low.min() == pytest.approx(0.25)


def test_no_bid_goes_over_the_greatest(files, account):
    files("brands-multi-ad-group")
    assert bid_ranges(account(BULK.format("x3")), Bounds()).high.max() == pytest.approx(49)


def test_the_reports_currency_sets_the_unit(files, account):
    files("yen-fractions")
    assert bid_ranges(account(), Bounds()).step == 1


def upload(reading, name, path):
    advice = SimpleNamespace(changes=pd.DataFrame({"subcampaign": [name], "bid": [0.6]}))
    write_upload(advice, reading.bulk, reading.bulk_rows, Path(path))


def test_an_upload_has_the_sheet_that_its_rows_came_from(files):
    files("brands-multi-ad-group")
    upload(read_report(BULK.format("x2")), "teapot", "up.xlsx")
    assert openpyxl.load_workbook("up.xlsx").sheetnames == ["SB Multi Ad Group Campaigns"]


@pytest.mark.parametrize("cell", ["", "[]"])
def test_editors_undo_gives_a_keyword_its_default_bid_back(files, cell):
    files("editor-modifiers", ("editor.csv", "0.70,jute", f"{cell},jute"))
    upload(read_report("report.csv", bulk="editor.csv"), "jute rug", "up.csv")
    assert [pd.read_csv(name)["Max CPC"][0] for name in ("up.csv", "up-undo.csv")] == [0.6, "[]"]
