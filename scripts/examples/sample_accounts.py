"""Invent an account, and write it as Amazon, Microsoft and Google would let you download it."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

GOODS = ["tin mug", "camp stove", "head torch", "dry bag", "tent pegs", "sleeping mat", "water filter", "trail map"]
KEYWORDS = [*GOODS, *(f"{word} {goods}" for word in ("best", "light") for goods in GOODS)]
DAYS = pd.date_range("2026-03-02", periods=42)
CAMPAIGN, GROUPS = "Camping", ["Kitchen", "Shelter"]
FIRST_ID = 2**53 + 1  # the first whole number that a float cannot hold
DEFAULT_BID = 0.5


class Shop:
    """`keywords` has today's bids, `changes` the earlier ones, and `days` what came of them."""

    def __init__(self, texts: Sequence[str], changes_a_day: float) -> None:
        rng, count = np.random.default_rng(3), len(texts)
        self.keywords = pd.DataFrame(
            {
                "keyword": texts,
                "match": np.resize(["Exact", "Phrase", "Broad"], count),
                "group": np.resize(GROUPS, count),
                "group_id": np.resize([str(FIRST_ID + 1000), str(FIRST_ID + 1002)], count),
                "id": [str(FIRST_ID + 2 * index) for index in range(count)],
            }
        )
        searches, rivals = rng.lognormal(5.5, 0.9, count), rng.lognormal(-0.4, 0.25, count)
        sales_rate, bids = rng.lognormal(-2.4, 0.6, count), (rivals * rng.lognormal(0, 0.2, count)).round(2)
        bids[-1] = DEFAULT_BID  # the last keyword has no bid of its own
        days, changes = [], []
        for day in DAYS:
            moves = (rng.random(count) < changes_a_day) & (np.arange(count) < count - 1)
            old, bids = bids, np.where(moves, (bids * rng.lognormal(0, 0.18, count)).round(2), bids)
            changes.append(self.keywords.assign(time=day + pd.Timedelta(hours=1), old=old, new=bids)[old != bids])
            shown = rng.poisson(searches * ndtr(np.log(bids / rivals) / 0.6))
            clicks = rng.binomial(shown, 0.04)
            orders = rng.binomial(clicks, sales_rate)
            spend, sales = clicks * bids * rng.uniform(0.65, 0.8, count), orders * rng.uniform(18, 30, count)
            money = {"spend": spend.round(2), "sales": sales.round(2)}
            days.append(self.keywords.assign(day=day.date(), shown=shown, clicks=clicks, orders=orders, **money))
        self.keywords["bid"] = [*bids[:-1], np.nan]
        self.days, self.changes = pd.concat(days), pd.concat(changes)


def titled(rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    return rows.assign(campaign=CAMPAIGN)[list(columns.values())].set_axis(list(columns), axis=1)


def save_workbook(rows: pd.DataFrame, path: Path, sheet: str) -> None:
    with pd.ExcelWriter(path) as writer:
        rows.to_excel(writer, sheet_name=sheet, index=False)
        for cell in (cell for row in writer.sheets[sheet] for cell in row if cell.data_type == "f"):
            cell.data_type = "s"  # a keyword is never a formula


def amazon(folder: Path, texts: Sequence[str] = KEYWORDS) -> None:
    shop = Shop(texts, changes_a_day=0.1)
    columns = {"Date": "day", "Campaign Name": "campaign", "Ad Group Name": "group", "Targeting": "keyword"}
    columns |= {"Match Type": "match", "Impressions": "shown", "Clicks": "clicks", "Spend": "spend"}
    columns |= {"7 Day Total Sales": "sales", "7 Day Total Orders (#)": "orders"}
    report = titled(shop.days.assign(match=shop.days["match"].str.upper()), columns)
    save_workbook(report, folder / "targeting.xlsx", "Sheet1")

    changes = shop.changes.assign(
        time=(shop.changes["time"] - pd.Timestamp(0)) // pd.Timedelta(milliseconds=1),
        type="BID_AMOUNT",
        match=shop.changes["match"].str.upper(),
        metadata=[json.dumps({"campaignName": CAMPAIGN, "adGroupName": group}) for group in shop.changes["group"]],
    )
    columns = {"time": "time", "type": "type", "from": "old", "to": "new", "name": "keyword", "matchType": "match"}
    titled(changes, columns | {"metadata": "metadata"}).to_csv(folder / "history.csv", index=False)

    groups = shop.keywords[["group", "group_id"]].drop_duplicates().assign(entity="Ad Group")
    rows = pd.concat([groups, shop.keywords.assign(entity="Keyword")], ignore_index=True)
    rows = rows.assign(product="Sponsored Products", operation="", campaign_id=str(FIRST_ID + 2000), state="enabled")
    columns = {"Product": "product", "Entity": "entity", "Operation": "operation", "Campaign ID": "campaign_id"}
    columns |= {"Ad Group ID": "group_id", "Keyword ID": "id", "Campaign Name (Informational only)": "campaign"}
    columns |= {"Ad Group Name (Informational only)": "group", "State": "state"}
    columns |= {"Ad Group Default Bid (Informational only)": "default", "Bid": "bid", "Keyword Text": "keyword"}
    rows = titled(rows.assign(default=DEFAULT_BID, match=rows["match"].str.lower()), columns | {"Match Type": "match"})
    save_workbook(rows, folder / "bulk.xlsx", "Sponsored Products Campaigns")


def microsoft(folder: Path, texts: Sequence[str] = KEYWORDS) -> None:
    shop = Shop(texts, changes_a_day=0.1)
    names = {"CampaignName": "campaign", "AdGroupName": "group", "Keyword": "keyword"}
    columns = {"TimePeriod": "day", **names, "KeywordId": "id", "BidMatchType": "match", "Impressions": "shown"}
    columns |= {"Clicks": "clicks", "Spend": "spend", "Conversions": "orders", "Revenue": "sales"}
    titled(shop.days, columns).to_csv(folder / "report.csv", index=False)

    changes = shop.changes.assign(item="Keyword", attribute=shop.changes["match"] + " match bid")
    columns = {"DateTime": "time", **names, "EntityId": "id", "ItemChanged": "item", "AttributeChanged": "attribute"}
    titled(changes, columns | {"OldValue": "old", "NewValue": "new"}).to_csv(folder / "history.csv", index=False)

    groups = shop.keywords[["group", "group_id"]].drop_duplicates().rename(columns={"group_id": "id"})
    groups = groups.assign(type="Ad Group", group_id=str(FIRST_ID + 2000), default=DEFAULT_BID)
    rows = pd.concat([groups, shop.keywords.assign(type="Keyword")]).assign(status="Active")
    columns = {"Type": "type", "Status": "status", "Id": "id", "Parent Id": "group_id", "Campaign": "campaign"}
    columns |= {"Ad Group": "group", "Cpc Bid": "default", "Keyword": "keyword", "Match Type": "match", "Bid": "bid"}
    version = pd.DataFrame({"Type": ["Format Version"], "Name": ["6.0"]})
    pd.concat([version, titled(rows, columns)])[[*columns, "Name"]].to_csv(folder / "bulk.csv", index=False)


def google(folder: Path, texts: Sequence[str] = KEYWORDS) -> None:
    """Its change history cannot be read, so here the bids never varied."""
    shop = Shop(texts, changes_a_day=0.0)
    columns = {"Day": "day", "Campaign": "campaign", "Ad group": "group", "Search keyword": "keyword"}
    columns |= {"Search keyword match type": "match", "Impr.": "shown", "Clicks": "clicks", "Cost": "spend"}
    report = titled(shop.days, columns | {"Conversions": "orders", "Conv. value": "sales"})
    title = f"Search keyword report\n{DAYS[0]:%d %B %Y} - {DAYS[-1]:%d %B %Y}\n"
    (folder / "report.csv").write_text(title + report.to_csv(index=False, lineterminator="\n"), encoding="utf-8")

    groups = pd.DataFrame({"group": GROUPS, "bid": DEFAULT_BID})
    columns = {"Campaign": "campaign", "Ad Group": "group", "Keyword": "keyword", "Criterion Type": "match"}
    rows = titled(
        pd.concat([groups, shop.keywords.assign(status="Enabled")]), columns | {"Max CPC": "bid", "Status": "status"}
    )
    rows.to_csv(folder / "editor.csv", index=False)


def main(path: str) -> None:
    for write in (amazon, microsoft, google):
        (folder := Path(path, write.__name__)).mkdir(parents=True, exist_ok=True)
        write(folder)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "accounts")
