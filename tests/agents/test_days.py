import numpy as np
import pytest

from helpers import day
from safebid_agents.days import Days
from safebid_agents.observations import read_day
from safebid_gym import Campaign, SafeBidError

CAMPAIGN = Campaign([np.arange(11) / 10] * 3, min_roi=2.0, budget=100.0)
WORKING, SILENT = (0.5, 20, 10), (0.5, 0, 0)


def stored(*rows):
    days = Days.none(3)
    for bid, clicks, spend in rows:
        days = days.after(read_day(CAMPAIGN, day([bid] * 3, [clicks] * 3, [spend] * 3)))
    return days


@pytest.mark.parametrize(
    ("rows", "outages"),
    [
        ([WORKING, (0.5, 0, 10), SILENT, (0.1, 0, 0), WORKING], [0, 1, 1, 0, 0]),
        ([(0.5, 1, 0.5), SILENT], [0, 0]),  # a day without its three clicks may be bad luck
        ([WORKING, SILENT, SILENT, SILENT], [0, 1, 1, 1]),
        ([WORKING, *[SILENT] * 4], [0] * 5),  # this is how a market looks that has priced the bids out
        ([WORKING, SILENT, SILENT, SILENT, (0.9, 20, 10)], [0, 0, 0, 0, 0]),
        ([WORKING, SILENT, SILENT, SILENT, WORKING], [0, 1, 1, 1, 0]),
    ],
)
def test_a_day_without_clicks_is_an_outage_only_where_its_bids_win_many_before_and_after(rows, outages):
    assert stored(*rows).outages.tolist() == outages


def test_rows_keep_their_numbers_across_gaps_and_totals_become_average_days():
    first = stored(WORKING)
    totals = day([0.2, 0, 0.2], [70, 0, 7], [14, 0, 7]) | {"day": [12], "period_days": 7}
    days = first.after(read_day(CAMPAIGN, totals))
    assert (days.numbers.tolist(), days.exposure.tolist(), len(first)) == ([1, 12], [1, 7], 1)
    assert (days.clicks[1].tolist(), days.last_bids.tolist()) == ([10, 0, 1], [0.2, 0.5, 0.2])
    assert (len(days.recent(11)), len(days.recent(12))) == (1, 2)
    with pytest.raises(SafeBidError, match="period_days must be a whole number"):
        read_day(CAMPAIGN, totals | {"period_days": 0.5})


def test_the_days_before_bids_were_priced_out_count_only_if_those_bids_win_again():
    priced_out = [WORKING, WORKING, *[SILENT] * 4]
    assert len(stored(*priced_out[:-1]).since_priced_out()) == 5
    assert len(stored(*priced_out).since_priced_out()) == 4
    assert len(stored(*priced_out, (0.9, 20, 10)).since_priced_out()) == 5
    assert len(stored(*priced_out, WORKING).since_priced_out()) == 7
