"""Taking each day's bid from a log of changes."""

import pandas as pd

from safebid_agents.advice.checks import AMOUNTS, listed, refuse_clash, refuse_rows
from safebid_agents.advice.reports.columns import naming_role
from safebid_gym import SafeBidError


def with_logged_bids(rows: pd.DataFrame, parts: pd.DataFrame, log: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """`rows` with the bid in force. A change on a day with no row is added as a row with no outcome."""
    if log["day"].dtype.kind != rows["day"].dtype.kind:
        raise SafeBidError("one file's days are dates and the other's numbers; write them alike")
    refuse_rows(log["bid"], log["bid"].isna(), "has no bid; fill it in, with 0 for a pause")
    changes = log[["day", "bid"]].assign(subcampaign=_names(log, parts))
    if changes["subcampaign"].isna().all():
        raise SafeBidError(f"none of its rows names a subcampaign of the report, such as {parts.index[0]!r}")
    if (unknown := changes["subcampaign"].isna()).any():
        notes.append(f"{unknown.sum():,} bid changes, from row {unknown.idxmax()}, are for nothing in the report")
    changes = changes.dropna().drop_duplicates().astype({"subcampaign": rows["subcampaign"].dtype})
    refuse_clash(changes, ["day", "subcampaign"], "keep the bid that was in force for most of that day")

    shown = rows["bid"] if "bid" in rows else float("nan")
    ordered = rows.assign(shown=shown, row=rows.index).drop(columns="bid", errors="ignore").sort_values("day")
    merged = pd.merge_asof(ordered, changes.sort_values("day"), on="day", by="subcampaign")
    merged = merged.set_index("row").rename_axis(None).sort_index()
    # The report's own bid is today's, so it holds for the past only where the log knows of no change.
    unlogged = ~merged["subcampaign"].isin(changes["subcampaign"])
    merged["bid"] = merged["bid"].mask(unlogged, merged["shown"])
    lacking = merged["subcampaign"][unlogged & ~(merged["bid"] > 0) & (merged["spend"] > 0)].unique()
    if len(lacking):
        raise SafeBidError(f"it has no bid for {listed(lacking.tolist())}; add a row with the bid on the first day")
    if merged["bid"].isna().all():
        raise SafeBidError("its bids all come after the report's days; start it with the bids on the first day")
    if (stopping := (merged["bid"] == 0) & (merged["clicks"] + merged["spend"] > 0)).any():
        notes.append(
            f"{stopping.sum():,} rows, from row {stopping.idxmax()}, are left out: active, but logged as paused"
        )
        merged.loc[stopping, merged.columns.intersection(AMOUNTS[1:])] = float("nan")
    if early := (merged["bid"].isna() & ~unlogged).sum():
        notes.append(f"{early:,} rows are left out, as they come before their subcampaign's first logged bid")
    keys = [pd.MultiIndex.from_frame(table[["day", "subcampaign"]]) for table in (changes, merged)]
    return pd.concat([merged.dropna(subset="bid"), changes[~keys[0].isin(keys[1])]])


def _names(log: pd.DataFrame, parts: pd.DataFrame) -> list[str | None]:
    """Each row's subcampaign: by the columns that both files have, or by the name that SafeBid gave it."""
    shared = [role for role in parts if role in log]
    candidates: dict[tuple[str, ...], list[str]] = {}
    for name, *values in parts[shared].itertuples():
        candidates.setdefault(tuple(values), []).append(name)
    label, names = naming_role(log), []
    for row, own, *values in log[[label, *shared]].itertuples():
        found = candidates.get(tuple(values), []) if shared else []
        if not found and own in parts.index and (label not in shared or parts.loc[own, label] != own):
            found = [own]
        if len(found) > 1:
            raise SafeBidError(f"row {row} may mean any of {listed(found)}; use one of those names")
        names.append(found[0] if found else None)
    return names
