"""The money in a bulk download that is not on its keywords' rows: other ad products, other targets, and placements."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from safebid_advice.reading.bulk.keywords import inherited_states
from safebid_advice.reading.platforms import Platform
from safebid_advice.reading.tables import sources, table
from safebid_advice.reading.tables.columns import find_layout
from safebid_advice.reading.tables.numbers import parse_numbers
from safebid_advice.reading.tables.table import Spelling
from safebid_advice.reading.vocabulary import Layout, plain

MONEY = ["spend", "revenue", "conversions"]
NOT_TARGETS = "campaign|adgroup|biddingadjustment|.*ad$"  # kinds of row that repeat the money of their targets
ROUNDING = 0.01  # a campaign's spend may differ from its keywords' by this share


def other_money(
    data: bytes,
    sheet: str | None,
    cells: pd.DataFrame,
    is_own: pd.Series,
    layout: Layout,
    platform: Platform,
    spelling: Spelling,
) -> pd.DataFrame:
    """A row per campaign with money that the keywords lack: `what` it is, its `MONEY`, its `stops` and its dates.

    `cells` are those of the download's own `sheet`, in which `is_own` marks the keywords' rows. A campaign that is on
    several sheets counts once.
    """
    if "spend" not in layout.roles:
        return pd.DataFrame(columns=["campaign", "what", *MONEY, "stops", "first_day", "last_day"])
    totals = _by_campaign(cells, layout, platform, spelling)
    in_keywords = _amounts(cells[is_own], spelling.decimal).groupby(_campaigns(cells, platform)).sum()
    rest = totals.assign(**(totals[MONEY] - in_keywords.reindex(totals.index, fill_value=0)).clip(lower=0))
    found = [rest[rest["spend"] > ROUNDING * totals["spend"]].assign(what="other ad products and kinds of target")]
    counted = set(totals.index)
    for name, other, own_layout in _other_sheets(data, sheet, platform):
        with table.naming(f"the sheet {name!r}"):
            totals = _by_campaign(other, own_layout, platform, spelling).drop(counted, errors="ignore")
        counted |= set(totals.index)
        found.append(totals[totals["spend"] > 0].assign(what=f"the sheet {name!r}"))
    return pd.concat(found).reset_index(names="campaign")


def _other_sheets(
    data: bytes, sheet: str | None, platform: Platform
) -> Iterator[tuple[str | None, pd.DataFrame, Layout]]:
    """The name, cells and layout of each of the workbook's other sheets of campaigns."""
    marks = [platform.titles.get(role, []) for role in ("kind", platform.place[0], "spend")]

    def score(header: Any) -> int:
        titles = {plain(cell) for cell in header if isinstance(cell, str)}
        return int(all(not titles.isdisjoint(usual) for usual in marks))

    for source in sources.other_sheets(data, score, sheet) if sheet else ():
        layout = find_layout(next(source.rows)[1], {}, platform.titles)
        rows = {
            number: [raw[at] if at < len(raw) else None for at in layout.roles.values()] for number, raw in source.rows
        }
        if rows:
            cells = pd.DataFrame(list(rows.values()), list(rows), list(layout.roles), dtype=object)
            yield source.sheet, cells.map(table.clean), layout


def placements_of(cells: pd.DataFrame, platform: Platform, decimal: str | None) -> list[dict[str, Any]]:
    """Each placement whose bids a campaign raises, with its totals and those of the campaign's other placements."""
    if "placement" not in cells:
        return []
    # An audience's adjustment has no placement, and repeats the placements' money.
    rows = cells[(platform.kinds_of(cells) == "biddingadjustment") & (cells["placement"] != "")]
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


def _by_campaign(cells: pd.DataFrame, layout: Layout, platform: Platform, spelling: Spelling) -> pd.DataFrame:
    """Each campaign's states, and its totals: those on its own row, or else the sum of its targets'."""
    kinds, campaigns = platform.kinds_of(cells), _campaigns(cells, platform)
    of_targets = _amounts(cells[~kinds.str.fullmatch(NOT_TARGETS)], spelling.decimal).groupby(campaigns).sum()
    stated = _amounts(cells[kinds == "campaign"], spelling.decimal).groupby(campaigns).sum()
    totals = stated[stated["spend"] > 0].combine_first(of_targets)
    totals = totals.drop("", errors="ignore")  # a row without a campaign is a sum that someone added
    states = inherited_states(cells, kinds, platform, layout, spelling.date_order)[["stops", "first_day", "last_day"]]
    return totals.join(states.groupby(campaigns).min())  # a campaign runs if any of its rows does


def _campaigns(cells: pd.DataFrame, platform: Platform) -> pd.Series:
    return cells[platform.place[0]].map(table.as_name)


def _amounts(cells: pd.DataFrame, decimal: str | None) -> pd.DataFrame:
    money = cells.reindex(columns=MONEY, fill_value="")
    columns: Any = parse_numbers(money, decimal)[0] if len(money) else [[]] * len(MONEY)
    return pd.DataFrame(dict(zip(MONEY, columns, strict=True)), cells.index, dtype=float).fillna(0.0)
