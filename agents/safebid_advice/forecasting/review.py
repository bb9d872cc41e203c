"""How the last advice did: what it forecast, what came, and what became of its changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safebid_advice.forecasting import recent
from safebid_advice.forecasting.forecast import WIDTH_95
from safebid_advice.forecasting.learner import Learner
from safebid_advice.reading.accounts.last_days import WEEK
from safebid_gym.internal.checks import Floats

TOTALS = ("revenue", "spend")


@dataclass(frozen=True, eq=False)
class Review:
    """Amounts are those of an average day. `Advice.review` describes the fields."""

    day: str | int
    days: int
    forecast: dict[str, dict[str, float]] | None
    actual: dict[str, float]
    luck: dict[str, float]
    as_forecast: dict[str, bool] | None
    changes: int
    changes_made: int | None
    groups: list[dict[str, Any]]
    revenue_change: float | None
    too_little_to_tell: bool


def review_of(learner: Learner) -> Review | None:
    """The review of the account's `last_advice`, or None if the report has no day after it."""
    account, values = learner.account, learner.given_values
    last = account.last_advice
    if last is None or not (since := account.days >= account.number_of(last["day"])).any():
        return None
    before = ~since & (account.days >= account.days[since][0] - max(since.sum(), WEEK))
    revenue = account.outcomes()["revenue"] if values is None else account.clicks * values
    tables = {"revenue": revenue, "spend": account.spend}
    # The forecast was of all that ran then, so keywords that have been paused since count too.
    actual = recent.whole_totals(account, values)[since].mean().to_dict()
    # How far noise alone moves the average of so many days, at 95%.
    bids = account.bids[since].max(axis=0)
    by_luck = WIDTH_95 * np.sqrt(np.expm1(learner.noise(bids, int(since.sum())))) * learner.totals(bids).mean
    luck = dict(zip(TOTALS, by_luck.tolist(), strict=True))

    changes = pd.DataFrame(last["changes"], columns=["subcampaign", "old_bid", "bid", "found_bid"])
    made = _were_made(changes)
    played = changes[made.fillna(True).to_numpy(bool)].set_index("subcampaign")
    direction = np.sign((played["bid"] - played["old_bid"]).reindex(account.names).fillna(0).to_numpy(float))
    groups = [
        {"keywords": name, "count": int((direction == sign).sum())}
        | _before_and_since(tables, direction == sign, before, since)
        for name, sign in (("raised", 1), ("cut", -1), ("untouched", 0))
    ]

    forecast = last["forecast"] if last["counts_conversions"] == account.counts_conversions else None
    change = float(revenue[since].mean(axis=0).sum() - revenue[before].mean(axis=0).sum()) if before.any() else None
    change_by_luck = luck["revenue"] * np.sqrt(1 + since.sum() / max(before.sum(), 1))
    is_whole = not account.is_totals or account.days_averaged[since].sum() == since.sum()
    return Review(
        day=last["day"],
        days=int(since.sum()),
        forecast=forecast,
        actual=actual,
        luck=luck,
        as_forecast=forecast and {key: _is_within(actual[key], forecast[key], luck[key]) for key in TOTALS},
        changes=len(changes),
        changes_made=None if len(made) and made.isna().all() else int(made.sum()),
        groups=groups,
        revenue_change=change,
        too_little_to_tell=bool(change is None or abs(change) <= change_by_luck or not is_whole),
    )


def _were_made(changes: pd.DataFrame) -> pd.Series:
    """For each change, whether the bid was later found nearer the new one than the old. NA where no file shows it."""
    found = changes["found_bid"].astype(float)
    is_nearer = (found - changes["bid"]).abs() < (found - changes["old_bid"]).abs()
    return is_nearer.astype("boolean").mask(found.isna())


def _before_and_since(
    tables: dict[str, Floats], members: NDArray[np.bool_], before: NDArray[np.bool_], since: NDArray[np.bool_]
) -> dict[str, float | None]:
    return {
        f"{key}_{when}": float(table[days][:, members].sum() / days.sum()) if days.any() else None
        for key, table in tables.items()
        for when, days in (("before", before), ("since", since))
    }


def _is_within(actual: float, forecast: dict[str, float], luck: float) -> bool:
    return bool(abs(actual - forecast["mean"]) <= np.hypot(forecast["high"] - forecast["mean"], luck))
