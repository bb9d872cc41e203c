"""The titles that platforms give their columns. Per role, the best comes first."""

import re

from safebid_advice.reading.vocabulary import merged

# Google, Microsoft, Amazon, Meta and Apple, and connectors' tables of them.
ENGLISH = {
    "day": "day, date, gregorian date, time period, segments.date, report date, date day, change date",
    "subcampaign": "subcampaign, keyword, search keyword, keyword text, targeting, ad_group_criterion.keyword.text, "
    "keyword or product targeting, criteria",
    "target": "product targeting expression",
    "bid": "new bid, new max cpc, bid, max cpc, keyword bid, keyword max cpc, current max cpc, current maximum cpc, "
    "maximum cpc, max bid, cpc bid, ad_group_criterion.cpc_bid_micros, ad_group_criterion.effective_cpc_bid_micros, "
    "cpc bid micros, default max cpc, target bid, bid amount, max cpt bid, cpt bid",
    "default_bid": "default max cpc, ad group default bid, default bid, default max cpt bid",
    "clicks": "clicks, metrics.clicks, link clicks, inline link clicks, taps, interactions",
    "spend": "spend, cost, total cost, total spend, metrics.cost_micros, cost micros, amount spent, "
    "local spend amount, local spend",
    "price": "avg cpc, average cpc, cpc, cost per click, metrics.average_cpc, average cpc micros, avg cpt, "
    "average cpt, cpc (cost per link click), avg cost",
    "revenue": "revenue, conv value, conversion value, conversions value, total conv value, total conversion value, "
    "metrics.conversions_value, sales, total sales, 7 day total sales, sales 7d, attributed sales 7d, "
    "14 day total sales, sales 14d, attributed sales 14d, sales 30d, attributed sales 30d, sales 1d, all conv value, "
    "all revenue, purchases conversion value, purchase conversion value, website purchases conversion value",
    "conversions": "conversions qualified, conversions, conv, metrics.conversions, orders, total orders, "
    "7 day total orders, purchases, "
    "purchases 7d, attributed conversions 7d, 14 day total orders, purchases 14d, attributed conversions 14d, installs",
    "impressions": "impressions, impr, metrics.impressions",
    "match_type": "match type, keyword match type, search keyword match type, bid match type, "
    "ad_group_criterion.keyword.match_type",
    "ad_group": "ad group, ad group name, ad set name, ad group name (informational only)",
    "campaign": "campaign, campaign name, campaign name (informational only)",
    "account": "account, account name",
    "account_id": "customer id, account id",
    "keyword_id": "keyword id, criterion id, ad_group_criterion.criterion_id",
    "target_id": "product targeting id",
    "ad_group_id": "ad group id, ad set id",
    "campaign_id": "campaign id",
    "currency": "currency, currency code, campaign budget currency code, customer.currency_code, local spend currency",
    "status": "keyword status, search keyword status, keyword state, ad keyword status, state, status",
    "serving_status": "delivery status, serving status, primary status",
    "approval": "approval status, editorial status, policy approval status",
    "campaign_status": "campaign status, campaign state",
    "ad_group_status": "ad group status, ad group state",
    "reasons": "status reasons, search keyword status reasons, keyword status reasons, primary status reasons",
    "strategy": "bid strategy type, campaign bid strategy type, bidding strategy type",
    "period_days": "period days",
    "first_day": "start date, reporting starts",
    "last_day": "end date, reporting ends",
    "segment": "search term, customer search term, conversion action, device, device type, device os, "
    "segments.device, network, network with search partners, top vs other, "
    "ad distribution, hour, hour of day, hour of the day, click type, placement, delivered match type, language, "
    "ad name",
}
_GERMAN = {
    "day": "Tag, Datum",
    "subcampaign": "Suchbegriff-Keyword, Schlüsselwort, Keyword-Text, Ausrichtung",
    "bid": "Gebot, Max. CPC-Gebot, Maximaler CPC, Keyword-Gebot, Neues Gebot",
    "default_bid": "Standardgebot, Max. Standard-CPC",
    "clicks": "Klicks, Link-Klicks",
    "spend": "Kosten, Ausgaben, Ausgegebener Betrag",
    "price": "Durchschn. CPC, Durchschnittlicher CPC, Kosten pro Klick",
    "revenue": "Conv.-Wert, Conversion-Wert, Umsatz, Verkäufe, Gesamtumsatz, 7 Tage Umsatz gesamt, "
    "14 Tage Umsatz gesamt, Umsatz gesamt",
    "conversions": "Bestellungen, Konversionen, 7 Tage Aufträge gesamt, 14 Tage Aufträge gesamt, Aufträge",
    "impressions": "Impressionen",
    "match_type": "Keyword-Option, Übereinstimmungstyp",
    "ad_group": "Anzeigengruppe, Anzeigengruppenname",
    "campaign": "Kampagne, Kampagnenname",
    "currency": "Währung, Währungscode",
    "status": "Keyword-Status, Zustand",
    "campaign_status": "Kampagnenstatus",
    "ad_group_status": "Anzeigengruppenstatus",
    "reasons": "Statusgründe, Gründe für den Status",
    "strategy": "Gebotsstrategietyp, Typ der Gebotsstrategie",
    "first_day": "Startdatum",
    "last_day": "Enddatum",
    "segment": "Gerät, Suchbegriff, Werbenetzwerk",
}
_FRENCH = {
    "day": "Jour",
    "subcampaign": "Mot clé, Mots clés, Ciblage",
    "bid": "CPC max., CPC maximal, Enchère, Enchère du mot clé, Nouvelle enchère",
    "default_bid": "CPC max. par défaut, Enchère par défaut",
    "clicks": "Clics",
    "spend": "Coût, Dépenses, Montant dépensé",
    "price": "CPC moy., CPC moyen, Coût par clic",
    "revenue": "Valeur de conv., Valeur de conversion, Valeur de la conversion, Ventes, Chiffre d'affaires, Revenus",
    "conversions": "Commandes",
    "match_type": "Type de correspondance",
    "ad_group": "Groupe d'annonces, Nom du groupe d'annonces",
    "campaign": "Campagne, Nom de la campagne",
    "currency": "Devise, Code de la devise, Code de devise",
    "status": "État du mot clé, État, Statut",
    "campaign_status": "État de la campagne",
    "ad_group_status": "État du groupe d'annonces",
    "reasons": "Motifs de l'état, Raisons de l'état",
    "strategy": "Type de stratégie d'enchères",
    "segment": "Appareil, Terme de recherche, Réseau",
}
_SPANISH = {
    "day": "Día, Fecha",
    "subcampaign": "Palabra clave, Segmentación",
    "bid": "CPC máximo, Puja, Puja de palabra clave, Puja por palabra clave, Oferta, Nueva puja",
    "default_bid": "CPC máx. predeterminado, Puja predeterminada",
    "spend": "Coste, Costo, Gasto, Inversión, Importe gastado",
    "price": "CPC medio, CPC prom., CPC promedio, Coste por clic",
    "revenue": "Valor de conv., Valor conv., Valor de conversión, Ventas, Ingresos",
    "conversions": "Conversiones, Pedidos",
    "impressions": "Impresiones",
    "match_type": "Tipo de concordancia, Concordancia, Tipo de coincidencia",
    "ad_group": "Grupo de anuncios",
    "campaign": "Campaña, Nombre de la campaña",
    "currency": "Moneda, Código de moneda, Divisa",
    "status": "Estado de la palabra clave, Estado de palabra clave, Estado",
    "campaign_status": "Estado de la campaña",
    "ad_group_status": "Estado del grupo de anuncios",
    "reasons": "Motivos del estado",
    "strategy": "Tipo de estrategia de puja, Tipo de estrategia de oferta",
    "segment": "Dispositivo, Término de búsqueda",
}
_PORTUGUESE = {
    "day": "Data",
    "subcampaign": "Palavra-chave",
    "bid": "Lance, Lance da palavra-chave, Licitação, Novo lance",
    "default_bid": "CPC máx. padrão, Lance padrão",
    "clicks": "Cliques",
    "spend": "Custo, Gastos, Valor gasto, Valor usado",
    "price": "CPC méd., Custo por clique",
    "revenue": "Valor da conv., Valor da conversão, Valor de conversão, Vendas, Receita",
    "conversions": "Conversões",
    "impressions": "Impressões",
    "match_type": "Tipo de correspondência, Tipo de corresp.",
    "campaign": "Campanha, Nome da campanha",
    "currency": "Moeda, Código da moeda",
    "status": "Status da palavra-chave, Estado da palavra-chave",
    "campaign_status": "Status da campanha, Estado da campanha",
    "ad_group_status": "Status do grupo de anúncios",
    "reasons": "Motivos do status, Motivos do estado",
    "strategy": "Tipo de estratégia de lances",
    "segment": "Termo de pesquisa",
}
_ITALIAN = {
    "day": "Giorno",
    "subcampaign": "Parola chiave",
    "bid": "CPC massimo, Offerta, Offerta per parola chiave, Nuova offerta",
    "default_bid": "CPC max predefinito, Offerta predefinita",
    "clicks": "Clic",
    "spend": "Spesa, Importo speso",
    "price": "Costo per clic",
    "revenue": "Valore conv., Valore di conv., Valore di conversione, Vendite, Entrate, Ricavi",
    "conversions": "Conversioni, Ordini",
    "impressions": "Impressioni",
    "match_type": "Tipo di corrispondenza",
    "ad_group": "Gruppo di annunci",
    "campaign": "Campagna, Nome campagna",
    "currency": "Valuta, Codice valuta",
    "status": "Stato parola chiave, Stato della parola chiave, Stato",
    "campaign_status": "Stato campagna, Stato della campagna",
    "ad_group_status": "Stato gruppo di annunci, Stato del gruppo di annunci",
    "reasons": "Motivi dello stato, Motivi stato",
    "strategy": "Tipo di strategia di offerta",
    "segment": "Termine di ricerca",
}
_DUTCH = {
    "day": "Dag",
    "subcampaign": "Zoekwoord, Trefwoord",
    "bid": "Bod, Trefwoordbod, Nieuw bod",
    "default_bid": "Standaard max. CPC, Standaardbod",
    "clicks": "Klikken, Aantal klikken, Kliks",
    "spend": "Uitgaven, Besteed bedrag",
    "price": "Gem. CPC, Gemiddelde CPC, Kosten per klik",
    "revenue": "Conv.waarde, Conversiewaarde, Waarde van conv., Omzet, Verkoop, Opbrengst",
    "conversions": "Conversies, Bestellingen",
    "impressions": "Vertoningen, Vert., Weergaven",
    "match_type": "Zoektype",
    "ad_group": "Advertentiegroep",
    "campaign": "Campagnenaam",
    "currency": "Valutacode",
    "status": "Zoekwoordstatus",
    "campaign_status": "Campagnestatus",
    "ad_group_status": "Advertentiegroepstatus",
    "reasons": "Statusredenen, Redenen voor status",
    "strategy": "Type biedstrategie",
    "segment": "Apparaat, Zoekterm",
}
# What change histories add. These words are too plain to be trusted in a report.
_CHANGES = {
    "day": "date time, time, timestamp, modification time, change time, change date time, changed at, modified at, "
    "updated at, last updated date, last modified time, modified time",
    "subcampaign": "text, name",
    "bid": "new value, to",
    "old_bid": "old bid, previous bid, old max cpc, old value, previous value, from, altes Gebot, ancienne enchère",
    "keyword_id": "entity id, event source id, id",
    "changed": "attribute changed, change type, field, type",
    "item": "item changed, event source type, entity type, entity",
    "alias": "targeting secondary",
    "metadata": "metadata",
    "prose": "changes",
    "advised_at": "advised at",
}


_LANGUAGES = (ENGLISH, _GERMAN, _FRENCH, _SPANISH, _PORTUGUESE, _ITALIAN, _DUTCH)
_NOT_LOGGED: tuple[str, ...] = ("clicks", "spend", "price", "revenue", "conversions", "impressions", "segment")
_NOT_LOGGED += ("serving_status", "campaign_status", "ad_group_status", "reasons", "strategy", "first_day", "last_day")
_NOT_LOGGED += ("target", "target_id", "approval", "account_id", "period_days")

REPORT = merged(*_LANGUAGES)
REPORT["serving_status"] += REPORT["status"]  # a report may have two columns of states, even under one title
CHANGES = {role: titles for role, titles in merged(*_LANGUAGES, _CHANGES).items() if role not in _NOT_LOGGED}
# These name a report's subcampaigns only where nothing else does.
LAST_RESORT = merged({"subcampaign": "ad name", "keyword_id": "id"})

TOTAL = re.compile(
    r"(?:grand |sub|sous-|zwischen|eind)?(?:totals?|totale[ns]?|totali|totaal|totaux|totais|summe?"
    r"|(?:ins)?gesamt(?:ergebnis|summe)?)(?: g[eé]n[eé]ral| geral| complessivo)?(?:\s?:.*|\s[-–]\s.*|\s\(.*)?",
    re.IGNORECASE,
)
ACCOUNT_TOTAL = re.compile(r"\w+\s?[:–-]\s*(?:account|konto|compte|cuenta|conta)", re.IGNORECASE)
# Each match type, by how its name starts in these languages.
MATCH_TYPES = {
    "exact": r"exa[ck]?t|esatta|genau",
    "phrase": r"phrase|frase|wortgruppe|expression|expressao|woordgroep|zinsdeel",
    "broad": r"broad|weitgehend|large|amplia|ampla|generica|breed",
}
