"""The advice in words and plain tables. The terminal and the page both take theirs from here."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_advice.reading.checks import listed
from safebid_advice.stepping.verdict import LIMIT_NAMES
from safebid_advice.stepping.what_if import HIGHER_CAP, WORTH_NAMING
from safebid_advice.writing.review_text import review_lines, review_table
from safebid_advice.writing.words import bid_text, chance_text, count_text, shortened, signed, span
from safebid_gym.internal.text import format_table, money, printable

if TYPE_CHECKING:
    from safebid_advice.writing.result import Advice

CHANGES_SHOWN = 20
CAPS_NAMED = 3
LONGEST_KEYWORD = 30
LONGEST_CAMPAIGN = 16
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


def headline(advice: "Advice") -> str:
    count = len(advice.changes)
    return f"Change {count:,} of {len(advice.subcampaigns):,} bids" if count else "Keep today's bids"


def verdict_lines(advice: "Advice") -> list[str]:
    """The cautions, and then the chance of breaking each limit."""
    cautions = [f"{caution[0].upper()}{caution[1:]}." for caution in advice.cautions]
    if is_month_spent(advice):
        return cautions
    chances = f"The chance that the average day goes over the budget is {chance_text(advice.risks['budget'])}"
    if advice.limits.get("min_roi"):
        chances += f", and that it misses the {advice.words.cost} limit {chance_text(advice.risks['min_roi'])}"
    return [*cautions, f"{chances}."]


def is_month_spent(advice: "Advice") -> bool:
    return advice.month is not None and advice.month["spent"] >= advice.month["budget"]


def change_titles(advice: "Advice") -> list[str]:
    words = advice.words
    record = ["clicks", "orders", words.cost, "last week", "CPC", "last change"]
    return ["keyword", "campaign", *record, "today", "new bid", "change", words.revenue, "spend"]


def change_cells(advice: "Advice", row: dict[Any, Any]) -> list[str]:
    """The cells of a row of `advice.subcampaigns`. Those of the change are empty where there is none."""
    cost_text = advice.words.cost_text
    record = [
        count_text(row["actual_clicks"]),
        count_text(row["actual_conversions"]),
        cost_text(row["actual_revenue"], row["actual_spend"]),
        f"{cost_text(row['last_week_revenue'], row['last_week_spend'])} on {money(row['last_week_spend'])}"
        if row["last_week_spend"]
        else "-",
        "-" if pd.isna(row["price_per_click"]) else money(row["price_per_click"]),
        "-"
        if pd.isna(row["bid_before_change"])
        else f"{_move(row['bid_before_change'], row['today'])} {_short_day(row['last_change_day'])}",
        "-" if pd.isna(row["today"]) else bid_text(row["today"]),
    ]
    if not row["why"]:
        return [row["keyword"], row["campaign"], *record, *[""] * 4]
    new_bid = bid_text(row["bid"]) if row["bid"] else "pause"
    change = new_bid, _move(row["today"], row["bid"]), signed(row["revenue_change"]), signed(row["spend_change"])
    return [row["keyword"], row["campaign"], *record, *change]


def changes_key(advice: "Advice") -> str:
    words = advice.words
    return (
        f"Clicks, orders and {words.cost} are the whole report's. Last week is its {words.cost} on its spend, and "
        f"CPC the price of a click. {words.revenue.capitalize()} and spend are the expected change a day."
    )


def _move(old: float, new: float) -> str:
    return f"{new / old - 1:+.0%}" if old else "new"


def _short_day(day: str | int) -> str:
    return day[5:] if isinstance(day, str) else f"day {day}"


def noise_lines(advice: "Advice") -> list[str]:
    strays = f"A single day's spend has strayed from the average by about {money(advice.daily_spend_sd)}."
    return [strays] * bool(advice.daily_spend_sd)


def limit_lines(advice: "Advice") -> list[str]:
    """Sentences that say what holds the revenue back, and what looser limits would add."""
    words = advice.words
    if is_month_spent(advice):
        return []
    own_limits = list(advice.campaigns["campaign"][advice.campaigns["binds"]]) if len(advice.campaigns) else []
    of_campaigns = [f"the limits that you set for {listed(own_limits)}"] * bool(own_limits)
    binding = " and ".join([*(LIMIT_NAMES[key] for key in advice.binding), *of_campaigns])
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
    parts = []
    if advice.review is not None:
        parts += [_filled(review_lines(advice.review, words)), format_table(*review_table(advice.review, words))]
    backtest = [f"Backtest: {advice.backtest.verdict}"] if advice.backtest else []
    parts += [
        _filled([f"{title(advice)}: {headline(advice).lower()}.", *verdict_lines(advice)]),
        format_table(["an average day (95% interval)", words.revenue, "spend", words.roi], comparison(advice)),
        *[_changes_text(advice)] * (not advice.changes.empty),
        _filled([*noise_lines(advice), *limit_lines(advice), *backtest]),
    ]
    return "\n\n".join(parts)


def _filled(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(printable(line), WIDTH) for line in lines)


def _changes_text(advice: "Advice") -> str:
    changes = advice.changes
    header = change_titles(advice)
    rows = []
    for row in changes.head(CHANGES_SHOWN).to_dict("records"):
        keyword, campaign, *numbers = change_cells(advice, row)
        rows.append([shortened(keyword, LONGEST_KEYWORD), shortened(campaign, LONGEST_CAMPAIGN), *numbers])
    shown = [at for at in range(len(header)) if any(row[at] not in ("", "-") for row in rows)]
    table = format_table([header[at] for at in shown], [[row[at] for at in shown] for row in rows], 1 + (1 in shown))
    lead = f"The {len(rows)} largest changes:\n\n" * (len(rows) < len(changes))
    return f"{lead}{table}\n{_filled([changes_key(advice)])}"
