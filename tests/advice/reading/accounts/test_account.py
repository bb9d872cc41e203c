from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.checks import checked_history
from safebid_gym import SafeBidError


def history_of(**clicks):
    """Each keyword's clicks by day, with no row where they are None."""
    rows = [
        (day, name, 1.0, own, 0.5 * own) for name in clicks for day, own in enumerate(clicks[name]) if own is not None
    ]
    return pd.DataFrame(rows, columns=["day", "subcampaign", "bid", "clicks", "spend"])


def of_clicks(**clicks):
    return account_of(checked_history(history_of(**clicks)))


def test_a_dead_account_is_refused(files, account):
    files("dead-account")
    with pytest.raises(SafeBidError, match=r"^nothing has been spent since 2026-02-08"):
        account()


def test_so_is_one_whose_rows_end_long_before_its_period(files, account):
    files("yen-fractions", ("report.csv", "March 29, 2026", "April 19, 2026"))
    with pytest.raises(SafeBidError, match=r"^nothing has been spent since 2026-03-29"):
        account()


def test_a_short_outage_says_nothing_about_the_bids():
    found = of_clicks(a=[50] * 20 + [0] * 3)
    assert found.bids[:, 0].tolist() == [1] * 20 + [0] * 3 and found.today.tolist() == [1]
    assert "outage" in found.notes[0]


def test_a_quiet_week_of_a_quiet_account_is_data():
    assert of_clicks(a=[1, 0, 0, 0, 0, 0] * 5 + [0] * 3).bids.all()


def test_an_unfinished_day_is_left_out_and_listed(files, account):
    files("unfinished-day")
    found, whole = account(), account("whole-days.csv")
    assert all(np.array_equal(getattr(found, key), getattr(whole, key)) for key in ("days", "bids", "spend", "today"))
    assert found.omissions[["state", "spend"]].to_numpy().tolist() == [["left_out", pytest.approx(45.29)]]
    assert found.left_out.equals(whole.left_out) and "2026-03-02, is probably unfinished" in found.notes[0]


@pytest.mark.parametrize("clicks", [([200] * 6 + [40]) * 4, [200] * 26 + [40, 40], [4, 6, 3, 5] * 7 + [1]])
def test_a_weekend_a_lasting_fall_and_chance_are_not_unfinished_days(clicks):
    assert len(of_clicks(a=clicks).days) == len(clicks)


def test_a_new_campaigns_keywords_count_from_its_start(files, account):
    files("new-campaign-forecast")
    found = account()
    is_new = np.array(found.campaigns) == "Spring"
    assert (found.bids[-5:, is_new] > 0).all() and not found.bids[:-5, is_new].any()
    assert found.spend[-5:].sum() / 5 == pytest.approx(106.47, abs=0.01)


def test_a_rare_keyword_has_all_its_zeros_and_a_busy_one_starts_with_its_clicks():
    absent = [None] * 20
    found = of_clicks(a=[9] * 28, early=[None, None, 1], late=[*absent, 3], new=absent + [2, 9] * 4)
    assert (found.bids > 0).sum(axis=0).tolist() == [28, 28, 28, 8]


@pytest.mark.parametrize(("old_bid", "bids"), [("0.4", [0.4] * 5 + [0.6] * 5), ("", [0] * 5 + [0.6] * 5)])
def test_zeros_before_a_change_count_at_its_old_bid(account, old_bid, bids):
    history_of(a=[9] * 10, b=[None] * 7 + [1]).drop(columns="bid").to_csv("report.csv", index=False)
    Path("bids.csv").write_text(f"day,keyword,bid,old bid\n0,a,1,\n5,b,0.6,{old_bid}\n")
    assert account(bids="bids.csv").bids[:, 1].tolist() == bids


def test_totals_with_a_day_are_refused_until_their_period_is_known(files, account):
    files("day-number-of-totals")
    with pytest.raises(SafeBidError, match=r"probably totals.*days="):
        account("one-period.csv")
    for found, days in ((account("one-period.csv", days=30), 30), (account("two-periods.csv"), 60)):
        assert found.is_totals and found.spend.sum(axis=1) == pytest.approx([1261.5 / 30] * days)
    files("day-number-of-totals", ("two-periods.csv", "period_days", "other"))
    with pytest.raises(SafeBidError, match="probably totals"):
        account("two-periods.csv")
    with pytest.raises(SafeBidError, match="days under 31 apart"):
        account("two-periods.csv", days=31)


@pytest.mark.parametrize("cell", ["", "N/A"])
def test_orders_without_sales_are_valued_at_the_usual_order(account, cell):
    rows = ["1,a,1,9,5,2,60", f"2,a,1,9,5,1,{cell}", f"1,b,1,9,5,3,{cell}", f"2,b,1,9,5,0,{cell}", "1,c,1,9,5,1,90"]
    Path("report.csv").write_text("\n".join(["Day,Keyword,Bid,Clicks,Cost,Orders,Sales", *rows]))
    assert account().revenue.T.tolist() == [[60, 30], [150, 0], [90, 0]]


def test_an_empty_sales_cell_is_not_zero_where_zero_is_written():
    with pytest.raises(SafeBidError, match="row 2 has an empty revenue cell"):
        checked_history(history_of(a=[9, 9, 9]).assign(revenue=[30, 0, None]))
