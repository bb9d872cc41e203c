"""What a report's missing rows mean: a day without clicks, or a subcampaign that had not started or has ended."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_gym.internal.checks import Floats

FEW_CLICKS = 2  # a subcampaign that has days with this few clicks probably has days with none, too
MANY_GAPS = 0.1  # if more than this share of the rows is absent, the export leaves out quiet days on purpose
# A subcampaign whose rows stop early may count as ended after the first number of days, and always does after the
# second.
SHORTEST_ABSENCE, LONGEST_ABSENCE = 3, 28
ENOUGH_ROWS = 7  # to tell how often a subcampaign usually misses a day
UNLIKELY = 0.001


def ended(rows: pd.DataFrame, running: Collection[str]) -> pd.Series:
    """By subcampaign, whether its rows stop earlier than its usual gaps explain. A download shows the `running`."""
    days = np.unique(rows["day"][rows["clicks"].notna()])
    groups = rows.assign(at=days.searchsorted(rows["day"]), weight=_weight(rows["clicks"])).groupby("subcampaign")
    first, last, count = groups["at"].min(), groups["at"].max(), groups.size()
    away, gap_chance = len(days) - 1 - last, 1 - count / (last - first + 2)
    is_telling = (count >= ENOUGH_ROWS) | (((last + 1) / len(days)).clip(upper=1) ** groups["weight"].sum() < UNLIKELY)
    is_unusual = is_telling & (gap_chance.clip(0) ** away.clip(0) < UNLIKELY)
    return ((away >= LONGEST_ABSENCE) & ~away.index.isin(running)) | ((away >= SHORTEST_ABSENCE) & is_unusual)


def omits_quiet_days(clicks: Floats, bids: Floats) -> bool:
    """Whether the report seems to drop the days without clicks or impressions, as many exports do."""
    return bool(not ((clicks == 0) & (bids > 0)).any() or np.isnan(clicks[bids > 0]).mean() > MANY_GAPS)


def is_quiet(clicks: Floats, bids: Floats) -> NDArray[np.bool_]:
    """Per subcampaign, whether it has so few clicks that a day without any is to be expected."""
    is_sparse = np.nansum(clicks, axis=0) <= 2 * FEW_CLICKS * (bids > 0).sum(axis=0)
    return np.asarray((clicks <= FEW_CLICKS).any(axis=0) | is_sparse)


def first_days(clicks: Floats, levels: Sequence[Sequence[object]]) -> NDArray[np.int64]:
    """Per subcampaign, the index of the day on which it started, in a report that has no rows for quiet days.

    `levels` give each subcampaign's campaign, and then its ad group. Each of those, and then the subcampaign itself,
    started with the level above it, unless its clicks all come too late for that to be chance.
    """
    days, count = clicks.shape
    own = pd.DataFrame({"first": (~np.isnan(clicks)).argmax(axis=0), "weight": np.nansum(_weight(clicks), axis=0)})
    start, keys = np.zeros(count, np.int64), []
    for level in (*levels, range(count)):
        keys.append(np.asarray(level))
        groups = own[own["weight"] > 0].reindex(own.index).groupby(keys)
        first, weight = groups["first"].transform("min").fillna(days), groups["weight"].transform("sum")
        start = np.where(((days - first) / (days - start)) ** weight < UNLIKELY, first, start).astype(np.int64)
    return start


def _weight(clicks: "Floats | pd.Series") -> Floats:
    """How many independent signs of life a day's clicks are. They come in bursts, so it is fewer than their number."""
    return np.asarray(np.sqrt(np.maximum(clicks, 1)))
