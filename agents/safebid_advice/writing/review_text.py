"""The review of the last advice, in words and as a table."""

from typing import TYPE_CHECKING

from safebid_advice.forecasting.review import Review
from safebid_advice.writing.words import Words, signed
from safebid_gym.internal.text import money

if TYPE_CHECKING:
    from safebid_advice.writing.result import Advice


def review_lines(review: Review, advice: "Advice") -> list[str]:
    words = advice.words
    day = review.day if isinstance(review.day, str) else f"day {review.day}"
    days = f"{review.days} day{'s' * (review.days > 1)}"
    lines = [
        *_broken_limits(review, advice, days),
        f"The last advice, for {day}, after {days}: {_changes_made(review)}.",
    ]
    for total, name in (("spend", "spend"), ("revenue", words.revenue)):
        came = money(review.actual[total])
        if review.forecast is None or review.as_forecast is None:
            lines.append(f"Its log has no forecast of {name}. What came was {came} a day.")
            continue
        forecast = review.forecast[total]
        side = "more" if review.actual[total] > forecast["mean"] else "less"
        verdict = "as forecast, allowing for luck" if review.as_forecast[total] else f"{side} than luck explains"
        lines.append(
            f"It forecast {name} of {money(forecast['mean'])} a day ({money(forecast['low'])} to "
            f"{money(forecast['high'])}), and {came} came: {verdict}."
        )
    return [*lines, _whether_it_worked(review, words, days)]


def review_table(review: Review, words: Words) -> tuple[list[str], list[list[str]]]:
    """The header and the rows."""

    def both(before: float | None, since: float) -> str:
        return f"{'-' if before is None else money(before)} → {money(since)}"

    rows = [
        [
            f"{group['count']:,} {group['keywords']}",
            both(group["spend_before"], group["spend_since"]),
            both(group["revenue_before"], group["revenue_since"]),
            f"{words.ratio_text(group['revenue_before'] or 0, group['spend_before'] or 0)} → "
            f"{words.ratio_text(group['revenue_since'], group['spend_since'])}",
        ]
        for group in review.groups
        if group["count"]
    ]
    return ["keywords, before → since", "spend a day", f"{words.revenue} a day", words.measure], rows


def _broken_limits(review: Review, advice: "Advice", days: str) -> list[str]:
    """The log has no limits, so these are today's. A month's budget is paced for the days to come, and cannot judge."""
    words, budget, floor = advice.words, advice.limits["budget"], advice.limits["min_roi"]
    spend, revenue = review.actual["spend"], review.actual["revenue"]
    broken = {}
    if spend > budget and advice.month is None:
        over = f"{money(spend - budget)} ({spend / budget - 1:.0%})"
        broken["the budget"] = f"Spend was {money(spend)} a day, which is {over} over the budget of {money(budget)}."
    if revenue < floor * spend:
        came = f"The {words.measure} was {words.number(words.shown(revenue / spend))}" if revenue else "Nothing sold"
        broken[words.limit] = f"{came}, against your limit of {words.target(floor)}; late sales may still improve it."
    lead = f"The last advice was followed by {days} that broke {' and '.join(broken)}."
    return [" ".join([lead, *broken.values()])] if broken else []


def _changes_made(review: Review) -> str:
    if not review.changes:
        return "it changed no bid"
    if review.changes_made is None:
        return f"its {review.changes:,} changes are taken as made, since no file shows the bids"
    return f"{review.changes_made:,} of its {review.changes:,} changes were made"


def _whether_it_worked(review: Review, words: Words, days: str) -> str:
    if review.revenue_change is None:
        return "The report has no day before that advice, so it cannot tell what changed."
    moved = f"Against the days before, {words.revenue} moved by {signed(review.revenue_change)} a day"
    if review.too_little_to_tell:
        return f"{moved}. That is too little to tell, from {days}, whether the advice helped."
    if any(group["keywords"] == "untouched" and group["count"] for group in review.groups):
        return f"{moved}, which is more than luck. The untouched keywords show how much of it was the market."
    return f"{moved}, which is more than luck. Every bid was changed, so the market's part in it is not known."
