"""What the platform will do with the bids: ignore them, adjust them, or stop at a campaign's budget."""

import pandas as pd

from safebid_advice.reading.bulk.keywords import ADJUSTMENTS
from safebid_advice.reading.checks import listed
from safebid_advice.reading.platforms import PLATFORMS, Platform
from safebid_gym import SafeBidError

FACTS = {"campaign": "", "strategy": "", "cap": float("nan"), "at_cap": False}
FACTS |= dict.fromkeys(ADJUSTMENTS, False)


def delivery_of(reported: pd.DataFrame, downloaded: pd.DataFrame, platform: Platform | None) -> pd.DataFrame:
    """The `FACTS` of each subcampaign, and whether it is `automated`: whether the platform ignores its bid.

    The bulk download is newer, so it overrides the report in all but the campaign's name.
    """
    facts = pd.DataFrame(index=reported.index)
    for key, nothing in FACTS.items():
        column = pd.Series(nothing, reported.index, dtype=object)
        for source in (downloaded, reported) if key == "campaign" else (reported, downloaded):
            if key in source:
                column.update(source[key][source[key].notna() & (source[key] != "")])
        facts[key] = column.astype(type(nothing))
    # A keyword that the download lacks still belongs to its campaign.
    of_campaigns = facts[(facts["strategy"] != "") & (facts["campaign"] != "")].groupby("campaign")["strategy"].first()
    inherited = of_campaigns.reindex(facts["campaign"], fill_value="").to_numpy()
    facts["strategy"] = facts["strategy"].where(facts["strategy"] != "", inherited)
    return facts.assign(automated=is_automated(facts["strategy"], platform))


def is_automated(strategies: pd.Series, platform: Platform | None) -> pd.Series:
    judges = [platform] if platform else PLATFORMS
    automated = {own: any(judge.ignores_bids(own) for judge in judges) for own in strategies.unique()}
    return strategies.map(automated).astype(bool)


def delivery_notes(running: pd.DataFrame, platform: Platform | None) -> list[str]:
    """Notes on how the platform will treat the `running` subcampaigns' bids. If all are automated, it refuses."""

    def campaigns(rows: pd.DataFrame) -> str:
        return listed(list(rows["campaign"].where(rows["campaign"] != "", rows.index.to_series()).unique()))

    automated = running[running["automated"]]
    if len(automated) == len(running) > 0:
        raise SafeBidError(
            f"every campaign bids automatically, by {listed(list(automated['strategy'].unique()))}, so the platform "
            "ignores keywords' bids and none can be advised; switch a campaign to manual bidding first"
        )
    notes = [
        f"held, as {strategy!r} sets their bids automatically: {campaigns(rows)}. They count toward the limits"
        for strategy, rows in automated.groupby("strategy")
    ]
    manual = running[~running["automated"]]
    if platform is None:
        return notes
    assumed = "a click may cost more or less than its bid, and the forecasts assume that this stays as it is"
    for strategy, rows in manual.groupby("strategy"):
        if platform.adjusts_bids(strategy):
            notes.append(f"{strategy!r} adjusts the bids of {campaigns(rows)}: {assumed}")
    for key, name in ADJUSTMENTS.items():
        if manual[key].any():
            notes.append(f"{name} moves the bids of {campaigns(manual[manual[key]])}: {assumed}")
    if manual["at_cap"].any():
        notes.append(
            f"{campaigns(manual[manual['at_cap']])} met its own budget's cap today and will run again tomorrow. Where "
            "that happens often, higher bids only spend the cap sooner"
        )
    if manual["cap"].notna().any():
        notes.append(
            f"each campaign is kept within its own budget on average. Under such a budget, {platform.budget_rule}"
        )
    return notes
