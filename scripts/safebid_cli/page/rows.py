"""The rows of the page's two long tables: every keyword, and every campaign."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.writing import summary
from safebid_advice.writing.words import bid_text
from safebid_agents import Advice
from safebid_gym.internal.text import money

MOST_CURVES = 1500  # so many of the largest changes carry their curve, which keeps the page small enough to mail
CURVE_POINTS = 9
CURVE_COLUMNS = ("revenue", "revenue_low", "revenue_high", "spend", "spend_low", "spend_high")
LARGEST_CAMPAIGNS = 10  # are shown even if nothing changes in them
FEW_KEYWORDS = 30  # an account this small shows them all at once
STATES = {"kept": "kept", "held": "held: its bid may not change", "unknown": "held: its bid is not known"}


class KeywordRow(NamedTuple):
    cells: list[str]
    state: str  # with its reason
    curve: str = ""  # JSON, for the page's script to draw
    is_folded: bool = False  # until the reader asks for it, searches, or picks its campaign


class CampaignTables(NamedTuple):
    header: list[str]
    shown: list[list[str]]
    folded: list[list[str]]


def keyword_rows(advice: Advice) -> list[KeywordRow]:
    """The changes, largest first; those kept against their record; then the rest and what was left out, by spend."""
    curves = advice.curves.groupby("subcampaign", observed=True)
    rows = [
        KeywordRow(
            summary.change_cells(advice, row),
            f"changed: {row['why']}",
            _curve(row, curves.get_group(row["subcampaign"])) if rank < MOST_CURVES else "",
        )
        for rank, row in enumerate(advice.changes.to_dict("records"))
    ]
    for row in summary.notable_kept(advice).to_dict("records"):
        rows.append(KeywordRow(summary.change_cells(advice, row), f"kept: {row['why_kept']}"))
    fold = len(advice.subcampaigns) + len(advice.left_out) > FEW_KEYWORDS
    for row in _by_spend(advice.subcampaigns.query("state != 'changed' and why_kept == ''"), "actual_spend"):
        state = STATES["unknown" if pd.isna(row["today"]) else row["state"]]
        rows.append(KeywordRow(summary.change_cells(advice, row), state, is_folded=fold))
    blanks = [""] * (len(summary.change_titles(advice)) - 2)
    for row in _by_spend(advice.left_out, "spend"):
        state = f"{summary.USES[row['state']]}: {row['why']}. It spent {money(row['spend'])}"
        rows.append(KeywordRow([row["keyword"], row["campaign"], *blanks], state, is_folded=fold))
    return rows


def expected(row: dict[Any, Any]) -> list[list[str]]:
    """The bid, and a day's clicks, spend and revenue: at today's bid, and at the new one."""

    def figures(bid: float, undone: int) -> list[str]:
        amounts = (row[key] - undone * row[f"{key}_change"] for key in ("clicks", "spend", "revenue"))
        return [bid_text(bid), *("-" if pd.isna(amount) else money(max(amount, 0.0)) for amount in amounts)]

    return [figures(row["today"], 1), figures(row["bid"], 0)]


def campaign_tables(advice: Advice) -> CampaignTables:
    """A row per campaign, those with changes first. A pair of figures is today's, and that at the advised bids."""
    words = advice.words
    is_changed = advice.subcampaigns["state"].eq("changed").groupby(advice.subcampaigns["campaign"])
    changes, keywords = is_changed.sum(), is_changed.size()
    changed: list[list[str]] = []
    largest: list[list[str]] = []
    folded: list[list[str]] = []
    for rank, row in enumerate(advice.campaigns.to_dict("records")):
        name, spend, revenue = row["campaign"], row["spend"], row["revenue"]
        spend_today, revenue_today = spend - row["spend_change"], revenue - row["revenue_change"]
        budget = np.fmin(row["cap"], row["budget"])
        limits = [f"{money(budget)} a day"] if budget > 0 else []
        limits += [words.of_floor(row["min_roi"])] if row["min_roi"] > 0 else []
        pairs = [
            (money(spend_today), money(spend)),
            (money(revenue_today), money(revenue)),
            (words.ratio_text(revenue_today, spend_today), words.ratio_text(revenue, spend)),
        ]
        figures = [f"{today} → {advised}" if changes[name] else today for today, advised in pairs]
        is_large = rank < LARGEST_CAMPAIGNS and row["recent_spend"] > 0
        rows = changed if changes[name] else largest if is_large else folded
        rows.append([name, f"{changes[name]:,} of {keywords[name]:,}", *figures, ", ".join(limits) or "-"])
    header = ["campaign", "bids changed", "spend", words.revenue, words.measure, "its own limits"]
    return CampaignTables(header, changed + largest, folded)


def _by_spend(table: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    return table.sort_values(column, ascending=False, kind="stable").to_dict("records")


def _curve(row: dict[Any, Any], curves: pd.DataFrame) -> str:
    top = min(1.25 * max(row["today"], row["bid"]), curves["bid"].max())
    bids = np.union1d(np.linspace(0, top, CURVE_POINTS), [row["today"], row["bid"]])
    series = {"bids": bids} | {name: np.interp(bids, curves["bid"], curves[name]) for name in CURVE_COLUMNS}
    short = [[float(f"{value:.3g}") for value in values] for values in series.values()]
    return json.dumps([[" ".join(own) for own in expected(row)], *short], separators=(",", ":"))
