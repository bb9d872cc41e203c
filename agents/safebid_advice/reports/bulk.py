"""A platform's bulk download: today's bids, and the rows that an upload must repeat."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from safebid_advice.checks import check_amounts, listed, refuse_rows
from safebid_advice.reports import sources, table
from safebid_advice.reports.columns import Layout, find_layout
from safebid_advice.reports.matching import match
from safebid_advice.reports.numbers import parse_numbers
from safebid_advice.reports.platforms import AMAZON_SHEET, GOOGLE, PLATFORMS, Platform
from safebid_advice.reports.table import Spelling
from safebid_advice.reports.titles import STOPPED, plain
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, read_bytes

BID_ON = ("keyword", "producttargeting")
NOT_BULK = (
    "it is not a bulk download that SafeBid knows. Amazon's has the columns Entity, Operation, Campaign ID, Ad Group "
    "ID, State and Bid; Microsoft's Type, Status, Id, Parent Id and Bid; and Google Ads Editor's Campaign, Ad Group, "
    "Keyword and Max CPC. Download it in English"
)


@dataclass(frozen=True)
class Bulk:
    platform: Platform
    layout: Layout
    cells: pd.DataFrame  # of the keywords' rows as they are in the file: by row number, a column per role
    keywords: pd.DataFrame  # the same rows, read: the parts of their names, `bid`, `inherits` and `paused`
    version: str  # of Microsoft's format
    delimiter: str
    encoding: str
    decimal: str
    sheet: str | None
    notes: list[str]

    def rows_of(self, parts: pd.DataFrame, notes: list[str]) -> pd.Series:
        """The row of each of the report's subcampaigns that has just one."""
        names = match(self.keywords, parts).dropna()
        if names.empty:
            raise SafeBidError(f"none of its rows names a subcampaign of the report, such as {parts.index[0]!r}")
        names = names[~self.cells.loc[names.index].duplicated()]
        paused = self.keywords["paused"][names.index]
        names = names[~paused | (paused.groupby(names).transform("all") & ~names.duplicated())]
        if (several := names.duplicated(keep=False)).any():
            notes.append(
                f"the bulk download has several keywords for each of {listed(list(names[several].unique()))}; export "
                "the report with its campaign, ad group and match type columns"
            )
        return pd.Series(names.index[~several], names[~several].to_numpy())


def read_bulk(path: PathLike, spelling: Spelling) -> Bulk:
    data = read_bytes(path, limits.MAX_REPORT_BYTES)
    with table.naming(path):
        source = _opened(data, spelling.encoding)
        header = next(source.rows)[1]
        limits.check_limit("columns", len(header), limits.MAX_REPORT_COLUMNS)
        platform = next(own for own in PLATFORMS if _fits(header, own))
        layout = find_layout(header, {}, platform.titles)
        cells = _cells(source, layout)
        everything = cells.map(table.clean).reindex(columns=list(platform.titles), fill_value="")
        kind = _kinds(everything, platform)
        if not kind.isin(BID_ON).any():
            raise SafeBidError("it has no keywords; download it again with its keywords and targets")
        keywords, decimal = _keywords(everything, kind, platform, layout, spelling.decimal)
    version = next(iter(everything["version"][kind == "formatversion"]), "6.0") if "version" in everything else ""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    note = f"{path}: read as {source.read_as}: a bulk download of {platform.name} with {len(keywords):,} keywords"
    return Bulk(
        platform,
        layout,
        cells.loc[keywords.index],
        keywords,
        version=f"{version}.0" if str(version).isdigit() else str(version),  # a spreadsheet makes 6.0 a 6
        delimiter=source.delimiter,
        encoding="utf-16" if wide else "utf-8-sig",
        decimal=decimal,
        sheet=source.sheet,
        notes=[note],
    )


def _fits(header: Sequence[Any], platform: Platform) -> bool:
    titles = {plain(cell) for cell in header if isinstance(cell, str)}
    is_report = platform is GOOGLE and not titles.isdisjoint(["day", "date"])
    return not is_report and all(not titles.isdisjoint(platform.titles[role]) for role in platform.marks)


def _opened(data: bytes, encoding: str | None) -> sources.Source:
    def score(header: Sequence[Any]) -> int:
        return int(any(_fits(header, platform) for platform in PLATFORMS))

    try:
        return sources.open_rows(data, score, encoding, None)
    except sources.NoHeaderError:
        raise SafeBidError(NOT_BULK) from None
    except sources.SeveralTablesError as error:
        if AMAZON_SHEET not in error.sheets:
            raise SafeBidError(f"the sheets {listed(error.sheets)} all hold keywords; keep only one") from None
        return sources.open_rows(data, score, encoding, AMAZON_SHEET)


def _cells(source: sources.Source, layout: Layout) -> pd.DataFrame:
    rows: dict[int, list[Any]] = {}
    kind_at = layout.roles.get("kind", -1)
    for number, raw in source.rows:
        limits.check_limit("rows", len(rows), limits.MAX_REPORT_ROWS)
        if sum(table.clean(cell) != "" for cell in raw) < 2 or list(raw) == list(layout.titles):
            continue
        if kind_at < 0 or (kind_at < len(raw) and plain(raw[kind_at]) in BID_ON):
            table.check_width(number, raw, layout)
        rows[number] = [raw[at] if at < len(raw) else None for at in layout.roles.values()]
    return pd.DataFrame(list(rows.values()), list(rows), list(layout.roles), dtype=object)


def _kinds(cells: pd.DataFrame, platform: Platform) -> pd.Series:
    """Each row's, in plain form: "keyword", "adgroup", "campaign" and so on."""
    if platform is not GOOGLE:
        return cells["kind"].map(plain)
    keyword, kind = cells["subcampaign"] != "", cells["match_type"].map(plain)
    tests = {
        "negative": kind.str.contains("negative"),
        "keyword": keyword,
        "adgroup": (cells["ad_group"] != "") & (kind == "") & (cells["status"] == ""),  # ads and audiences have one
    }
    return pd.Series(np.select([test.to_numpy(bool) for test in tests.values()], list(tests), "other"), cells.index)


def _keywords(
    cells: pd.DataFrame, kind: pd.Series, platform: Platform, layout: Layout, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """Their names, bids and states, with what they inherit; and the file's decimal mark."""
    cells = cells[kind.isin([*BID_ON, "adgroup", "campaign"])]
    kind, amounts = kind[cells.index], [role for role in ("bid", "default_bid") if role in cells]
    values, notes = parse_numbers(cells[amounts], decimal)
    money = pd.DataFrame(dict(zip(amounts, values, strict=True)), cells.index).reindex(columns=["bid", "default_bid"])
    for role in amounts:
        check_amounts(money[role], role)
    money = money.where(money > 0)

    campaign, group = (cells[role].map(table.as_name) for role in platform.place)
    group = campaign + "\n" + group
    states = cells.filter(like="status").astype(str)
    stopped = states.apply(lambda column: column.str.contains(STOPPED)).any(axis=1)
    for place, parent in ((campaign, "campaign"), (group, "adgroup")):
        stopped |= place.isin(place[stopped & (kind == parent) & (campaign != "")])
    defaults = money["default_bid"].fillna(money["bid"])[kind == "adgroup"].groupby(group).first()
    bid = money["bid"].fillna(money["default_bid"]).fillna(group.map(defaults).astype(float))

    own = cells[kind.isin(BID_ON)].copy()
    for role, other in (("subcampaign", "target"), ("keyword_id", "target_id")):
        if other in own:
            own[role] = own[role].where(own[role] != "", own[other])
    keywords = table.parts_of(own[[role for role in own if role in layout.roles or (own[role] != "").any()]])
    for role in ("keyword_id", "ad_group_id"):
        if role in platform.found_by:
            ids = keywords.get(role, own[role])
            refuse_rows(
                ids, ids == "", f"has no {role.replace('_id', ' ID').replace('_', ' ')}; download the file again"
            )
    keywords = keywords.assign(bid=bid, inherits=money["bid"].isna(), paused=stopped)
    return keywords, "," if notes or decimal == "," else "."
