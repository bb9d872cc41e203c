"""Google Ads, through Google Ads Editor. `platform.py` explains the marks "docs", "file" and "unchecked"."""

from safebid_advice.platforms.platform import CENT, Platform
from safebid_advice.vocabulary import merged

# These titles are from other people's tools. Those of the budget and the strategy are from a real export.
_TITLES = {
    "account": "account",
    "campaign": "campaign",
    "ad_group": "ad group",
    "subcampaign": "keyword",
    "match_type": "criterion type, match type, type",
    "bid": "max cpc",
    "status": "status",
    "campaign_status": "campaign status",
    "ad_group_status": "ad group status",
    "budget": "budget, campaign daily budget",
    "budget_type": "budget type",
    "strategy": "bid strategy type",
    "impressions": "impressions, impr",  # this title and those below are unchecked
    "clicks": "clicks",
    "spend": "cost",
    "revenue": "conv value",
    "conversions": "conversions",
}
EDITORS_OWN = "criteriontype"  # this title tells Editor's export from a keyword report, which also has all the `marks`

GOOGLE = Platform(
    "Google Ads Editor",
    merged(_TITLES),
    marks=("campaign", "ad_group", "subcampaign", "bid"),
    report_marks=(),  # it takes any bid of a cent or more, so its reports need not be told from others
    place=("campaign", "ad_group"),
    found_by=("account", "campaign", "ad_group", "subcampaign", "match_type"),  # docs
    enabled="Enabled",
    paused="Paused",
    suffixes=("csv", "tsv", "xlsx"),
    usual_least_bid=CENT,  # file
    least_bids={},
    budget_rule="a day may spend up to twice the budget; a month, 30.4 times",  # docs
    automated="max|target",  # file: as in Maximize conversions. Max CPC may then be a placeholder of 0.01
    adjusting="enhanced",
)
