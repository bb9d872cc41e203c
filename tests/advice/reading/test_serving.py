import pandas as pd
import pytest

from safebid_advice.reading import serving
from safebid_advice.reading.accounts.account import with_held
from safebid_cli import read_report
from safebid_gym import SafeBidError

RUGS = {"[wool rug]", '"round rug"', "jute rug"}
EDITOR = {"bulk": "editor.csv"}


@pytest.mark.parametrize(
    ("name", "report", "options", "stopped", "why"),
    [
        ("ms-disapproved", "report.csv", {"bulk": "bulk.csv"}, {"teapot"}, "disapproved"),
        ("editor-end-date", "report.csv", EDITOR, RUGS, "end date"),
        ("editor-end-date", "report-says-ended.csv", EDITOR, RUGS, "end date"),
        ("google-disapproved", "report.csv", {}, {"[wool rug]"}, "disapproved"),
        ("google-disapproved", "plain-report.csv", EDITOR, {"[wool rug]"}, "disapproved"),
        ("search-keyword-status", "report.csv", {}, {"wool rug", "round rug", "jute rug"}, "paused"),
        ("paused-in-portuguese", "report.csv", {}, RUGS, "campaign that is paused"),
        ("amazon-console", "keywords.csv", {"days": 28}, set(), ""),
        ("amazon-console", "italian.csv", {"days": 28}, set(), ""),
        ("amazon-console", "out-of-budget.csv", {"days": 28}, {"wool rug"}, "paused"),
        ("account-name-and-id", "report.csv", EDITOR, set(), ""),
    ],
)
def test_what_cannot_serve_is_listed_and_the_rest_is_advised_on(files, account, name, report, options, stopped, why):
    files(name)
    found = account(report, **options)
    omitted = found.omissions
    assert set(omitted["keyword"]) >= stopped and len(omitted) + len(found.names) == 6
    assert len(omitted) == len(stopped) and not found.held.any()
    assert all(why in own for own in omitted["why"]) and set(omitted["state"]) <= {"not_running"}
    assert all(any(repr(keyword) in note for note in found.notes) for keyword in stopped)


@pytest.mark.parametrize(
    ("states", "stops"),
    [
        ({"status": "Not eligible", "reasons": "rarely served"}, 0),
        ({"status": "Not eligible", "reasons": "rarely served; ad group paused"}, serving.GROUP_PAUSED),
        ({"status": "Not eligible"}, serving.INELIGIBLE),
        ({"status": "Eligible (limited)", "reasons": "some ads disapproved"}, 0),
        ({"status": "Nicht aktiv", "reasons": "Kampagne beendet"}, serving.ENDED),
        ({"status": "Não qualificado", "reasons": "reprovado"}, serving.UNAPPROVED),
        ({"status": "ENABLED", "serving_status": "CAMPAIGN_PAUSED"}, serving.CAMPAIGN_PAUSED),
        ({"status": "ENABLED", "serving_status": "PENDING_START_DATE"}, serving.PENDING),
        ({"campaign_status": "BudgetPaused"}, 0),
        ({"campaign_status": "BudgetAndManualPaused"}, serving.CAMPAIGN_PAUSED),
        ({"approval": "Inactive"}, serving.UNAPPROVED),
        ({"approval": "ActiveLimited"}, 0),
    ],
)
def test_the_platforms_words(states, stops):
    assert serving.states_of(pd.DataFrame([states])).iloc[0, :2].tolist() == [stops, ""]


@pytest.mark.parametrize(("old", "new", "stopped"), [("End Date", "Other", RUGS), ("2026-03-29", "2026-04-30", set())])
def test_a_download_overrides_the_report_only_on_what_it_shows(files, old, new, stopped):
    files("editor-end-date", ("editor.csv", old, new))
    assert set(read_report("report-says-ended.csv", **EDITOR).stopped) == stopped


@pytest.mark.parametrize(("old", "new"), [("jute rug", "other rug"), ("2025-01-06", "06/01/2025")])
def test_a_campaign_ends_despite_a_missing_keyword_or_an_ambiguous_start(files, old, new):
    files("editor-end-date", ("editor.csv", old, new))
    assert set(read_report("report.csv", **EDITOR).stopped) == RUGS


@pytest.mark.parametrize(("old", "held"), [(",Eligible,", 0), ("Jute,Eligible,", 1)])
def test_an_unknown_state_holds_a_few_keywords_but_never_the_account(files, account, old, held):
    files("yen-fractions", ("report.csv", old, old.replace("Eligible", "Kelpoinen")))
    assert (len(account().names), account().held.sum()) == (6, held)
    assert any("'Kelpoinen' is not known" in note for note in read_report("report.csv").notes)


def test_automated_bidding_without_bids_is_refused_as_such(files):
    files("smart-bidding-dashes")
    with pytest.raises(SafeBidError, match="every campaign bids automatically, by 'Maximize conversions'"):
        read_report("with-strategy.csv")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("Example Shop", "Other Shop", "account column has 'Other Shop'"), ("111-222", "999-222", "account is 999-222")],
)
def test_another_accounts_download_is_refused(files, old, new, cause):
    files("account-name-and-id", ("editor.csv", old, new))
    with pytest.raises(SafeBidError, match=cause):
        read_report("report.csv", **EDITOR)


def test_a_pattern_holds_keywords_of_every_match_type(files, account):
    files("hold-misses-exact")
    found = with_held(account(), ["acme*"])
    held = {name for name, is_held in zip(found.names, found.held, strict=True) if is_held}
    assert held == {"acme lamps", "[acme]", '"acme shop"'} and all(name in found.notes[-1] for name in held)


def test_every_devices_modifier_is_noted(files):
    files("editor-modifiers")
    assert any("a desktop modifier moves" in note for note in read_report("report.csv", **EDITOR).notes)
