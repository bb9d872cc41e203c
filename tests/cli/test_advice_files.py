import argparse
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from oracles import ROOT
from safebid_cli import advise as command
from safebid_cli.advice_files import checked_outputs, write_files
from safebid_cli.advice_output import print_advice
from safebid_cli.page import charts
from safebid_gym import SafeBidError

GOOGLE = ROOT / "docs" / "accounts" / "google"


def parsed(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    inputs = GOOGLE / "report.csv", "--bulk", GOOGLE / "editor.csv", "--budget", 120, "--min-roi", 2
    return parser.parse_args([str(word) for word in (*inputs, *words)])


@pytest.fixture(scope="module")
def advised():
    """The reading, the advice and the notes, as the command passes them on."""
    passed = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "write_files", lambda _, *rest: passed.extend(rest) or [])
        command.main(parsed())
    return passed


@pytest.fixture
def write(advised, tmp_path, monkeypatch):
    """Writes the files. With `shift`, all of today's bids are that much higher, as after an upload."""
    monkeypatch.chdir(tmp_path)
    reading, advice, notes = advised

    def run(*words, shift=0):
        arguments = parsed(*words)
        checked_outputs(arguments)
        rows = advice.subcampaigns.assign(today=advice.subcampaigns["today"] + shift)
        own = replace(advice, subcampaigns=rows.assign(why=rows["why"].mask(rows.index < shift * 1000, "")))
        return write_files(arguments, reading, own, notes)

    return run


def contents():
    return {path.name: path.is_file() and path.read_bytes() for path in Path().iterdir()}


def test_runs_at_the_same_moment_all_reach_the_log(write):
    shifts = [0.0001, 0.0002, 0.0003, 0.0004]
    with ThreadPoolExecutor(len(shifts)) as pool:
        list(pool.map(lambda shift: write("--log", "log.csv", shift=shift), shifts))
    old_bids = pd.read_csv("log.csv").dropna(subset="advised at")["old bid"]
    assert set((old_bids % 0.01).round(4)) == set(shifts) and list(contents()) == ["log.csv"]


def test_a_private_log_behind_a_link_grows_and_stays_private(write, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write("--log", "elsewhere/real.csv")
    real, link = Path("elsewhere/real.csv"), Path("log.csv")
    before = real.read_bytes()
    real.chmod(0o600)
    link.symlink_to(real)
    write("--log=~/log.csv")
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600
    assert real.read_bytes().startswith(before) and real.read_bytes() != before


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_undo_file_is_set_aside_only_if_it_differs(write, kind):
    for _ in range(2):
        write("--upload", f"up.{kind}", "--out", "bids.csv")
    assert len(contents()) == 3
    for number, shift in enumerate((0.008, 0.016), 1):
        undo = contents()[f"up-undo.{kind}"]
        said = write("--upload", f"up.{kind}", shift=shift)
        assert contents()[f"up-undo-{number}.{kind}"] == undo and f"up-undo-{number}" in said[-1]


@pytest.mark.parametrize("blocked", ["up.csv", "up-undo.csv", "bids.csv", "log.csv"])
def test_if_one_file_cannot_be_written_none_changes(write, blocked):
    words = "--upload", "up.csv", "--out", "bids.csv", "--log", "log.csv"
    write(*words)
    Path(blocked).unlink()
    Path(blocked).mkdir()
    before = contents()
    with pytest.raises(SafeBidError, match=blocked):
        write(*words, shift=0.008)
    assert contents() == before


def test_no_log_report_undo_file_or_file_that_was_not_named_is_replaced(write):
    write("--upload", "up.csv", "--log", "log.csv")
    for name in ("january.csv", "new-undo.csv", "curves-2.png", "mine.html"):
        shutil.copyfile(GOOGLE / "report.csv", name)
    Path("link.png").symlink_to("log.csv")
    before = contents()
    tables = [(flag, name) for flag in ("--out", "--upload") for name in ("log.csv", "january.csv", "up-undo.csv")]
    others = ("--upload", "new.csv"), ("--plot", "curves.png"), ("--plot", "link.png"), ("--page", "mine.html")
    for words in (*tables, *others):
        with pytest.raises(SafeBidError, match="would replace"):
            write(*words)
        assert contents() == before


def test_the_page_names_files_without_their_folders(write, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "_uri", lambda figure: "data:,")  # drawing is slow
    write("--page", "page.html", "--upload", tmp_path / "jane's <clients>" / "up.csv")
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("report.csv", "editor.csv", "up-undo.csv"))
    assert not any(folder in page for folder in ("jane", str(tmp_path), str(GOOGLE)))


def test_the_result_is_printed_first_and_then_at_most_three_notes_that_ask_for_something(advised, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    notes = ["read as text", *(f"a guess; pass --flag-{number}" for number in range(3)), "DO NOT open it"]
    print_advice(advised[1], notes, as_json=False)
    result, *said = capsys.readouterr().out.split("\nsafebid: ")
    assert result == str(advised[1])
    assert said == [*(f"check: {notes[at]}" for at in (4, 1, 2)), notes[0], f"{notes[3]}\n"]
