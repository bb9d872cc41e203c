"""Amazon's Sponsored Products and Brands. `platform.py` explains the marks "docs", "file", "tools" and "unchecked"."""

from dataclasses import replace

from safebid_advice.reading.platforms.platform import Platform
from safebid_advice.reading.vocabulary import merged

# These titles are from other people's tools. Those of the budget, strategy, placements, resolved expression and
# outcomes are from a real export.
_ENGLISH = {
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
    "alias": "resolved product targeting expression (informational only)",
    "budget": "daily budget, budget",
    "budget_type": "budget type",
    "first_day": "start date",
    "last_day": "end date",
    "placement": "placement",
    "strategy": "bidding strategy",
    "percentage": "percentage",
    "audience_modifier": "shopper cohort percentage",
    "ad_format": "ad format",
    "impressions": "impressions",
    "clicks": "clicks",
    "spend": "spend",
    "revenue": "sales",
    "conversions": "orders",
}
# These titles are from a real export.
_GERMAN = {
    "product": "Produkt",
    "kind": "Entität",
    "operation": "Operation",
    "campaign_id": "Kampagnen-ID",
    "ad_group_id": "Anzeigengruppen-ID",
    "keyword_id": "Keyword-ID",
    "target_id": "Produkt-Targeting-ID",
    "campaign": "Kampagnenname (Nur zu Informationszwecken), Kampagnenname",
    "ad_group": "Name der Anzeigengruppe (Nur zu Informationszwecken), Name der Anzeigengruppe",
    "status": "Zustand",
    "campaign_status": "Kampagnenstatus (Nur zu Informationszwecken)",
    "ad_group_status": "Anzeigengruppen-Status (Nur zu Informationszwecken)",
    "default_bid": "Standardgebot für die Anzeigengruppe (Nur zu Informationszwecken), "
    "Standardgebot für die Anzeigengruppe",
    "bid": "Gebot",
    "subcampaign": "Keyword-Text",
    "match_type": "Übereinstimmungstyp",
    "target": "Ausdruck für Produkt-Targeting",
    "budget": "Tagesbudget",
    "strategy": "Gebotsstrategie",
    "first_day": "Startdatum",
    "last_day": "Enddatum",
    "placement": "Platzierung",
    "percentage": "Prozentsatz",
    "impressions": "Impressions, Impressionen",
    "clicks": "Klicks",
    "spend": "Ausgaben",
    "revenue": "Verkäufe",
    "conversions": "Bestellungen",
}

AMAZON = Platform(
    "Amazon",
    merged(_ENGLISH),
    marks=("kind", "operation", "campaign_id", "ad_group_id", "bid", "status"),
    report_marks=(
        "7daytotalsales",
        "14daytotalsales",
        "7tageumsatzgesamt",
        "14tageumsatzgesamt",
        "keywordbid",
        "offertaperparolachiave",
    ),  # file
    place=("campaign_id", "ad_group_id"),
    found_by=("campaign_id", "ad_group_id", "keyword_id"),  # tools
    enabled="enabled",
    paused="paused",
    suffixes=("xlsx",),
    company="Amazon",
    budget_rule="a day may spend up to twice the budget, and then ads stop; a month, the budget times its days",  # docs
    adjusting="dynami|rulebased",  # file; rules are unchecked
    sheets=("Sponsored Products Campaigns",),  # tools
    operation="Update",  # tools
    product="Sponsored Products",  # file
    account_in_name=r"bulk-([a-z0-9]+)-\d{8}-\d{8}",  # file
    repeats_status=True,  # unchecked
)
AMAZON_BRANDS = replace(
    AMAZON,
    name="Amazon Sponsored Brands",
    sheets=("Sponsored Brands Campaigns", "SB Multi Ad Group Campaigns"),  # file
    product="Sponsored Brands",
)
AMAZON_GERMAN = replace(
    AMAZON,
    titles=merged(_GERMAN),
    enabled="Aktiviert",  # file, as are the three below
    paused="Angehalten",
    sheets=("Sponsored Products-Kampagnen",),
    kinds={
        "kampagne": "campaign",
        "anzeigengruppe": "adgroup",
        "produktanzeige": "productad",
        "produkttargeting": "producttargeting",
        "gebotsanpassung": "biddingadjustment",
    },
    upload_caveat="its column Operation says Update, as we have not seen which word a German upload wants; if Amazon "
    "refuses it, put in the word that your download's own list offers",
)
