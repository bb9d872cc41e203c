"""Taking each day's bid from a history of changes."""

import numpy as np
import pandas as pd

from safebid_advice.reading.checks import KEY, listed, refuse_clash
from safebid_advice.reading.matching import match, mixed_up
from safebid_gym import SafeBidError


def changes_by_day(
    log: pd.DataFrame, parts: pd.DataFrame, days: pd.Series, today: pd.Series, notes: list[str]
) -> pd.DataFrame:
    """A row per day and subcampaign with a change: its last `bid`, its first `old_bid`, and `paused`.

    `days` are the report's, and `today` has the bids of the bulk download, if there is one.
    """
    if log["day"].dtype.kind != days.dtype.kind:
        raise SafeBidError("one file's days are dates and the other's numbers; write them alike")
    names = match(log, parts)
    if names.isna().all():
        raise SafeBidError(f"none of its rows names a subcampaign of the report, such as {parts.index[0]!r}")
    if (unknown := names.isna()).any():
        notes.append(f"{unknown.sum():,} bid changes, from row {unknown.idxmax()}, are for nothing in the report")
    if several := mixed_up(log, names, parts):
        raise SafeBidError(
            f"it has several keywords for each of the report's {listed(several)}; export the report with its campaign, "
            "ad group and match type columns"
        )
    changes = log.reindex(columns=["day", "time", "bid", "old_bid", "paused"]).assign(subcampaign=names)[~unknown]
    changes = changes.drop_duplicates([*KEY, "time", "bid"]).sort_values(["day", "time"], kind="stable")
    changes = changes.assign(
        old_bid=changes["old_bid"].where(changes["old_bid"] > 0), paused=changes["paused"].eq(True)
    )
    if "advised_at" in log:
        changes = _as_played(changes, days.max(), today, notes)
    changes = _in_order(changes)
    first, last = (changes.drop_duplicates(KEY, keep=end).sort_values(KEY) for end in ("first", "last"))
    return last.assign(old_bid=first["old_bid"].to_numpy()).astype(
        {"day": days.dtype, "subcampaign": parts.index.dtype}
    )


def with_logged_bids(rows: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """`rows` with the bid in force, or NaN. A change on a day with no row is added as a row with no outcome."""
    ordered = rows[KEY].assign(row=rows.index).sort_values("day")
    in_force = pd.merge_asof(ordered, changes.sort_values("day"), on="day", by="subcampaign").set_index("row")
    first = changes.sort_values("day").drop_duplicates("subcampaign").set_index("subcampaign")
    before = in_force["subcampaign"].map(first["old_bid"]).where(in_force["time"].isna())
    # The report's own bid is today's, so it holds for the past only where the log knows of no change.
    logged = rows["subcampaign"].isin(first.index)
    rows = rows.assign(bid=rows["bid"].mask(logged, in_force["bid"].fillna(before)))
    keys = [pd.MultiIndex.from_frame(table[KEY]) for table in (changes, rows)]
    rows = pd.concat([rows, changes.loc[~keys[0].isin(keys[1]), [*KEY, "bid"]].dropna()])
    latest = changes.sort_values("day").drop_duplicates("subcampaign", keep="last")
    return marked_paused(rows, latest["subcampaign"][latest["paused"]])


def marked_paused(rows: pd.DataFrame, names: pd.Series | pd.Index) -> pd.DataFrame:
    if not len(names) and "paused" not in rows:
        return rows
    paused = rows["paused"].eq(True) if "paused" in rows else np.zeros(len(rows), bool)
    # An added row has no status of its own.
    seen = rows.assign(paused=paused)[rows["clicks"].notna()].sort_values("day").groupby("subcampaign")["paused"].last()
    return rows.assign(paused=rows["subcampaign"].isin([*names, *seen.index[seen]]))


def _in_order(changes: pd.DataFrame) -> pd.DataFrame:
    """The changes in order of time. At equal times, a change comes before one that starts from its new bid."""
    moment = [*KEY, "time"]
    tied = changes.duplicated(moment, keep=False)
    if not tied.any():
        return changes
    new, old = (pd.MultiIndex.from_frame(changes[[*moment, value]]) for value in ("bid", "old_bid"))
    changes = changes.assign(place=tied * (old.isin(new).astype(int) - new.isin(old).astype(int)))
    ends = changes[changes["place"] == changes.groupby(moment)["place"].transform("max")]
    refuse_clash(ends, moment, "give them times of day, or keep the one that came last")
    return changes.sort_values(["day", "time", "place"], kind="stable").drop(columns="place")


def _as_played(changes: pd.DataFrame, last_day: object, today: pd.Series, notes: list[str]) -> pd.DataFrame:
    """The changes in SafeBid's own log, with the old bid in place of any advice that did not take effect.

    That is advice for a day after the report ends, or advice whose old bid was later found still standing.
    """
    found_next = changes.groupby("subcampaign")["old_bid"].shift(-1).fillna(changes["subcampaign"].map(today))
    pending = changes["day"] > last_day  # happens when advice is asked for again on the same report
    ignored = ~pending & (found_next == changes["old_bid"]) & (changes["bid"] != changes["old_bid"])
    if told := (ignored & ~changes.duplicated(KEY, keep="last")).sum():
        notes.append(f"{told:,} logged changes seem never to have been uploaded, as the old bid still stood later")
    changes = changes.assign(bid=changes["bid"].mask(ignored | pending, changes["old_bid"].fillna(0.0)))
    return changes
