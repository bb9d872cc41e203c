"""The account's last weeks, and whether the model can reproduce them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from safebid_advice.account import Account
from safebid_agents.posterior import REVENUE, SPEND
from safebid_agents.rules.feedback import Correction
from safebid_agents.rules.outlook import Outlook
from safebid_gym.internal.checks import Floats

RECENT_DAYS = 28
MISFIT_DAYS = 14  # how many recent days' revenue is compared with the model's
# The factor by which a recent total may differ from the model's, either way. Sales are noisier and late, so get more.
MISFIT_FACTORS = {"spend": 1.25, "revenue": 1.75}


@dataclass(frozen=True)
class Actuals:
    """The average of the report's last `days` days."""

    days: int
    revenue: float
    spend: float
    roi: float


@dataclass(frozen=True)
class Misfit:
    """A recent total that differs from the model's by more than both chance and `MISFIT_FACTORS` allow."""

    total: str  # "spend" or "revenue"
    factor: float  # the actual total divided by the model's

    def __str__(self) -> str:
        # The feedback corrects the spend, but it does not look at sales.
        allowed_for = ". The forecasts allow for that" * (self.total == "spend")
        return (
            f"the model cannot reproduce the account's recent totals: {self.total} has lately been {self.factor:.2f} "
            f"times what its curves give{allowed_for}"
        )


def daily_totals(account: Account, values: Floats | None) -> pd.DataFrame:
    """The account's revenue and spend by day. If `values` per click are given, revenue is clicks times those."""
    revenue = account.outcomes()["revenue"].sum(axis=1) if values is None else account.clicks @ values
    return pd.DataFrame({"revenue": revenue, "spend": account.spend.sum(axis=1)}, account.days)


def modelled_totals(outlook: Outlook, account: Account) -> pd.DataFrame:
    """What the curves give for the recent days' bids."""
    columns = list(zip(account.bids[-RECENT_DAYS:].T, outlook.campaign.bids, strict=True))
    totals = {
        name: sum(np.interp(bids, grid, row[: len(grid)]) for (bids, grid), row in zip(columns, rows, strict=True))
        for name, rows in (("revenue", outlook.mean[REVENUE]), ("spend", outlook.mean[SPEND]))
    }
    return pd.DataFrame(totals, account.days[-RECENT_DAYS:])


def actuals(totals: pd.DataFrame, days: int = RECENT_DAYS) -> Actuals:
    last = totals[totals.index > totals.index.max() - days]
    revenue, spend = float(last["revenue"].mean()), float(last["spend"].mean())
    return Actuals(len(last), revenue, spend, revenue / spend if spend else 0.0)


def find_misfit(correction: Correction, actual: pd.DataFrame, modelled: pd.DataFrame) -> Misfit | None:
    """The misfit in recent spend, or else in recent revenue, or None if the model fits both.

    The `correction` has the bias in spend, on days that the model had not seen. A report's last sales are still to
    come, so revenue is compared here.
    """
    seen, expected = (totals["revenue"].iloc[-MISFIT_DAYS:] for totals in (actual, modelled))
    # Noise is measured by how the miss changes from day to day, so that a lasting miss does not pass for noise.
    steps = (actual - modelled)["revenue"].dropna().diff().dropna()
    error = np.sqrt((steps**2).mean() / 2 / len(seen)) if len(steps) else np.inf
    misses = {"spend": (1 + correction.bias[0], 2 * correction.sd[0])}
    if expected.mean() > 0:
        misses["revenue"] = seen.mean() / expected.mean(), 3 * error / expected.mean()
    for total, (factor, by_chance) in misses.items():
        if abs(factor - 1) > by_chance and not 1 / MISFIT_FACTORS[total] <= factor <= MISFIT_FACTORS[total]:
            return Misfit(total, float(factor))
    return None


def money_by_part(account: Account, values: Floats | None) -> dict[str, dict[str, float]]:
    """The report's spend and revenue, split into advised subcampaigns, held ones, and rows that were left out."""
    revenue = account.outcomes()["revenue"] if values is None else account.clicks * values
    parts = {
        name: {"spend": float(account.spend[:, own].sum()), "revenue": float(revenue[:, own].sum())}
        for name, own in (("advised", ~account.held), ("held", account.held))
    }
    lost = account.left_out.sum()
    return parts | {"left_out": {"spend": float(lost["spend"]), "revenue": float(lost["revenue"]) * (values is None)}}
