"""Filling the page's template."""

from pathlib import Path

import jinja2
import pandas as pd

from safebid_advice.stepping.verdict import LIMIT_NAMES
from safebid_advice.writing import summary
from safebid_advice.writing.words import bid_text, signed
from safebid_agents import Advice
from safebid_cli.figures.curves import largest_first, per_day
from safebid_cli.page import charts
from safebid_gym import __version__
from safebid_gym.internal.files import atomic
from safebid_gym.internal.text import money, printable

CURVES_SHOWN = 6
LONGEST_NAME = 120  # bytes; so 10,000 changes stay under 5 MB
USES = {
    "advised": "Keywords with advice",
    "held": "Left as they are, but counted toward the limits",
    "left_out": "Left out: paused, ended, or days with no known bid",
}


def write_page(advice: Advice, history: pd.DataFrame, notes: list[str], path: Path) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("safebid_cli.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": money, "bid": bid_text, "signed": signed, "name": _name}
    backtest = advice.backtest
    assert backtest is not None
    curves, days = advice.curves.groupby("subcampaign", observed=True), per_day(history).groupby("subcampaign")
    page = environment.get_template("advice.html").render(
        advice=advice,
        words=advice.words,
        summary=summary,
        changes=[(summary.change_cells(advice, row), row["why"]) for row in advice.changes.to_dict("records")],
        campaigns=advice.campaigns.dropna(subset=["cap", "budget", "min_roi"], how="all").fillna(0).to_dict("records"),
        limit_charts={
            LIMIT_NAMES[key]: charts.limit_chart(advice, key, revenue)
            for key, revenue in advice.revenue_by_limit().items()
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


def _name(text: str) -> str:
    data, half = printable(text).encode(), LONGEST_NAME // 2
    if len(data) <= LONGEST_NAME:
        return data.decode()
    return f"{data[:half].decode(errors='ignore')}…{data[-half:].decode(errors='ignore')}"
