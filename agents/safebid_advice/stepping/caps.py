"""The daily budgets that a platform enforces. They are no reason to cut a bid, but they can rule out a rise."""

import numpy as np
from numpy.typing import NDArray

from safebid_advice.reading.accounts.account import Account
from safebid_advice.stepping.goals import campaign_members
from safebid_advice.stepping.path import Path
from safebid_advice.stepping.stopping import Limit

DAYS = 14  # so many last days are examined
# A capped total has under this share of the variance that independent parts would give it, and this sd over its mean.
FLAT, STEADY = 0.1, 0.03


def stopped_by_a_cap(account: Account) -> NDArray[np.bool_]:
    """Per subcampaign, whether the daily spend of its campaign, or of the account, is flat whatever its parts do.

    The report then shows what the cap let through, and not what the bids would spend. A rise would only buy costlier
    clicks with the same money.
    """
    spend, capped = account.spend[-DAYS:], np.zeros(len(account.names), bool)
    if len(spend) == DAYS and not account.is_totals:
        for members in (np.arange(len(capped)), *campaign_members(account).values()):
            parts, total = spend[:, members], spend[:, members].sum(axis=1)
            capped[members] |= total.var() < min(FLAT * parts.var(axis=0).sum(), (STEADY * total.mean()) ** 2)
    return capped


def with_room_for_today(limit: Limit, path: Path) -> Limit:
    """A cap is an average over a month, and a download shows only today's. So a campaign may well spend over it."""
    return limit._replace(cap=max(limit.cap, float(path.totals(path.today, limit.members).spend)))
