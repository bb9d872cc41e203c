"""A platform's bulk download: today's bids, and the rows that an upload must repeat."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from safebid_advice.checks import listed
from safebid_advice.platforms import GOOGLE, PLATFORMS, Platform
from safebid_advice.platforms.google import EDITORS_OWN
from safebid_advice.reports import sources, table
from safebid_advice.reports.bulk_keywords import BID_ON, campaign_facts, keywords_of, kinds_of
from safebid_advice.reports.columns import Layout, find_layout
from safebid_advice.reports.matching import match
from safebid_advice.reports.table import Spelling
from safebid_advice.vocabulary import plain
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, read_bytes

NOT_BULK = (
    "it is not a bulk download that SafeBid knows. Amazon's has the columns Entity, Operation, Campaign ID, Ad Group "
    "ID, State and Bid; Microsoft's Type, Status, Id, Parent Id and Bid; and Google Ads Editor's Campaign, Ad Group, "
    "Keyword and Max CPC. Download it in English, or Amazon's in German"
)


@dataclass(frozen=True)
class Bulk:
    platform: Platform
    layout: Layout
    cells: pd.DataFrame  # the keywords' rows as they are in the file, by row number, with a column per role
    keywords: pd.DataFrame  # those rows parsed, with the columns of `keywords_of` and `campaign_facts`
    version: str  # the format's version, which only Microsoft states
    delimiter: str
    encoding: str
    decimal: str
    sheet: str | None
    notes: list[str]

    def rows_of(self, parts: pd.DataFrame, notes: list[str]) -> pd.Series:
        """The download's row number for each of the report's subcampaigns that matches exactly one keyword."""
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
        cells = _cells(source, layout, platform)
        everything = cells.map(table.clean).reindex(columns=list(platform.titles), fill_value="")
        kind = kinds_of(everything, platform)
        if not kind.isin(BID_ON).any():
            raise SafeBidError("it has no keywords; download it again with its keywords and targets")
        keywords, decimal = keywords_of(everything, kind, platform, layout, spelling.decimal)
        keywords = keywords.join(campaign_facts(everything, kind, platform, spelling.decimal))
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


def is_bulk(path: PathLike, spelling: Spelling) -> bool:
    data = read_bytes(path, limits.MAX_REPORT_BYTES)
    try:
        header = next(_opened(data, spelling.encoding).rows)[1]
    except SafeBidError:
        return False
    return not _fits(header, GOOGLE) or any(plain(title) in (EDITORS_OWN, "parentid") for title in header)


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
        sheet = next((own.sheet for own in PLATFORMS if own.sheet in error.sheets), None)
        if sheet is None:
            raise SafeBidError(f"the sheets {listed(error.sheets)} all hold keywords; keep only one") from None
        return sources.open_rows(data, score, encoding, sheet)


def _cells(source: sources.Source, layout: Layout, platform: Platform) -> pd.DataFrame:
    rows: dict[int, list[Any]] = {}
    kind_at = layout.roles.get("kind", -1)
    for number, raw in source.rows:
        limits.check_limit("rows", len(rows), limits.MAX_REPORT_ROWS)
        if sum(table.clean(cell) != "" for cell in raw) < 2 or list(raw) == list(layout.titles):
            continue
        kind = plain(raw[kind_at]) if 0 <= kind_at < len(raw) else ""
        if kind_at < 0 or platform.kinds.get(kind, kind) in BID_ON:
            table.check_width(number, raw, layout)
        rows[number] = [raw[at] if at < len(raw) else None for at in layout.roles.values()]
    return pd.DataFrame(list(rows.values()), list(rows), list(layout.roles), dtype=object)
