"""The advice in words and plain tables. The terminal and the page both take theirs from here."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_advice.reading.checks import listed
from safebid_advice.stepping.what_if import WORTH_NAMING
from safebid_advice.writing.outlook import outlook_table
from safebid_advice.writing.review_text import review_lines, review_table
from safebid_advice.writing.words import bid_text, chance_text, count_text, signed, span
from safebid_gym.internal.short_names import short_names
from safebid_gym.internal.text import format_table, money, printable

if TYPE_CHECKING:
    from safebid_advice.writing.result import Advice

CHANGES_SHOWN = 20
KEPT_SHOWN = 5  # of those with sales, and as many of those without
HELD_NAMED = 10
CAPS_NAMED = 3
BRIEF_FACTORS = (0.7, 1.3)  # the rows of the outlook that the terminal shows
LONGEST_KEYWORD = 30
LONGEST_CAMPAIGN = 16
WIDTH = 118
USES = {"advised": "advised on", "held": "held", "not_running": "not running", "left_out": "left out"}


def title(advice: "Advice") -> str:
    if isinstance(advice.day, str):
        return f"Bids for {advice.day}"
    return f"Bids for day {advice.day}" if advice.last_week else "Bids for the coming days"


def comparison(advice: "Advice") -> list[list[str]]:
    words = advice.words
    actuals = {own.days: own for own in (advice.recent, advice.last_week) if own}
    rows = [
        [f"actual, last {days} days", money(own.revenue), money(own.spend), words.number(words.shown(own.roi))]
        for days, own in actuals.items()
    ]
    forecasts: dict[str, Any] = {"at today's bids": advice.today, "at the advised bids": advice}
    return rows + [[label, span(own.revenue), span(own.spend), words.span(own.roi)] for label, own in forecasts.items()]


def headline(advice: "Advice") -> str:
    if advice.subcampaigns["held"].all():
        return "Every keyword is held, so no bid can change"
    count = len(advice.changes)
    return f"Change {count:,} of {len(advice.subcampaigns):,} bids" if count else "Keep today's bids"


def verdict_lines(advice: "Advice") -> list[str]:
    """The cautions, and then the chance of breaking each limit."""
    cautions = [f"{caution[0].upper()}{caution[1:]}." for caution in advice.cautions]
    if is_month_spent(advice):
        return cautions
    chances = f"The chance that the average day goes over the budget is {chance_text(advice.risks['budget'])}"
    if advice.limits["min_roi"]:
        chances += f", and that it misses {advice.words.limit} {chance_text(advice.risks['min_roi'])}"
    return [*cautions, f"{chances}.", *_overspent_lines(advice)]


def _overspent_lines(advice: "Advice") -> list[str]:
    over = advice.campaigns[advice.campaigns["recent_spend"].round(2) > advice.campaigns["cap"]]
    lines = [
        f"The campaign {row['campaign']!r} has spent {money(row['recent_spend'])} a day, which is more than its "
        f"stated budget of {money(row['cap'])}. Unless you lowered that on purpose, raise it to "
        f"{money(row['higher_cap'])}."
        for row in over[:CAPS_NAMED].to_dict("records")
    ]
    others = list(over["campaign"][CAPS_NAMED:])
    return lines + [f"These have spent more than their budgets too: {listed(others)}."] * bool(others)


def held_lines(advice: "Advice") -> list[str]:
    held = advice.subcampaigns.query("held").sort_values("actual_spend", ascending=False, kind="stable")
    known, unknown = (list(held["subcampaign"][held["today"].isna() == lacks]) for lacks in (False, True))
    more = f" and {len(known) - HELD_NAMED:,} more" * (len(known) > HELD_NAMED)
    lines = [f"Held: {', '.join(map(repr, known[:HELD_NAMED]))}{more}."] * bool(known)
    return lines + [f"Held, as no bid is known: {listed(unknown)}."] * bool(unknown)


def notable_kept(advice: "Advice") -> pd.DataFrame:
    """The keywords that an owner would expect to change, and that do not. Those with the most at stake come first."""
    kept = advice.subcampaigns[advice.subcampaigns["why_kept"] != ""]
    at_stake = (kept["actual_revenue"] - kept["actual_spend"] * (advice.limits["min_roi"] or advice.recent.roi)).abs()
    return kept.loc[at_stake.sort_values(ascending=False, kind="stable").index]


def is_month_spent(advice: "Advice") -> bool:
    return advice.month is not None and advice.month["spent"] >= advice.month["budget"]


def _has_last_week(advice: "Advice") -> bool:
    return not pd.isna(advice.subcampaigns["last_week_spend"].iat[0])


def change_titles(advice: "Advice") -> list[str]:
    words = advice.words
    record = ["clicks", "orders", words.measure, *["last week"] * _has_last_week(advice), "CPC", "last change"]
    return ["keyword", "campaign", *record, "today", "new bid", "change", words.revenue, "spend"]


def change_cells(advice: "Advice", row: dict[Any, Any]) -> list[str]:
    """The cells of a row of `advice.subcampaigns`. Those of the change are empty where there is none."""
    ratio_text, spent = advice.words.ratio_text, row["last_week_spend"]
    last_week = f"{ratio_text(row['last_week_revenue'], spent)} on {money(spent)}" if spent > 0 else "-"
    record = [
        count_text(row["actual_clicks"]),
        count_text(row["actual_conversions"]),
        ratio_text(row["actual_revenue"], row["actual_spend"]),
        *[last_week] * (not pd.isna(spent)),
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
    last_week = f"Last week is its {words.measure} on its spend. " * _has_last_week(advice)
    orders = ", orders" * bool(advice.subcampaigns["actual_conversions"].notna().any())
    return (
        f"Clicks{orders} and {words.measure} are the whole report's. {last_week}CPC is the price of a click. "
        f"{words.revenue.capitalize()} and spend are the expected change a day."
    )


def _move(old: float, new: float) -> str:
    return f"{new / old - 1:+.0%}" if old else "new"


def _short_day(day: str | int) -> str:
    return day[5:] if isinstance(day, str) else f"day {day}"


def noise_lines(advice: "Advice") -> list[str]:
    strays = f"From day to day, spend varies by about {money(advice.daily_spend_sd)}."
    return [strays] * bool(advice.daily_spend_sd)


def limit_lines(advice: "Advice") -> list[str]:
    """Sentences that say what holds the revenue back, and what looser limits would add."""
    words = advice.words
    if is_month_spent(advice) or advice.subcampaigns["held"].all():
        return _month_lines(advice) * (not is_month_spent(advice))
    own_limits = list(advice.campaigns["campaign"][advice.campaigns["binds"]])
    of_campaigns = [f"the limits that you set for {listed(own_limits)}"] * bool(own_limits)
    binding = " and ".join(
        [*("the budget" if key == "budget" else words.limit for key in advice.binding), *of_campaigns]
    )
    caps = advice.campaigns.dropna(subset="extra_revenue")
    step = f"the size of one step, {advice.max_change:.0%} of a bid" if advice.max_change else "that no bid may change"
    otherwise = "campaigns' own budgets" if len(caps) else f"neither limit, but {step}"
    lines = [*_month_lines(advice), f"What holds {words.revenue} back: {binding or otherwise}."]
    least = WORTH_NAMING * advice.revenue.mean
    for key, looser in advice.what_if.items():
        if looser["extra_revenue"] > least:
            limit = f"a budget of {money(looser['limit'])}" if key == "budget" else words.of_floor(looser["limit"])
            lines.append(f"With {limit}, expect about {words.gain(looser['extra_revenue'])}.")
    worth_raising = caps[caps["extra_revenue"] > least].nlargest(CAPS_NAMED, "extra_revenue")
    for row in worth_raising.to_dict("records"):
        lines.append(
            f"The budget of the campaign {row['campaign']!r} is worth raising: {money(row['higher_cap'])} in "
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
    review = []
    if advice.review is not None:
        review = [_filled(review_lines(advice.review, advice)), format_table(*review_table(advice.review, words))]
    backtest = [f"Backtest: {advice.backtest.verdict}"] if advice.backtest else []
    verdict = _filled([f"{title(advice)}: {headline(advice).lower()}.", *verdict_lines(advice)])
    all_held = advice.subcampaigns["held"].all()
    parts = [
        *([verdict, *review] if all_held else [*review, verdict]),
        format_table(["an average day (95% interval)", words.revenue, "spend", words.measure], comparison(advice)),
        _changes_text(advice),
        _kept_text(advice),
        _outlook_text(advice) if has_outlook(advice) else "",
        _filled([*noise_lines(advice), *limit_lines(advice), *held_lines(advice), _money_line(advice), *backtest]),
    ]
    return "\n\n".join(filter(None, parts))


def has_outlook(advice: "Advice") -> bool:
    return not (is_month_spent(advice) or advice.subcampaigns["held"].all() or advice.outlook.empty)


def _outlook_text(advice: "Advice") -> str:
    rows = advice.outlook[advice.outlook["factor"].isin(BRIEF_FACTORS)]
    return format_table(*outlook_table(rows, advice.measure))


def _money_line(advice: "Advice") -> str:
    parts = ", ".join(f"{own['spend']:,.2f} {USES[key]}" for key, own in advice.accounted.items())
    return f"The files' spend: {parts}."


def _kept_text(advice: "Advice") -> str:
    kept = notable_kept(advice)
    shown = kept.groupby(kept["actual_revenue"] > 0).head(KEPT_SHOWN)
    lines = [f"- {row['subcampaign']!r}: {row['why_kept']}." for row in shown.to_dict("records")]
    more = [f"The page and the JSON list {len(kept) - len(shown):,} more."] * (len(kept) > len(shown))
    return _filled(["Left unchanged, although their record stands out:", *lines, *more]) if lines else ""


def _filled(lines: list[str]) -> str:
    return "\n".join(
        textwrap.fill(printable(line), WIDTH, subsequent_indent="  " * line.startswith("- ")) for line in lines
    )


def _changes_text(advice: "Advice") -> str:
    changes = advice.changes
    if changes.empty:
        return ""
    header = change_titles(advice)
    keywords = short_names(advice.subcampaigns["keyword"], LONGEST_KEYWORD)
    campaigns = short_names(advice.subcampaigns["campaign"], LONGEST_CAMPAIGN)
    rows = []
    for row in changes.head(CHANGES_SHOWN).to_dict("records"):
        keyword, campaign, *numbers = change_cells(advice, row)
        rows.append([keywords[keyword], campaigns[campaign], *numbers])
    shown = [at for at in range(len(header)) if any(row[at] not in ("", "-") for row in rows)]
    table = format_table([header[at] for at in shown], [[row[at] for at in shown] for row in rows], 1 + (1 in shown))
    lead = f"The {len(rows)} largest changes:\n\n" * (len(rows) < len(changes))
    return f"{lead}{table}\n{_filled([changes_key(advice)])}"
