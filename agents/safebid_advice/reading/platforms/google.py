"""Google Ads, through Google Ads Editor. `platform.py` explains the marks "docs", "file" and "unchecked"."""

import numpy as np
import pandas as pd

from safebid_advice.reading.platforms.platform import Platform
from safebid_advice.reading.vocabulary import merged, plain

# These titles are from other people's tools. Those of the budget and the strategy are from a real export.
_TITLES = {
    "account": "account",
    "account_name": "account name",
    "campaign": "campaign",
    "ad_group": "ad group",
    "subcampaign": "keyword",
    "match_type": "criterion type, match type, type",
    "bid": "max cpc",
    "status": "status",
    "campaign_status": "campaign status",
    "ad_group_status": "ad group status",
    "approval": "approval status",
    "first_day": "start date",
    "last_day": "end date",
    "budget": "budget, campaign daily budget",
    "budget_type": "budget type",
    "strategy": "bid strategy type",
    "enhanced": "enhanced cpc",
    "mobile_modifier": "mobile bid modifier",
    "desktop_modifier": "desktop bid modifier",
    "tablet_modifier": "tablet bid modifier",
    "tv_modifier": "tv screen bid modifier",
    "impressions": "impressions, impr",  # this title and those below are unchecked
    "clicks": "clicks",
    "spend": "cost",
    "revenue": "conv value",
    "conversions": "conversions",
}


def _kinds(cells: pd.DataFrame) -> pd.Series:
    """Editor's export has no column for the kind of a row, so it is told from which cells are filled."""
    match_type = cells["match_type"].map(plain)
    tests = {
        "negative": match_type.str.contains("negative"),
        "keyword": cells["subcampaign"] != "",
        # The rows of ads and audiences name an ad group too, but they have a status.
        "adgroup": (cells["ad_group"] != "") & (match_type == "") & (cells["status"] == ""),
        "campaign": (cells["ad_group"] == "") & (cells[["budget", "strategy", "last_day"]] != "").any(axis=1),
    }
    return pd.Series(np.select([test.to_numpy(bool) for test in tests.values()], list(tests), "other"), cells.index)


GOOGLE = Platform(
    "Google Ads Editor",
    merged(_TITLES),
    marks=("campaign", "ad_group", "subcampaign", "bid"),
    download_marks=("criteriontype",),
    infer_kinds=_kinds,
    place=("campaign", "ad_group"),
    found_by=("account", "campaign", "ad_group", "subcampaign", "match_type"),  # docs
    enabled="Enabled",
    paused="Paused",
    suffixes=("csv", "tsv", "xlsx"),
    budget_rule="a day may spend up to twice the budget; a month, 30.4 times",  # docs
    # file: as in Maximize conversions, here in any language. Max CPC may then be a placeholder of 0.01
    automated="max|target|.*(?:maxim|massimizza|cpa|roas)",
    adjusting="enhanced",
    erases="[]",  # docs
)
