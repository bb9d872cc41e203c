"""The rows of the page's two long tables: every keyword, and every campaign."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.writing import summary
from safebid_agents import Advice
from safebid_gym.internal.text import money

MOST_CURVES = 1500  # so many of the largest changes carry their curve, which keeps the page small enough to mail
CURVE_POINTS = 9
CURVE_COLUMNS = ("revenue", "revenue_low", "revenue_high", "spend", "spend_low", "spend_high")
STATES = {"kept": "kept", "held": "held: its bid may not change, or is not known"}


class KeywordRow(NamedTuple):
    cells: list[str]
    state: str  # with its reason
    curve: str = ""  # JSON, for the page's script to draw


def keyword_rows(advice: Advice) -> list[KeywordRow]:
    """The changes, largest first; then the other keywords and what was left out, each by their spend."""
    curves = advice.curves.groupby("subcampaign", observed=True)
    rows = [
        KeywordRow(
            summary.change_cells(advice, row),
            f"changed: {row['why']}",
            _curve(row, curves.get_group(row["subcampaign"])) if rank < MOST_CURVES else "",
        )
        for rank, row in enumerate(advice.changes.to_dict("records"))
    ]
    others = advice.subcampaigns[advice.subcampaigns["state"] != "changed"]
    for row in _by_spend(others, "actual_spend"):
        rows.append(KeywordRow(summary.change_cells(advice, row), STATES[row["state"]]))
    blanks = [""] * (len(summary.change_titles(advice)) - 2)
    for row in _by_spend(advice.left_out, "spend"):
        state = f"left out: {row['why']}. It spent {money(row['spend'])}"
        rows.append(KeywordRow([row["keyword"], row["campaign"], *blanks], state))
    return rows


def campaign_table(advice: Advice) -> tuple[list[str], list[list[str]]]:
    """The header and a row per campaign. A pair of figures is today's, and that at the advised bids."""
    words = advice.words
    is_changed = advice.subcampaigns["state"].eq("changed").groupby(advice.subcampaigns["campaign"])
    changes, keywords = is_changed.sum(), is_changed.size()
    rows = []
    for row in advice.campaigns.to_dict("records"):
        name, spend, revenue = row["campaign"], row["spend"], row["revenue"]
        spend_today, revenue_today = spend - row["spend_change"], revenue - row["revenue_change"]
        budget = np.fmin(row["cap"], row["budget"])
        limits = [f"{money(budget)} a day"] if budget > 0 else []
        limits += [words.of_floor(row["min_roi"])] if row["min_roi"] > 0 else []
        pairs = [
            (money(spend_today), money(spend)),
            (money(revenue_today), money(revenue)),
            (words.cost_text(revenue_today, spend_today), words.cost_text(revenue, spend)),
        ]
        figures = [f"{today} → {advised}" if changes[name] else today for today, advised in pairs]
        rows.append([name, f"{changes[name]:,} of {keywords[name]:,}", *figures, ", ".join(limits) or "-"])
    return ["campaign", "bids changed", "spend", words.revenue, words.cost, "its own limits"], rows


def _by_spend(table: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    return table.sort_values(column, ascending=False, kind="stable").to_dict("records") if len(table) else []


def _curve(row: dict[Any, Any], curves: pd.DataFrame) -> str:
    top = min(1.25 * max(row["today"], row["bid"]), curves["bid"].max())
    bids = np.union1d(np.linspace(0, top, CURVE_POINTS), [row["today"], row["bid"]])
    series = {"bids": bids} | {name: np.interp(bids, curves["bid"], curves[name]) for name in CURVE_COLUMNS}
    short = [[float(f"{value:.3g}") for value in values] for values in series.values()]
    return json.dumps([row["today"], row["bid"], *short], separators=(",", ":"))
