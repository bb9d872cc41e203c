"""The bids that a platform takes, from the table in bid_limits.csv."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.reading.platforms.platform import CENT, Platform

MANY_DOLLARS = 10  # a bid that few accounts in dollars reach


class BidLimits(NamedTuple):
    least: pd.Series  # by subcampaign
    greatest: pd.Series
    unit: float | None  # bids are multiples of it; None if the files do not say


@cache
def limits_table() -> pd.DataFrame:
    with files(__package__).joinpath("bid_limits.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#").fillna({"platform": "", "product": ""})


def bid_limits(
    platform: Platform | None, currency: str | None, rows: pd.DataFrame, is_video: pd.Series
) -> tuple[BidLimits, list[str]]:
    """The limits for the subcampaigns in the index of `is_video`, and notes. `rows` are the history's."""
    table, notes = limits_table(), []
    assumed = currency or ("JPY" if _is_whole(rows) else "USD")
    table = table[table["currency"] == assumed]
    unit = float(table["unit"].max()) if table["unit"].notna().any() else CENT
    if platform is None:
        nothing = pd.Series(0.0, is_video.index)
        return BidLimits(nothing, nothing + np.inf, unit if currency or unit != CENT else None), []

    company = platform.company or platform.name
    own = table[table["platform"] == company].set_index("product")[["least", "greatest"]]
    products = np.where(
        is_video & (f"{platform.product} video" in own.index), f"{platform.product} video", platform.product
    )
    found = own.reindex(products).set_axis(is_video.index)
    least, greatest = found["least"].fillna(unit).clip(lower=unit), found["greatest"].fillna(np.inf)
    if currency is None and rows["bid"].max() > greatest.min():  # so the currency is another
        greatest[:] = np.inf
    if (limits_table()["platform"] == company).any():
        if currency is None:
            rules = "the dollar's rules: whole cents" if unit == CENT else "the yen's rules, as all are whole numbers"
            notes.append(
                f"no file names the currency, so bids follow {rules}, from {least.min():.2f}. For another, pass "
                "`currency=`, as in `currency='INR'`"
            )
        elif found["least"].isna().any():
            notes.append(
                f"{platform.name}'s least bid in {currency} is not known here; look it up, and pass `min_bid=`"
            )
    return BidLimits(least, greatest, unit), notes


def _is_whole(rows: pd.DataFrame) -> bool:
    """Whether the bids are whole numbers because the currency has no smaller unit, and not by chance."""
    bids = rows["bid"][rows["bid"] > 0]
    if (bids % 1 != 0).any():
        return False
    return bool(bids.max() >= MANY_DOLLARS or (bids.min() > 1 and (rows["spend"].dropna() % 1 == 0).all()))
