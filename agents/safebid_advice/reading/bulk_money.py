"""The money in a bulk download that is not on its keywords' rows: other ad products, other targets, and placements."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.tables import sources, table
from safebid_advice.reading.tables.columns import find_layout
from safebid_advice.reading.tables.numbers import parse_numbers
from safebid_advice.reading.vocabulary import plain

MONEY = ["spend", "revenue", "conversions"]
NOT_TARGETS = "campaign|adgroup|biddingadjustment|.*ad$"  # kinds of row that repeat the money of their targets
ROUNDING = 0.01  # a campaign's spend may differ from its keywords' by this share


def other_money(
    cells: pd.DataFrame, is_own: pd.Series, platform: Platform, decimal: str | None
) -> Iterator[dict[str, Any]]:
    """The amounts on the download's own sheet that its keywords lack. `is_own` marks those keywords' rows."""
    if "spend" not in cells or not (cells["spend"] != "").any():
        return
    in_keywords = _amounts(cells[is_own], decimal).groupby(_campaigns(cells, platform)).sum()
    totals = _by_campaign(cells, platform, decimal)
    rest = totals.sub(in_keywords, fill_value=0).clip(lower=0)
    rest = rest[rest["spend"] > ROUNDING * totals["spend"].reindex(rest.index)]
    if len(rest):
        yield _named("other ad products and kinds of target", rest)


def on_other_sheets(
    data: bytes, sheet: str | None, platform: Platform, decimal: str | None
) -> Iterator[dict[str, Any]]:
    """The amounts on the workbook's other sheets of campaigns. Some repeat another's campaigns, which count once."""
    marks = [platform.titles.get(role, []) for role in ("kind", platform.place[0], "spend")]

    def score(header: Any) -> int:
        titles = {plain(cell) for cell in header if isinstance(cell, str)}
        return int(all(not titles.isdisjoint(usual) for usual in marks))

    counted: set[str] = set()
    for source in sources.other_sheets(data, score, sheet) if sheet else ():
        layout = find_layout(next(source.rows)[1], {}, platform.titles)
        rows = {
            number: [raw[at] if at < len(raw) else None for at in layout.roles.values()] for number, raw in source.rows
        }
        cells = pd.DataFrame(list(rows.values()), list(rows), list(layout.roles), dtype=object).map(table.clean)
        with table.naming(f"the sheet {source.sheet!r}"):
            totals = _by_campaign(cells, platform, decimal).drop(counted, errors="ignore")
        counted |= set(totals.index)
        if totals["spend"].any():
            yield _named(f"the sheet {source.sheet!r}", totals)


def placements_of(cells: pd.DataFrame, platform: Platform, decimal: str | None) -> list[dict[str, Any]]:
    """Each placement whose bids a campaign raises, with its totals and those of the campaign's other placements."""
    if "placement" not in cells:
        return []
    rows = cells[platform.kinds_of(cells) == "biddingadjustment"]
    amounts = _amounts(rows, decimal)
    raised: Any = (
        parse_numbers(rows[["percentage"]].map(lambda cell: str(cell).rstrip("% ")), decimal)[0][0] if len(rows) else []
    )
    rest = amounts.groupby(_campaigns(rows, platform)).transform("sum") - amounts
    names = (
        cells["campaign"].map(table.as_name).where(lambda name: name != "").groupby(_campaigns(cells, platform)).first()
    )
    found = amounts.join(rest.add_prefix("other_")).assign(
        campaign=_campaigns(rows, platform).map(names).fillna(""),
        placement=rows["placement"].map(table.as_name),
        percentage=raised,
    )
    return list(found[(found["percentage"] > 0) & (found["spend"] > 0)].to_dict("records"))


def _by_campaign(cells: pd.DataFrame, platform: Platform, decimal: str | None) -> pd.DataFrame:
    """Each campaign's totals: those on its own row, or else the sum of its targets'."""
    kinds, campaigns = platform.kinds_of(cells), _campaigns(cells, platform)
    of_targets = _amounts(cells[~kinds.str.fullmatch(NOT_TARGETS)], decimal).groupby(campaigns).sum()
    stated = _amounts(cells[kinds == "campaign"], decimal).groupby(campaigns).sum()
    return pd.concat([of_targets, stated]).groupby(level=0).max()


def _campaigns(cells: pd.DataFrame, platform: Platform) -> pd.Series:
    return cells[platform.place[0]].map(table.as_name)


def _amounts(cells: pd.DataFrame, decimal: str | None) -> pd.DataFrame:
    money = cells.reindex(columns=MONEY, fill_value="")
    columns: Any = parse_numbers(money, decimal)[0] if len(money) else [[]] * len(MONEY)
    return pd.DataFrame(dict(zip(MONEY, columns, strict=True)), cells.index, dtype=float).fillna(0.0)


def _named(what: str, amounts: pd.DataFrame) -> dict[str, Any]:
    return {"what": what} | {key: float(amounts[key].sum()) for key in MONEY}
