"""The changed bids in the format of the platform's bulk download, and the file that undoes them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from safebid_advice.reading.checks import listed
from safebid_advice.reading.reading import Bulk
from safebid_advice.reading.tables import table
from safebid_advice.writing.cells import is_formula, write_csv, write_xlsx
from safebid_advice.writing.result import Advice
from safebid_advice.writing.words import bid_text
from safebid_gym import SafeBidError

# An upload copies only the `REPEATED` and `NAMES` columns from the download, since the others may have been edited on
# the platform since then.
REPEATED = ("product", "kind", "account", "campaign_id", "ad_group_id", "keyword_id", "target_id")
NAMES = ("account", "campaign", "ad_group", "subcampaign", "match_type", "target")
EXACT_DIGITS = 15  # a spreadsheet keeps only this many digits of a number

Record = dict[str, Any]  # cells by role


def undo_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}-undo")


def check_suffix(bulk: Bulk, path: Path) -> None:
    platform = bulk.platform
    if path.suffix[1:].lower() not in platform.suffixes:
        kinds = " or .".join(platform.suffixes)
        raise SafeBidError(f"an upload for {platform.name} needs a file name that ends in .{kinds}, got {path.name!r}")


def write_upload(
    advice: Advice, bulk: Bulk, bulk_rows: pd.Series, path: Path, staged: Callable[[Path], Path] = Path
) -> list[str]:
    """Write the upload and its undo file, and return what the user must know about them.

    `staged` says where to write a file until all of a run's files are complete. It keeps the suffix.
    """
    check_suffix(bulk, path)
    new = advice.changes.set_index("subcampaign")["bid"]
    new = new.set_axis(bulk_rows[new.index].to_numpy()).sort_index()
    old = bulk.keywords.loc[new.index]
    # A status is written only to change it, or an undo would switch on what has been paused since.
    copied = (*REPEATED, *NAMES, *["status"] * bulk.platform.repeats_status)
    records = [
        {role: _exact(cell) for role, cell in row.items() if role in copied}
        for row in bulk.cells.loc[new.index].to_dict("records")
    ]
    notes = [] if _is_workbook(path) else _guard_names(records, bulk) + _long_ids(records)
    forth, back = [], []
    for record, bid, was, inherits in zip(records, new, old["bid"], old["inherits"], strict=True):
        if bid:
            forth.append(record | {"bid": bid})
            back.append(record | {"bid": (inherits and bulk.platform.erases) or was})
        else:
            kept = record if inherits else record | {"bid": was}
            forth.append(kept | {"status": bulk.platform.paused})
            back.append(kept | {"status": record.get("status") or bulk.platform.enabled})
    _write(back, bulk, staged(undo_path(path)))
    _write(forth, bulk, staged(path))
    if not bulk.platform.erases and (inheriting := (old["inherits"] & (new > 0)).sum()):
        notes.append(
            f"changed keywords that used their ad group's default bid: {inheriting:,}. The undo file gives them that "
            "amount as their own"
        )
    if bulk.platform.repeats_status and len(new):
        notes.append(
            f"{bulk.platform.name} wants a state on each row, so the undo file enables any that you pause later"
        )
    if bulk.platform.upload_caveat:
        notes.append(f"{path}: {bulk.platform.upload_caveat}")
    count = f"{len(new):,} changes" if len(new) else "no changes, so there is no need to upload it"
    return [f"wrote {path} for {bulk.platform.name}, with {count}; {undo_path(path)} undoes it", *notes]


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _exact(cell: Any) -> str:
    """The cell as text, so that no digit of an ID is lost."""
    return cell if isinstance(cell, str) else table.as_name(table.clean(cell))


def _guard_names(records: list[Record], bulk: Bulk) -> list[str]:
    """Remove from `records` the names that a spreadsheet would run as formulas, and return a note on them.

    A name by which the platform finds the keyword must stay, and gets a warning instead. A CSV file cannot mark it as
    text, and an apostrophe in front would make it another keyword.
    """
    found_by, platform = bulk.platform.found_by, bulk.platform.name
    risky = [(record, role) for record in records for role in NAMES if is_formula(record.get(role))]
    kept = list(dict.fromkeys(record[role] for record, role in risky if role in found_by))
    blanked = list(dict.fromkeys(record.pop(role) for record, role in risky if role not in found_by))
    if kept:
        return [
            f"DO NOT open the upload or its undo file in a spreadsheet, which would run {listed(kept)} as formulas: "
            f"{platform} finds keywords by their text, so that is written exactly. To look at them, name an .xlsx "
            "file, where text stays text"
        ]
    note = f"the upload leaves {listed(blanked)} blank, as a spreadsheet would run them; {platform} goes by their IDs"
    return [note] * bool(blanked)


def _long_ids(records: list[Record]) -> list[str]:
    long = any(len(cell) > EXACT_DIGITS for record in records for role, cell in record.items() if role.endswith("_id"))
    return ["upload the file as it is: a spreadsheet that saved it would round its long IDs"] * long


def _write(records: list[Record], bulk: Bulk, path: Path) -> None:
    titles, roles = list(bulk.layout.titles), dict(bulk.layout.roles)
    if bulk.platform.operation:
        records = [record | {"operation": bulk.platform.operation} for record in records]
    if bulk.platform.version_row:
        records = [{"kind": "Format Version", "version": bulk.version or "6.0"}, *records]
    for role, title in (("status", "Status"), ("version", "Name")):
        if role not in roles and any(role in record for record in records):
            roles[role] = len(titles)
            titles.append(title)
    rows = [titles]
    for record in records:
        if not isinstance(record.get("bid", ""), str) and not _is_workbook(path):
            record = record | {"bid": bid_text(record["bid"]).replace(".", bulk.decimal)}
        by_place = {roles[role]: cell for role, cell in record.items()}
        rows.append([by_place.get(place, "") for place in range(len(titles))])
    if _is_workbook(path):
        sheets = bulk.platform.sheets or (bulk.sheet or "Keywords",)
        write_xlsx(path, rows, bulk.sheet if bulk.sheet in sheets else sheets[0])
    else:
        write_csv(path, rows, "\t" if path.suffix.lower() == ".tsv" else bulk.delimiter, bulk.encoding)
