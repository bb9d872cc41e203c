"""The advice in words and plain tables. The terminal and the page both take theirs from here."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_advice.verdict import LIMIT_NAMES
from safebid_advice.what_if import HIGHER_CAP, WORTH_NAMING
from safebid_advice.words import bid_text, chance_text, count_text, shortened, signed, span
from safebid_gym.internal.text import format_table, money, printable

if TYPE_CHECKING:
    from safebid_advice.result import Advice

CHANGES_SHOWN = 20
CAPS_NAMED = 3
LONGEST_KEYWORD = 34
LONGEST_CAMPAIGN = 20
WIDTH = 118


def title(advice: "Advice") -> str:
    if isinstance(advice.day, str):
        return f"Bids for {advice.day}"
    return f"Bids for day {advice.day}" if advice.last_week else "Bids for the coming days"


def comparison(advice: "Advice") -> list[list[str]]:
    words = advice.words
    actuals = {own.days: own for own in (advice.recent, advice.last_week) if own}
    rows = [
        [f"actual, last {days} days", money(own.revenue), money(own.spend), money(words.shown(own.roi))]
        for days, own in actuals.items()
    ]
    forecasts: dict[str, Any] = {"at today's bids": advice.today, "at the advised bids": advice}
    return rows + [
        [label, span(own.revenue), span(own.spend), span(words.shown_interval(own.roi))]
        for label, own in forecasts.items()
        if own
    ]


def change_titles(advice: "Advice") -> list[str]:
    words = advice.words
    return ["keyword", "campaign", "clicks", "orders", words.cost, "today", "new bid", "change", words.revenue, "spend"]


def change_cells(advice: "Advice", row: dict[Any, Any]) -> list[str]:
    return [
        row["keyword"],
        row["campaign"],
        count_text(row["actual_clicks"]),
        count_text(row["actual_conversions"]),
        advice.words.cost_text(row["actual_revenue"], row["actual_spend"]),
        bid_text(row["today"]),
        bid_text(row["bid"]) if row["bid"] else "pause",
        f"{row['bid'] / row['today'] - 1:+.0%}" if row["today"] else "new",
        signed(row["revenue_change"]),
        signed(row["spend_change"]),
    ]


def changes_key(advice: "Advice") -> str:
    words = advice.words
    return f"Clicks, orders and {words.cost} are the report's; {words.revenue} and spend are the expected change a day."


def risk_lines(advice: "Advice") -> list[str]:
    chances = f"The chance of being over the budget is {chance_text(advice.risks['budget'])}"
    if advice.limits.get("min_roi"):
        chances += f", and of missing the floor {chance_text(advice.risks['min_roi'])}"
    strays = f"A single day's spend has strayed from the average by about {money(advice.daily_spend_sd)}."
    return [f"{chances}.", *[strays] * bool(advice.daily_spend_sd)]


def limit_lines(advice: "Advice") -> list[str]:
    """Sentences that say what holds the revenue back, and what looser limits would add."""
    words = advice.words
    binding = " and ".join(LIMIT_NAMES[key] for key in advice.binding)
    caps = advice.campaigns.dropna(subset="extra_revenue") if len(advice.campaigns) else pd.DataFrame()
    step = f"the size of one step, {advice.max_change:.0%} of a bid" if advice.max_change else "that no bid may change"
    otherwise = "campaigns' own budgets" if len(caps) else f"neither limit, but {step}"
    lines = [*_month_lines(advice), f"What holds {words.revenue} back: {binding or otherwise}."]
    least = WORTH_NAMING * advice.revenue.mean
    for key, looser in advice.what_if.items():
        if looser["extra_revenue"] > least:
            limit = f"a budget of {money(looser['limit'])}" if key == "budget" else words.of_floor(looser["limit"])
            lines.append(f"With {limit}, expect about {words.gain(looser['extra_revenue'])}.")
    worth_raising = caps[caps["extra_revenue"] > least].nlargest(CAPS_NAMED, "extra_revenue") if len(caps) else caps
    for row in worth_raising.to_dict("records"):
        lines.append(
            f"The budget of the campaign {row['campaign']!r} is worth raising: {money(HIGHER_CAP * row['cap'])} in "
            f"place of {money(row['cap'])} would bring about {words.gain(row['extra_revenue'])}."
        )
    return lines


def _month_lines(advice: "Advice") -> list[str]:
    if advice.month is None:
        return []
    left = max(advice.month["budget"] - advice.month["spent"], 0.0)
    return [
        f"The month has {money(left)} left for its last {advice.month['days_left']:.0f} days. These bids are for those "
        "days only, so run the advice again when the next month starts."
    ]


def as_text(advice: "Advice") -> str:
    words = advice.words
    verdict = "certified." if advice.certified else f"NOT certified, as {advice.reason}."
    totals = format_table(["an average day (95% interval)", words.revenue, "spend", words.roi], comparison(advice))
    backtest = [f"Backtest: {advice.backtest.verdict}"] if advice.backtest else []
    closing = [textwrap.fill(printable(line), WIDTH) for line in (*risk_lines(advice), *limit_lines(advice), *backtest)]
    return "\n\n".join([printable(f"{title(advice)}: {verdict}"), totals, _changes_text(advice), "\n".join(closing)])


def _changes_text(advice: "Advice") -> str:
    changes = advice.changes
    if changes.empty:
        return "No bid changes."
    header = change_titles(advice)
    rows = []
    for row in changes.head(CHANGES_SHOWN).to_dict("records"):
        keyword, campaign, *numbers = change_cells(advice, row)
        rows.append([shortened(keyword, LONGEST_KEYWORD), shortened(campaign, LONGEST_CAMPAIGN), *numbers])
    shown = [at for at in range(len(header)) if any(row[at] not in ("", "-") for row in rows)]
    table = format_table([header[at] for at in shown], [[row[at] for at in shown] for row in rows], 1 + (1 in shown))
    count = f"{len(changes):,} of {len(advice.subcampaigns):,} bids change"
    lead = f"{count}. The {len(rows)} largest:" if len(rows) < len(changes) else f"{count}:"
    return f"{lead}\n\n{table}\n{changes_key(advice)}"
