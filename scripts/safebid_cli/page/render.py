"""Filling the page's template."""

import re
from collections.abc import Sequence
from pathlib import Path

import jinja2
import pandas as pd

from safebid_advice.writing import summary
from safebid_advice.writing.outlook import outlook_table
from safebid_advice.writing.review_text import review_lines, review_table
from safebid_advice.writing.words import bid_text
from safebid_agents import Advice
from safebid_cli.figures.curves import largest_first, per_day
from safebid_cli.page import charts, rows
from safebid_gym import __version__
from safebid_gym.internal.files import atomic
from safebid_gym.internal.short_names import short_names
from safebid_gym.internal.text import money, printable

CURVES_SHOWN = 6
NAME_BYTES = 1_500_000  # names are cut only if they take more in all, so that 10,000 keywords stay under 5 MB
USES = {
    "advised": "Advised on",
    "held": "Held: left as they are, but counted toward the limits",
    "not_running": "Not running: paused, ended or disapproved",
    "left_out": "Left out: the list of keywords says why",
}


def write_page(advice: Advice, history: pd.DataFrame, notes: list[str], path: Path, files: Sequence[str] = ()) -> Path:
    """The page may be mailed, so wherever it mentions one of the `files`, it gives only that file's own name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("safebid_cli.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    keywords, names = rows.keyword_rows(advice), _shown_names(advice)
    environment.filters |= {"money": money, "bid": bid_text, "name": names.__getitem__, "title": _title}
    outlooks = advice.outlook.groupby("varied") if summary.has_outlook(advice) else []
    backtest = advice.backtest
    assert backtest is not None
    curves, days = advice.curves.groupby("subcampaign", observed=True), per_day(history).groupby("subcampaign")
    page = environment.get_template("advice.html").render(
        advice=advice,
        words=advice.words,
        summary=summary,
        review_lines=review_lines(advice.review, advice) if advice.review else [],
        review_table=review_table(advice.review, advice.words) if advice.review else None,
        keywords=keywords,
        campaigns=rows.campaign_tables(advice),
        outlooks=[
            (key, charts.outlook_chart(advice, own), outlook_table(own, advice.measure)) for key, own in outlooks
        ],
        expected=rows.expected,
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
        notes=[printable(advice.words.own(note)) for note in notes],
        version=__version__,
    )
    with atomic(path) as scratch:
        scratch.write_text(_without_folders(page, files), encoding="utf-8")
    return path


def _title(text: str) -> str:
    """Unlike `capitalize`, it leaves "ACoS" as it is."""
    return text[:1].upper() + text[1:]


def _shown_names(advice: Advice) -> dict[str, str]:
    tables = (advice.subcampaigns, advice.left_out)
    names = [name for table in tables for column in ("keyword", "campaign") for name in table[column]]
    size, longest = sum(len(name.encode()) for name in names), max(map(len, names))
    if size > NAME_BYTES:
        longest = max(sum(map(len, names)) * NAME_BYTES // size // len(names), 16)
    return {name: printable(text) for name, text in short_names(names, longest).items()}


def _without_folders(page: str, files: Sequence[str]) -> str:
    escape = jinja2.Environment().filters["escape"]
    names = {
        str(escape(printable(spelt))): str(escape(printable(file.name)))
        for given in files
        for file in [Path(given)]
        for spelt in (given, str(file), repr(given)[1:-1], str(file.expanduser().absolute()))
    }
    paths = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    # Only whole paths, or a short one could match inside a picture's data.
    return re.sub(rf"(?<![\w/+])(?:{paths})(?![\w/+])", lambda found: names[found[0]], page) if names else page
