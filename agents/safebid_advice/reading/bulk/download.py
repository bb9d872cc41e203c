"""A platform's bulk download: today's bids, and the rows that an upload must repeat."""

import codecs
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from safebid_advice.reading.bulk.keywords import BID_ON, campaign_facts, inherited_states, keywords_of
from safebid_advice.reading.bulk.money import other_money, placements_of
from safebid_advice.reading.checks import listed
from safebid_advice.reading.matching import match, why_no_match
from safebid_advice.reading.platforms import PLATFORMS, Platform
from safebid_advice.reading.reading import Bulk
from safebid_advice.reading.tables import sources, table
from safebid_advice.reading.tables.columns import find_layout
from safebid_advice.reading.tables.table import Spelling
from safebid_advice.reading.vocabulary import Layout, plain
from safebid_gym import SafeBidError
from safebid_gym.internal import limits
from safebid_gym.internal.files import PathLike, read_bytes


def rows_of(bulk: Bulk, parts: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The download's row number for each of the report's subcampaigns that matches just one keyword; and notes."""
    names = match(bulk.keywords, parts).dropna()
    if names.empty:
        raise SafeBidError(why_no_match(bulk.keywords, parts))
    names = names[~bulk.cells.loc[names.index].duplicated()]
    paused = bulk.keywords["stops"][names.index] != 0
    names = names[~paused | (paused.groupby(names).transform("all") & ~names.duplicated())]
    notes = []
    if (several := names.duplicated(keep=False)).any():
        notes.append(
            f"the bulk download has several keywords for each of {listed(list(names[several].unique()))}; export "
            "the report with its campaign, ad group and match type columns"
        )
    return pd.Series(names.index[~several], names[~several].to_numpy()), notes


def read_bulk(path: PathLike, spelling: Spelling) -> Bulk:
    data = read_bytes(path, limits.MAX_REPORT_BYTES)
    with table.naming(path):
        for source in _tables(data, spelling.encoding):
            header = next(source.rows)[1]
            limits.check_limit("columns", len(header), limits.MAX_REPORT_COLUMNS)
            fitting = [own for own in PLATFORMS if _fits(header, own)]
            layout = find_layout(header, {}, fitting[0].titles)
            cells = _cells(source, layout, fitting[0])
            if cells.empty:
                continue
            everything = cells.map(table.clean).reindex(columns=list(fitting[0].titles), fill_value="")
            for platform in fitting:
                kind = platform.kinds_of(everything).where(_is_of_product(everything, platform), "other")
                if kind.isin(BID_ON).any():
                    return _bulk_of(path, data, source, layout, platform, cells, kind, spelling)
        raise SafeBidError("it has no keywords that SafeBid can advise on; download it with its keywords and targets")


def is_bulk(path: PathLike, spelling: Spelling) -> bool:
    data = read_bytes(path, limits.MAX_REPORT_BYTES)
    try:
        header = next(next(_tables(data, spelling.encoding)).rows)[1]
    except SafeBidError:
        return False
    titles = set(map(plain, header))
    marks = (platform.download_marks for platform in PLATFORMS if _fits(header, platform))
    return any(not own or not titles.isdisjoint(own) for own in marks)


def _bulk_of(
    path: PathLike,
    data: bytes,
    source: sources.Source,
    layout: Layout,
    platform: Platform,
    cells: pd.DataFrame,
    kind: pd.Series,
    spelling: Spelling,
) -> Bulk:
    decimal = spelling.decimal
    everything = cells.map(table.clean).reindex(columns=list(platform.titles), fill_value="")
    keywords, own_decimal = keywords_of(everything, kind, platform, layout, decimal)
    keywords = keywords.join(campaign_facts(everything, kind, platform, decimal))
    keywords = keywords.join(inherited_states(everything, kind, platform, layout, spelling.date_order))
    version = next(iter(everything["version"][kind == "formatversion"]), "6.0") if "version" in everything else ""
    notes = [f"{path}: read as {source.read_as}: a bulk download of {platform.name} with {len(keywords):,} keywords"]
    if not (kind == "campaign").any():
        notes.append(f"{path} has no rows of campaigns, so their budgets and pauses are not known; download those too")
    return Bulk(
        platform,
        layout,
        cells.loc[keywords.index],
        keywords,
        version=f"{version}.0" if str(version).isdigit() else str(version),  # a spreadsheet makes 6.0 a 6
        delimiter=source.delimiter,
        encoding="utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig",
        decimal=own_decimal,
        sheet=source.sheet,
        notes=notes,
        other_money=other_money(data, source.sheet, everything, kind.isin(BID_ON), layout, platform, spelling),
        placements=placements_of(everything, platform, decimal),
    )


def _fits(header: Sequence[Any], platform: Platform) -> bool:
    titles = {plain(cell) for cell in header if isinstance(cell, str)}
    is_report = bool(platform.download_marks) and not titles.isdisjoint(["day", "date"])
    return not is_report and all(not titles.isdisjoint(platform.titles[role]) for role in platform.marks)


def _is_of_product(cells: pd.DataFrame, platform: Platform) -> pd.Series:
    products = cells["product"].map(plain) if "product" in cells else pd.Series("", cells.index)
    return products.isin(["", plain(platform.product)])


def _tables(data: bytes, encoding: str | None) -> Iterator[sources.Source]:
    """The file's table. Of a workbook with several, those on the platforms' own sheets, in the platforms' order."""

    def score(header: Sequence[Any]) -> int:
        return int(any(_fits(header, platform) for platform in PLATFORMS))

    try:
        yield sources.open_rows(data, score, encoding, None)
    except sources.NoHeaderError:
        raise SafeBidError(_not_bulk()) from None
    except sources.SeveralTablesError as error:
        sheets = [sheet for platform in PLATFORMS for sheet in platform.sheets if sheet in error.sheets]
        if not sheets:
            raise SafeBidError(f"the sheets {listed(error.sheets)} all hold keywords; keep only one") from None
        yield from (sources.open_rows(data, score, encoding, sheet) for sheet in sheets)


def _not_bulk() -> str:
    marks: dict[tuple[str, ...], Platform] = {}
    for platform in PLATFORMS:
        marks.setdefault(platform.marks, platform)
    known = "; ".join(
        f"{platform.name}'s has {', '.join(platform.titles[role][0] for role in roles)}"
        for roles, platform in marks.items()
    )
    return f"it is not a bulk download that SafeBid knows, by its columns: {known}. Download it in English"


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
