"""Simulated accounts' histories, for the advice's benchmark and tests."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.advise import RISK, advise_on
from safebid_advice.reading.accounts.account import account_of
from safebid_advice.reading.checks import checked_history
from safebid_advice.stepping.goals import Goals
from safebid_advice.stepping.ranges import Bounds
from safebid_advice.writing.result import Advice
from safebid_gym import AuctionMarket, Campaign, Scenario
from safebid_gym.env import SafeBidEnv
from safebid_gym.internal.checks import Floats
from safebid_gym.scenarios.registry import ScenarioLike
from safebid_gym.spaces import Observation

FIRST_DAY = date(2026, 1, 5)


class Advertiser:
    """Plays bids in a market, and keeps the report that a platform would. Orders of `order` clicks make it noisy."""

    def __init__(self, scenario: ScenarioLike, seed: int, days: int, order: float = 0.0) -> None:
        self.env, self._order = SafeBidEnv(scenario, days=days), order
        self.env.reset(seed=seed)
        self.campaign, self._rng = self.env.campaign, np.random.default_rng(seed)
        self._days: list[pd.DataFrame] = []

    def play(self, bids: Any) -> dict[str, Any]:
        seen, *_, info = self.env.step(self.campaign.nearest_action(bids))
        # No report shows the negative values that Gaussian noise can give.
        clicks, spend = seen["clicks"].clip(0).round(), seen["spend"].clip(0).round(2)
        sold = self._rng.poisson(clicks / self._order) * self._order if self._order else clicks
        columns = {"day": (FIRST_DAY + timedelta(len(self._days))).isoformat(), "subcampaign": self.campaign.names}
        amounts = {"bid": seen["bids"], "clicks": clicks, "spend": spend}
        self._days.append(
            pd.DataFrame(columns | amounts | {"revenue": (sold * self.campaign.value_per_click).round(2)})
        )
        return dict(info)

    def vary(self, days: int, low: Floats, high: Floats) -> "Advertiser":
        """Play random bids between `low` and `high`, none of them a pause."""
        for _ in range(days):
            self.play(np.maximum(self._rng.uniform(low, high), self.campaign.bid_table[:, 1]))
        return self

    def follow(self, days: int, advise: Callable[[pd.DataFrame], dict[str, Any]]) -> pd.DataFrame:
        """Play what `advise` makes of the report each day. Returns a row of `info` per day, and `certified`."""
        infos = []
        for _ in range(days):
            advice = advise(self.report)
            info = self.play([advice["bids"][name] for name in self.campaign.names])
            infos.append(info | {"certified": advice["certified"]})
        return pd.DataFrame(infos)

    @property
    def tops(self) -> Floats:
        return self.campaign.bid_table[:, -1]

    @property
    def report(self) -> pd.DataFrame:
        return pd.concat(self._days, ignore_index=True)


def report_of(campaign: Campaign, observations: Sequence[Observation]) -> pd.DataFrame:
    """An env's days as a history for `advise`."""
    keys = [key for key in observations[0] if key not in ("budget_left", "days_left", "margin", "served")]
    columns = {key: np.concatenate([day[key] for day in observations]) for key in keys}
    columns["day"], columns["bid"] = columns["day"].repeat(campaign.n_subcampaigns).astype(int), columns.pop("bids")
    return pd.DataFrame(columns).assign(subcampaign=campaign.names * len(observations))


def large_account(count: int, days: int) -> Advertiser:
    """Keywords of very unequal size, with noisy revenue."""
    rng = np.random.default_rng(0)
    values = rng.uniform(2, 6, count).round(2)
    campaign = Campaign([np.arange(501) / 100] * count, 4.0, 40.0 * count, days, values)
    market = AuctionMarket(1100 * rng.lognormal(0, 1, count), 0.05, values * rng.uniform(0.25, 0.5, count))
    return Advertiser(Scenario(campaign, market, "large"), 0, days, order=10)


def large_report(count: int, days: int) -> pd.DataFrame:
    """Each keyword has a new bid every day. A budget of 40 each, and a floor of 4, suit it."""
    advertiser = large_account(count, days)
    values = advertiser.campaign.value_per_click
    return advertiser.vary(days, 0.15 * values, 0.45 * values).report


def write_download(folder: Path, first: Any, last: Any, totals: pd.DataFrame, first_id: int = 1) -> Path:
    """An Amazon bulk file of one campaign. `totals` has a row for each keyword, with its bid and outcomes."""
    titles = {"bid": "Bid", "clicks": "Clicks", "spend": "Spend", "revenue": "Sales", "conversions": "Orders"}
    campaign = {"Product": "Sponsored Products", "Campaign ID": first_id, "State": "enabled", "Operation": None}
    campaign |= {"Campaign Name (Informational only)": f"Campaign {first_id}"}
    keywords = {"Entity": "Keyword", "Ad Group ID": first_id, "Ad Group Name (Informational only)": "Group"}
    keywords |= {"Keyword ID": range(first_id, first_id + len(totals)), "Keyword Text": totals.index}
    rows = totals[list(titles)].rename(columns=titles).assign(**campaign, **keywords, **{"Match Type": "Exact"})
    path = folder / f"bulk-a1-{pd.Timestamp(first):%Y%m%d}-{pd.Timestamp(last):%Y%m%d}-1.xlsx"
    table = pd.concat([pd.DataFrame([campaign | {"Entity": "Campaign"}]), rows])
    table.to_excel(path, sheet_name="Sponsored Products Campaigns", index=False)
    return path


def quick_advice(history: pd.DataFrame, goals: Goals, bounds: Bounds, risk: float = RISK) -> Advice:
    """`advise` without its backtest, for the loops that take thousands of advices."""
    return advise_on(account_of(checked_history(history)), goals, bounds, risk=risk, with_backtest=False)
