"""Reading a history of bid changes: a platform's download, a third-party tool's table, or a user's own log."""

import json
import re
from typing import Any

import pandas as pd

from safebid_advice.reading.checks import refuse_rows
from safebid_advice.reading.tables import columns, table
from safebid_advice.reading.tables.dates import parse_times
from safebid_advice.reading.tables.table import Spelling, Table
from safebid_advice.reading.tables.titles import CHANGES
from safebid_advice.reading.vocabulary import Layout, plain
from safebid_gym import SafeBidError
from safebid_gym.internal.files import PathLike

OF_A_BID = r"(exact|phrase|broad)?(?:match|keyword|max|maximum)?(?:bid|cpc|cpcbid)(?:amount|changed?)?"
OF_A_KEYWORD = r"(?!.*negative).*(?:keyword|target|criterion).*"
OF_ANYTHING = ("to", "newvalue")  # a column so titled holds budgets and statuses too
IN_METADATA = {"campaign": "campaignName", "ad_group": "adGroupName"}  # Amazon's


def read_changes(path: PathLike, spelling: Spelling, must_have: dict[str, str]) -> Table:
    """Rows with `day`, `time`, `bid`, `paused` and the parts of a name; perhaps with `old_bid` and `advised_at`.

    `must_have` are the titles named for this file, and `spelling.columns` those named for the report.
    """
    named = {role: title for role, title in spelling.columns.items() if role in CHANGES} | must_have
    spelling = Spelling(named, spelling.encoding, spelling.decimal, spelling.date_order)
    source, layout = table.open_table(path, spelling, CHANGES, optional=named.keys() - must_have.keys())
    with table.naming(path):
        if "prose" in layout.roles and "bid" not in layout.roles:
            raise SafeBidError(
                "it is Google's change history, which tells changes in prose that cannot be read reliably. Pass "
                "Google Ads Editor's export with `bulk=` instead, and keep a log from today on with `log=`"
            )
        columns.require(layout, ["day", "bid"], "bids_columns")
        if "advised_at" in layout.roles and source.delimiter == ",":  # SafeBid wrote it, whatever the report is like
            spelling = Spelling(named, None, ".", None)
        cells, _, skipped = table.body(source.rows, layout)
        cells, passed_over = _of_bids(cells, layout)
        rows, notes = table.parsed(_with_metadata(cells), layout, spelling)
        rows["time"] = parse_times(cells["day"])
        if "advised_at" in cells:
            rows["advised_at"] = True
            rows["time"] = rows.index  # SafeBid only ever adds rows at the end
        rows["paused"] = rows["stops"] != 0
        rows["bid"] = rows["bid"].mask(rows["paused"], 0.0)
        if plain(layout.title("bid")) in (*OF_ANYTHING, "bidamount") and (empty := rows["bid"].isna()).any():
            notes.append(f"{empty.sum():,} changes, from row {empty.idxmax()}, leave the bid to the ad group's default")
        else:
            refuse_rows(rows["bid"], rows["bid"].isna(), "has no bid; fill it in, with 0 for a pause")
    read_as = f"{path}: read as {source.read_as}, with {layout.describe()}"
    return Table(rows, layout, [read_as, *skipped, *passed_over, *notes])


def _of_bids(cells: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, list[str]]:
    """Only the rows that change a keyword's bid, and a note on the others.

    Microsoft gives a keyword's match type only in the name of the changed field, so it is taken from there.
    """
    wanted = pd.Series(True, cells.index)
    if "changed" in cells:
        what = cells["changed"].map(plain)
        of_bid = what.str.fullmatch(OF_A_BID)
        if of_bid.any() or plain(layout.title("bid")) in OF_ANYTHING:
            wanted &= of_bid
        kinds = what.str.extract(OF_A_BID)[0]
        if "match_type" not in cells and of_bid.any() and kinds[of_bid].notna().all():
            cells = cells.assign(match_type=kinds.astype(object))
    if "item" in cells:
        wanted &= cells["item"].map(lambda item: bool(re.fullmatch(OF_A_KEYWORD, plain(item))))
    if not wanted.any():
        raise SafeBidError("none of its rows changes a keyword's bid; leave it out, and pass today's bids with `bulk=`")
    others = (~wanted).sum()
    return cells[wanted], [f"{others:,} changes to other things than a keyword's bid are passed over"] * bool(others)


def _with_metadata(cells: pd.DataFrame) -> pd.DataFrame:
    if "metadata" not in cells or IN_METADATA.keys() <= {*cells}:
        return cells
    documents = cells["metadata"].map(_document)
    for role, key in IN_METADATA.items():
        names = documents.map(lambda document, key=key: str(document.get(key) or "").strip())
        if role not in cells and (names != "").any():
            refuse_rows(cells["metadata"], names == "", f"has no {key} in its metadata, {{}}; download the file again")
            cells = cells.assign(**{role: names})
    return cells


def _document(cell: Any) -> dict[str, Any]:
    try:
        document = json.loads(cell)
    except (TypeError, ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}
