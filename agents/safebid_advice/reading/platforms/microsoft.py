"""Microsoft Advertising. All is from its docs, unless marked."""

from safebid_advice.reading.platforms.platform import Platform
from safebid_advice.reading.vocabulary import merged

_TITLES = {
    "kind": "type",
    "status": "status",
    "approval": "editorial status",
    "keyword_id": "id",
    "ad_group_id": "parent id",
    "campaign": "campaign",
    "ad_group": "ad group",
    "subcampaign": "keyword",
    "match_type": "match type",
    "bid": "bid",
    "default_bid": "cpc bid",
    "version": "name",
    "strategy": "bid strategy type",
    "inherited_strategy": "inherited bid strategy type",
    "budget": "budget",  # this title and those below are unchecked
    "first_day": "start date",
    "last_day": "end date",
    "budget_type": "budget type",
    "impressions": "impressions",
    "clicks": "clicks",
    "spend": "spend",
    "conversions": "conversions",
}

MICROSOFT = Platform(
    "Microsoft",
    merged(_TITLES),
    marks=("kind", "keyword_id", "ad_group_id", "bid", "status"),
    report_marks=("timeperiod", "gregoriandate", "bidmatchtype", "currentmaxcpc"),
    place=("campaign", "ad_group"),
    found_by=("keyword_id", "ad_group_id"),
    enabled="Active",
    paused="Paused",
    suffixes=("csv", "tsv", "xlsx"),
    budget_rule="a day usually spends under twice the budget; a month, the budget times its days",
    automated="max|target|costpersale",  # as in MaxConversions and TargetRoas
    adjusting="enhanced",
    date_order="mdy",  # unchecked
    version_row=True,
)
