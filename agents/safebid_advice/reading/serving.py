"""Whether a keyword can serve, from all the states and dates that the files give."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from safebid_advice.reading.checks import listed

# Why a keyword cannot serve. Each cause is one bit of the column `stops`, since several may hold at once.
PAUSED, GROUP_PAUSED, CAMPAIGN_PAUSED, ENDED, PENDING, UNAPPROVED, INELIGIBLE = (1 << bit for bit in range(7))
CAUSES = {
    PAUSED: "paused or removed",
    GROUP_PAUSED: "in an ad group that is paused or removed",
    CAMPAIGN_PAUSED: "in a campaign that is paused or removed",
    ENDED: "past their end date",
    PENDING: "not started yet",
    UNAPPROVED: "disapproved or under review",
    INELIGIBLE: "not eligible to serve",
}
# The roles of the columns that hold a state, and what "paused" means in each.
STATES = {
    "status": PAUSED,
    "serving_status": PAUSED,
    "campaign_status": CAMPAIGN_PAUSED,
    "ad_group_status": GROUP_PAUSED,
    "approval": UNAPPROVED,
    "reasons": PAUSED,
}

_OFF = (
    r"(?<!budget)(?<!budget )paused|removed|deleted|archived|suspended|disabled|^off$|pausiert|angehalten|entfernt|"
    r"archiviert|deaktiviert|en veille|en pause|supprimé|archivé|désactivé|pausad[ao]|e[mn] pausa|in pausa|"
    r"detenid[ao]|eliminad[ao]|retirad[ao]|removid[ao]|ar(?:ch|qu)ivi?a[dt][ao]|desa[c]?tivad|rimoss[ao]|onderbroken|"
    r"gepauzeerd|verwijderd|gearchiveerd"
)
_LEVELS = {CAMPAIGN_PAUSED: r"[ck]ampa|portfolio|account|advertiser", GROUP_PAUSED: r"gr[ou]+e?p"}
_WORDS = {
    ENDED: r"\bended\b|expired|beendet|abgelaufen|terminée?\b|finaliza|encerrad|terminat[ao]\b|beëindigd",
    PENDING: r"^pending$|(?:campaign|group) (?:is )?pending|pending start|^scheduled|not started|ausstehend",
    UNAPPROVED: r"(?<!ads )(?:disapproved|(?:under|pending|in) review)|not approved|rejected|abgelehnt|wird überprüft|"
    r"refusé|en cours d.examen|rechazad|en revisión|reprovad|em análise|non approvat|in corso di revisione|afgekeurd|"
    r"wordt beoordeeld",
    INELIGIBLE: r"^(?:not |in|non |no |não |nicht |niet )(?:eligible|éligible|a[ck]tiv|actif|attiv|ativ|apt[ao]|"
    r"qualificad|idone|geschikt|deliver|running)|niet in aanmerking|payment failure|incomplete",
}
# Google calls such keywords not eligible too, but they still get a click now and then.
_SELDOM = (
    r"rarely|low search volume|low quality|below first page|selten|suchvolumen|rarement|volume de recherche|"
    r"rara vez|volumen de búsqueda|raramente|volume de pesquisa|volume di ricerca|zelden|zoekvolume"
)
_RUNNING = (
    r"^\W*$|enabled|a[ck]tiv|actif|actief|attiv|ativad|habilitad|ingeschakeld|[eé]ligible|^running|^deliver|\blive$|"
    r"^serving|approved|limit|learning|^ok$|^on$|budget|qualificad|^apt[ao]|idone|geschikt|in aanmerking|" + _SELDOM
)
_OUT_OF_BUDGET = r"budget ?paused|out of budget|limited by budget"  # it runs again when the budget renews


class Serving(NamedTuple):
    stopped: pd.Series  # by subcampaign, why it cannot serve; or "" if it can
    doubtful: pd.Series  # by subcampaign, whether a state that is not known may have stopped it
    notes: list[str]


def states_of(cells: pd.DataFrame) -> pd.DataFrame:
    """Per row: its `stops`, an `unknown_status` or "", and whether it is `at_cap`, out of its campaign's budget."""
    roles = [role for role in STATES if role in cells]
    if not roles:
        return pd.DataFrame({"stops": 0, "unknown_status": "", "at_cap": False}, cells.index)
    codes, distinct = pd.MultiIndex.from_frame(cells[roles].astype(str)).factorize()
    judged = [_judged(dict(zip(roles, words, strict=True))) for words in distinct]
    return pd.DataFrame(judged, columns=["stops", "unknown_status", "at_cap"]).iloc[codes].set_axis(cells.index)


def with_dates(stops: pd.Series, dates: pd.DataFrame, last_day: object) -> pd.Series:
    """The `stops`, with those of rows whose `first_day` and `last_day` leave out the day after the report's last."""
    day = last_day if isinstance(last_day, pd.Timestamp) else pd.Timestamp.today().normalize()
    return stops | ENDED * (dates["last_day"] <= day) | PENDING * (dates["first_day"] > day + pd.Timedelta(days=1))


def serving_of(
    reported: pd.DataFrame, logged_pauses: Iterable[str], downloaded: pd.DataFrame | None, last_day: object
) -> Serving:
    """Decide which subcampaigns can serve on the day after `last_day`.

    `reported` has each subcampaign's last row, and `downloaded` its row of the bulk download. The download is newer, so
    it overrides the other files, but only on the causes that it `knows`: Editor's "Enabled" does not undo a report's
    "disapproved" unless Editor exported the approval too.
    """
    stops = reported["stops"].fillna(0).astype(int) | PAUSED * reported.index.isin(list(logged_pauses))
    unknown = reported["unknown_status"].fillna("").astype(object)
    if downloaded is not None:
        names = downloaded.index
        newer = with_dates(downloaded["stops"], downloaded, last_day)
        if "campaign" in reported:  # a keyword that the download lacks still stops with its campaign
            shared = newer.groupby(reported["campaign"]).agg(np.bitwise_and.reduce) & (CAMPAIGN_PAUSED | ENDED)
            stops |= reported["campaign"].map(shared).fillna(0).astype(int)
        stops[names] = newer | (stops[names] & ~downloaded["knows"])
        unknown[names] = downloaded["unknown_status"]
    stopped = stops.map(lambda bits: CAUSES.get(bits & -bits, ""))
    unknown = unknown[stops == 0]
    # An account that mostly has such states is spending under them, so they are another word for running.
    is_usual = bool((unknown != "").mean() > 0.5)
    fate = "are taken to be running" if is_usual else "may not be running, and are held"
    notes = [
        f"the status {status!r} is not known, so {listed(list(own.index))} {fate}"
        for status, own in unknown[unknown != ""].groupby(unknown)
    ]
    return Serving(stopped, ((unknown != "") & (not is_usual)).reindex(stops.index, fill_value=False), notes)


def any_of(stops: pd.Series, groups: pd.Series) -> pd.Series:
    """By group, all the causes that any of its rows has."""
    return stops.groupby(groups).agg(np.bitwise_or.reduce)


def _judged(states: dict[str, str]) -> tuple[int, str, bool]:
    """One row's states, as a row of `states_of`."""
    stops, unknown = 0, ""
    texts = {role: state.casefold().replace("_", " ") for role, state in states.items()}
    for role, text in texts.items():
        own = 0
        for part in map(str.strip, re.split("[;,]", text)):
            if re.search(_OFF, part):
                own |= next((cause for cause, level in _LEVELS.items() if re.search(level, part)), STATES[role])
            own |= sum(cause for cause, words in _WORDS.items() if re.search(words, part))
        stops |= UNAPPROVED if own and role == "approval" else own
        if not own and role not in ("reasons", "approval") and not re.search(_RUNNING, text):
            unknown = states[role]
    everything = " ".join(texts.values())
    if stops != INELIGIBLE or re.search(_SELDOM, everything):  # it then only sums up the other causes
        stops &= ~INELIGIBLE
    return stops, unknown, bool(re.search(_OUT_OF_BUDGET, everything))
