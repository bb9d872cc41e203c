import pandas as pd
import pytest

from safebid_cli import read_report
from safebid_gym import SafeBidError


def teapot(found):
    at = found.names.index("teapot")
    return [found.bids[0, at], found.bids[-1, at], found.today[at]]


def test_the_log_fills_empty_bid_cells(files, account):
    files("review-wording")
    assert teapot(account("week5-empty-bids.csv", log="log.csv")) == [0.8, 0.96, 0.96]
    with pytest.raises(SafeBidError, match="bids="):
        account("week5-empty-bids.csv")


def test_a_reports_own_history_of_bids_comes_before_the_log(files, account):
    files("review-wording", ("week5.csv", "teapot,0.96", "teapot,0.9"))
    assert teapot(account("week5.csv", log="log.csv")) == [0.8, 0.9, 0.9]


@pytest.mark.parametrize(
    ("last_day", "shown", "bids"),
    [("2026-03-08", 0.96, [0.8, 0.96, 0.96]), ("2026-03-01", 0.96, [0.8, 0.8, 0.96]), ("2026-03-08", 0.8, [0.8] * 3)],
)
def test_the_log_gives_the_past_where_the_report_shows_todays_bid(files, account, last_day, shown, bids):
    files("review-wording")
    report = pd.read_csv("week5.csv").assign(Bid=shown)
    report[report["Day"] <= last_day].to_csv("report.csv", index=False)
    assert teapot(account(log="log.csv")) == bids


@pytest.mark.parametrize("options", [{}, {"bids": "bids.csv"}])
def test_another_accounts_log_is_refused(files, options):
    files("review-wording")
    report = pd.read_csv("week5.csv").assign(Keyword=lambda rows: "red " + rows["Keyword"])
    report.to_csv("report.csv", index=False)
    report[["Day", "Keyword", "Bid"]].to_csv("bids.csv", index=False)
    with pytest.raises(SafeBidError, match=r"log\.csv: none of its rows names a subcampaign.*one account"):
        read_report("report.csv", log="log.csv", **options)
