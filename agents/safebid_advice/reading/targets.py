"""A table of campaigns' own limits."""

import math
from typing import Any

import pandas as pd

from safebid_advice.reading.checks import check_amounts, listed, refuse_rows
from safebid_advice.reading.tables import table
from safebid_advice.reading.tables.numbers import DASHES, parse_numbers
from safebid_advice.reading.tables.table import Spelling
from safebid_advice.reading.tables.titles import REPORT
from safebid_advice.reading.vocabulary import merged, plain
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike

LIMITS = merged(
    {
        "budget": "budget, daily budget, Tagesbudget",
        "min_roi": "min roi, roi, target roi, roi target, min roas, roas, target roas, roas target, floor",
        "max_acos": "max acos, acos, target acos, acos target, Ziel-ACoS",
        "max_cpa": "max cpa, cpa, target cpa, cpa target",
    }
)
TITLES = {"campaign": REPORT["campaign"]} | LIMITS
SHARES = ("min_roi", "max_acos")  # these limits may be written with a percent sign
EXPECTED = "it needs a column campaign, and any of budget, min_roi, max_acos and max_cpa"


def read_targets(path: PathLike, spelling: Spelling) -> dict[str, dict[str, float]]:
    """Per campaign, any of "budget", "min_roi" and "max_cpa". An empty cell sets no limit."""
    source, layout = table.open_table(path, Spelling({}, spelling.encoding), TITLES, least_cells=2, lacking=EXPECTED)
    with table.naming(path):
        if "campaign" not in layout.roles or len(layout.roles) < 2:
            raise SafeBidError(f"{EXPECTED}; it has {listed(layout.titles)}")
        # A misspelt title would drop its limits in silence.
        others = [title for at, title in enumerate(layout.titles) if title and at not in layout.roles.values()]
        if others := [title for title in others if plain(title) not in ("note", "notes", "comment", "comments")]:
            raise SafeBidError(f"{EXPECTED}, once each; rename or delete {listed(others)}")
        rows: dict[int, list[Any]] = {}
        for number, raw in source.rows:
            limits.check_limit("rows", len(rows), limits.MAX_SUBCAMPAIGNS)
            if any(table.clean(cell) != "" for cell in raw):
                table.check_width(number, raw, layout)
                rows[number] = [table.clean(raw[at]) if at < len(raw) else "" for at in layout.roles.values()]
        if not rows:
            raise SafeBidError("it has a header, but no campaigns")
        cells = pd.DataFrame(list(rows.values()), list(rows), list(layout.roles), dtype=object)
        names = cells.pop("campaign").map(table.as_name)
        refuse_rows(names, names == "", "has no campaign; fill it in, or delete the row")
        refuse_rows(names, names.duplicated(), "names {} again; give each campaign one row")
        amounts = _amounts(cells, layout.titles, layout.roles, spelling.decimal)
    return {
        name: {str(key): amount for key, amount in row.items() if not math.isnan(amount)}
        for name, row in zip(names, amounts.to_dict("records"), strict=True)
    }


def _amounts(cells: pd.DataFrame, titles: tuple[str, ...], roles: dict[str, int], decimal: str | None) -> pd.DataFrame:
    def is_percent(cell: Any) -> bool:
        return isinstance(cell, str) and cell.endswith("%")

    percent = cells.map(is_percent) & cells.columns.isin(SHARES)
    bare = cells.mask(percent, cells.map(lambda cell: str(cell)[:-1])).mask(cells.isin(DASHES), "")
    amounts = pd.DataFrame(dict(zip(cells, parse_numbers(bare, decimal)[0], strict=True)), cells.index)
    for role in cells:
        check_amounts(amounts[role], role)
        refuse_rows(
            cells[role], (amounts[role] == 0) & (role != "min_roi"), f"has 0 for {role}; leave it empty for none"
        )
        percent[role] |= role in SHARES and "%" in titles[roles[role]]
    amounts = amounts.mask(percent, amounts / 100)
    if "max_acos" in amounts:
        acos = amounts.pop("max_acos")
        refuse_rows(cells["max_acos"], (acos > 1) & ~percent["max_acos"], "has {} for max_acos; write 25% or 0.25")
        floor = amounts.get("min_roi", acos * math.nan)
        refuse_rows(acos, acos.notna() & floor.notna(), "has both min_roi and max_acos; keep one")
        amounts["min_roi"] = floor.fillna(1 / acos)
    return amounts
