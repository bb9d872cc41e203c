"""Filling the page's template."""

from pathlib import Path

import jinja2
import pandas as pd

from safebid_advice.stepping.verdict import LIMIT_NAMES
from safebid_advice.writing import summary
from safebid_advice.writing.review_text import review_lines, review_table
from safebid_advice.writing.words import bid_text
from safebid_agents import Advice
from safebid_cli.figures.curves import largest_first, per_day
from safebid_cli.page import charts, rows
from safebid_gym import __version__
from safebid_gym.internal.files import atomic
from safebid_gym.internal.text import money, printable

CURVES_SHOWN = 6
LONGEST_NAME = 80  # bytes; so 10,000 keywords stay under 5 MB
USES = {
    "advised": "Keywords with advice",
    "held": "Left as they are, but counted toward the limits",
    "left_out": "Left out: the list of keywords says why",
}


def write_page(advice: Advice, history: pd.DataFrame, notes: list[str], path: Path) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("safebid_cli.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": money, "bid": bid_text, "name": _name, "title": _title}
    backtest = advice.backtest
    assert backtest is not None
    curves, days = advice.curves.groupby("subcampaign", observed=True), per_day(history).groupby("subcampaign")
    page = environment.get_template("advice.html").render(
        advice=advice,
        words=advice.words,
        summary=summary,
        review_lines=review_lines(advice.review, advice.words) if advice.review else [],
        review_table=review_table(advice.review, advice.words) if advice.review else None,
        keywords=rows.keyword_rows(advice),
        campaign_table=rows.campaign_table(advice),
        limit_charts={
            LIMIT_NAMES[key]: charts.limit_chart(advice, key, revenue)
            for key, revenue in advice.revenue_by_limit().items()
            if not summary.is_month_spent(advice)
        },
        backtest=backtest,
        backtest_charts={
            total: charts.backtest_chart(advice.words.revenue if total == "revenue" else "spend", weeks)
            for total, weeks in backtest.weeks.groupby("total", sort=False)
        },
        keyword_charts=[
            (row, charts.keyword_chart(row, curves.get_group(name), days.get_group(name), advice.words.revenue))
            for row in largest_first(advice)[:CURVES_SHOWN]
            for name in [row["subcampaign"]]
        ],
        accounted={USES[key]: amounts for key, amounts in advice.accounted.items()},
        notes=map(printable, notes),
        version=__version__,
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return path


def _title(text: str) -> str:
    """Unlike `capitalize`, it leaves "ACoS" as it is."""
    return text[:1].upper() + text[1:]


def _name(text: str) -> str:
    data, half = printable(text).encode(), LONGEST_NAME // 2
    if len(data) <= LONGEST_NAME:
        return data.decode()
    return f"{data[:half].decode(errors='ignore')}…{data[-half:].decode(errors='ignore')}"
