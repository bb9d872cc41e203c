import numpy as np
import pytest

from helpers import day
from safebid_agents.days import Days
from safebid_agents.models.lag import DELAYS, LATE, Lags
from safebid_agents.observations import read_day
from safebid_gym import Campaign

ROWS = [(1, 1), (2, 1), (9, 7), (12, 1), (15, 3)]  # each one's last day and length; days 10 and 11 are missing


@pytest.mark.parametrize("report_age", [None, 0, 4])
def test_the_shares_are_those_of_adding_up_single_days(report_age):
    days = Days.none(1)
    for end, length in ROWS:
        days = days.after(read_day(Campaign([[0, 1]]), day([1], [1], [1]) | {"day": [end], "period_days": length}))
    late, stay = LATE[6], np.exp(-1 / DELAYS[9])
    shares = np.append(1 - late, late * (1 - stay) * stay ** np.arange(40))
    expected = np.zeros((len(ROWS), len(ROWS)))
    for clicked, (end, length) in enumerate(ROWS):
        for number in range(end - length + 1, end + 1):
            for shown, (last, count) in enumerate(ROWS):
                if report_age is None:
                    expected[shown, clicked] += shares[
                        max(last - count + 1 - number, 0) : max(last + 1 - number, 0)
                    ].sum()
                elif shown == clicked:
                    expected[shown, clicked] += shares[: (15 if length == 1 else end) + report_age + 1 - number].sum()
        expected[:, clicked] /= length
    lags, which, worth = Lags(days, report_age), 6 * len(DELAYS) + 9, np.arange(1.0, 6)
    np.testing.assert_allclose(lags.arrivals(np.eye(Lags.count)[which]), expected, atol=1e-12)
    np.testing.assert_allclose([lags.due(worth)[which], lags.shown(worth)[which]], [expected @ worth, worth @ expected])
