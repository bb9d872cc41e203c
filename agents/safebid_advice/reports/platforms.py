"""The layouts of bulk downloads, and what each platform accepts in an upload."""

from dataclasses import dataclass

from safebid_advice.reports.titles import Titles, merged


@dataclass(frozen=True)
class Platform:
    name: str
    titles: Titles
    marks: tuple[str, ...]  # the roles by which its download is known
    place: tuple[str, str]  # the roles that say which campaign and ad group a row belongs to
    found_by: tuple[str, ...]  # the roles by which it finds the keyword to change
    enabled: str
    paused: str
    least_bid: float
    suffixes: tuple[str, ...]  # of an upload


AMAZON = Platform(
    "Amazon",
    merged(
        {
            "product": "product",
            "kind": "entity",
            "operation": "operation",
            "campaign_id": "campaign id",
            "ad_group_id": "ad group id",
            "keyword_id": "keyword id",
            "target_id": "product targeting id",
            "campaign": "campaign name (informational only), campaign name",
            "ad_group": "ad group name (informational only), ad group name",
            "status": "state",
            "campaign_status": "campaign state (informational only)",
            "ad_group_status": "ad group state (informational only)",
            "default_bid": "ad group default bid (informational only), ad group default bid",
            "bid": "bid",
            "subcampaign": "keyword text",
            "match_type": "match type",
            "target": "product targeting expression",
        }
    ),
    marks=("kind", "operation", "campaign_id", "ad_group_id", "bid", "status"),
    place=("campaign_id", "ad_group_id"),
    found_by=("campaign_id", "ad_group_id", "keyword_id"),
    enabled="enabled",
    paused="paused",
    least_bid=0.02,
    suffixes=("xlsx",),
)
MICROSOFT = Platform(
    "Microsoft",
    merged(
        {
            "kind": "type",
            "status": "status",
            "keyword_id": "id",
            "ad_group_id": "parent id",
            "campaign": "campaign",
            "ad_group": "ad group",
            "subcampaign": "keyword",
            "match_type": "match type",
            "bid": "bid",
            "default_bid": "cpc bid",
            "version": "name",
        }
    ),
    marks=("kind", "keyword_id", "ad_group_id", "bid", "status"),
    place=("campaign", "ad_group"),
    found_by=("keyword_id", "ad_group_id"),
    enabled="Active",
    paused="Paused",
    least_bid=0.01,
    suffixes=("csv", "tsv", "xlsx"),
)
GOOGLE = Platform(
    "Google Ads Editor",
    merged(
        {
            "account": "account",
            "campaign": "campaign",
            "ad_group": "ad group",
            "subcampaign": "keyword",
            "match_type": "criterion type, match type, type",
            "bid": "max cpc",
            "status": "status",
            "campaign_status": "campaign status",
            "ad_group_status": "ad group status",
        }
    ),
    marks=("campaign", "ad_group", "subcampaign", "bid"),
    place=("campaign", "ad_group"),
    found_by=("account", "campaign", "ad_group", "subcampaign", "match_type"),
    enabled="Enabled",
    paused="Paused",
    least_bid=0.01,
    suffixes=("csv", "tsv", "xlsx"),
)
PLATFORMS = (AMAZON, MICROSOFT, GOOGLE)
AMAZON_SHEET = "Sponsored Products Campaigns"
CENT = 0.01  # all three take bids in these
