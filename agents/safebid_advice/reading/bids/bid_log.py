"""Taking each day's bid from a history of changes."""

import pandas as pd

from safebid_advice.reading.checks import KEY, listed, one_day, refuse_clash
from safebid_advice.reading.matching import match, mixed_up, why_no_match
from safebid_gym import SafeBidError


def changes_by_day(
    log: pd.DataFrame, parts: pd.DataFrame, days: pd.Series, today: pd.Series
) -> tuple[pd.DataFrame, list[str]]:
    """A row per day and subcampaign with a change: its last `bid`, its first `old_bid`, and `paused`; and notes.

    `days` are the report's, and `today` has the bids that other files show to stand today.
    """
    if log["day"].dtype.kind != days.dtype.kind:
        raise SafeBidError("one file's days are dates and the other's numbers; write them alike")
    names = match(log, parts)
    if names.isna().all():
        raise SafeBidError(why_no_match(log, parts))
    notes = []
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
        changes, more = _as_played(changes, days.max(), today)
        notes += more
    changes = _in_order(changes)
    first, last = (changes.drop_duplicates(KEY, keep=end).sort_values(KEY) for end in ("first", "last"))
    last = last.assign(old_bid=first["old_bid"].to_numpy())
    return last.astype({"day": days.dtype, "subcampaign": parts.index.dtype}), notes


def with_logged_bids(rows: pd.DataFrame, changes: pd.DataFrame, only_gaps: bool) -> pd.DataFrame:
    """`rows` with the bid in force, or NaN. A change on a day with no row is added as a row with no outcome.

    With `only_gaps`, the report has each day's own bid, and the changes only fill its empty cells.
    """
    ordered = rows[KEY].assign(row=rows.index).sort_values("day")
    in_force = pd.merge_asof(ordered, changes.sort_values("day"), on="day", by="subcampaign").set_index("row")
    first = changes.sort_values("day").drop_duplicates("subcampaign").set_index("subcampaign")
    before = in_force["subcampaign"].map(first["old_bid"]).where(in_force["time"].isna())
    # The report's own bid is today's, so it holds for the past only where the log knows of no change.
    logged = rows["subcampaign"].isin(first.index)
    if only_gaps:
        return rows.assign(bid=rows["bid"].fillna(in_force["bid"].fillna(before)))
    rows = rows.assign(bid=rows["bid"].mask(logged, in_force["bid"].fillna(before)))
    # The old bid of a first change stood on the day before, even if that day has no row.
    earlier = first[first["day"] > rows["day"].min()].reset_index()
    earlier = earlier.assign(day=earlier["day"] - one_day(rows["day"]), bid=earlier["old_bid"])
    earlier = earlier[earlier["day"] < rows.groupby("subcampaign")["day"].min()[earlier["subcampaign"]].to_numpy()]
    stated = pd.concat([earlier, changes])
    keys = [pd.MultiIndex.from_frame(table[KEY]) for table in (stated, rows)]
    return pd.concat([rows, stated.loc[~keys[0].isin(keys[1]), [*KEY, "bid"]].dropna()])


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


def _as_played(changes: pd.DataFrame, last_day: object, today: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """The changes in SafeBid's own log, with the old bid in place of any advice that did not take effect.

    That is advice for a day after the report ends, or advice whose old bid was later found still standing.
    """
    found_next = changes.groupby("subcampaign")["old_bid"].shift(-1).fillna(changes["subcampaign"].map(today))
    pending = changes["day"] > last_day  # happens when advice is asked for again on the same report
    ignored = ~pending & (found_next == changes["old_bid"]) & (changes["bid"] != changes["old_bid"])
    told = (ignored & ~changes.duplicated(KEY, keep="last")).sum()
    note = f"{told:,} logged changes seem never to have been uploaded, as the old bid still stood later"
    return changes.assign(bid=changes["bid"].mask(ignored | pending, changes["old_bid"].fillna(0.0))), [note] * bool(
        told
    )
