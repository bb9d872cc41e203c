"""From each platform's downloads to an upload, which a stand-in for the platform applies."""

import csv
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from examples import sample_accounts
from oracles import ROOT
from safebid_cli import read_report

ODD = ["=1+1", "+red +shoes", "<b>", "日本", 'a "b", c', "@home", "007"]
TEXTS = [*ODD, *(f"{ODD[index % 4]} {text}" for index, text in enumerate(sample_accounts.KEYWORDS[7:]))]
# The report, history and download; the columns by which the platform finds a row; and those of the bid and status.
PLATFORMS = {
    "amazon": (
        ("targeting.xlsx", "history.csv", "bulk.xlsx"),
        ["Campaign ID", "Ad Group ID", "Keyword ID"],
        "Bid",
        "State",
    ),
    "microsoft": (("report.csv", "history.csv", "bulk.csv"), ["Id", "Parent Id"], "Bid", "Status"),
    "google": (
        ("report.csv", None, "editor.csv"),
        ["Campaign", "Ad Group", "Keyword", "Criterion Type"],
        "Max CPC",
        "Status",
    ),
}


def rows_of(path):
    if Path(path).suffix == ".csv":
        with open(path, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    cells = list(openpyxl.load_workbook(path).active)
    assert not any(cell.data_type == "f" for row in cells for cell in row)
    header, *rows = [["" if cell.value is None else str(cell.value) for cell in row] for row in cells]
    return [dict(zip(header, row, strict=True)) for row in rows]


def applied(download, upload, key):
    """A blank cell changes nothing, and [] erases. Each row must find just one of the download's."""
    state = [dict(row) for row in download]
    for change in upload:
        if change.get("Type") != "Format Version":
            assert change.get("Operation", "Update") == "Update"
            (row,) = [row for row in state if all(row[title] == change[title] for title in key)]
            row.update(
                {title: cell.replace("[]", "") for title, cell in change.items() if cell and title != "Operation"}
            )
    return state


def advised(safebid, platform, *words, texts=TEXTS, budget=150):
    getattr(sample_accounts, platform)(Path(), texts)
    report, history, bulk = PLATFORMS[platform][0]
    files = [report, "--bulk", bulk, *(["--bids", history] if history else [])]
    status, out, err = safebid("advise", *files, "--budget", budget, "--min-roi", 2.4, "--json", *words)
    assert status == 0, err
    return json.loads(out), err


@pytest.mark.parametrize("platform", PLATFORMS)
def test_an_upload_sets_the_advised_bids_and_nothing_else_and_can_be_undone(platform, safebid):
    (_, _, bulk), key, bid, status = PLATFORMS[platform]
    name = f"changes{Path(bulk).suffix}"
    far = () if platform == "google" else ("--max-change", 1)  # so that some are paused
    advice, err = advised(safebid, platform, "--upload", name, *far, budget=150 if platform == "google" else 0.001)
    before, upload = rows_of(bulk), rows_of(name)
    after = applied(before, upload, key)
    undone = applied(after, rows_of(name.replace(".", "-undo.")), key)
    today, changed = {row["subcampaign"]: row["today"] for row in advice["subcampaigns"]}, []
    for old, new, back in zip(before, after, undone, strict=True):
        text = old.get("Keyword") or old.get("Keyword Text")
        if not text or advice["bids"][text] == today[text]:
            assert old == new == back
            continue
        changed.append(text)
        wanted = advice["bids"][text]
        assert float(new[bid]) == wanted >= 0.02 if wanted else new[status].lower() == "paused"
        column = bid if wanted else status
        assert (new | {bid: float(new[bid] or 0.5), column: 0}) == (old | {bid: float(old[bid] or 0.5), column: 0})
        assert back | {bid: float(back[bid] or 0.5)} == old | {bid: float(old[bid] or 0.5)}
    assert len(changed) == len(upload) - (platform == "microsoft")
    assert all(any(text.startswith(odd) for text in changed) for odd in ODD[:4])
    assert platform == "google" or 0 in advice["bids"].values()
    if platform == "microsoft":
        assert (upload[0]["Type"], upload[0]["Name"]) == ("Format Version", "6.0")
        assert not any(cell.startswith(("=", "+", "@")) for row in upload for cell in row.values())
        assert "blank" in err and "round its long IDs" in err
    assert ("DO NOT open" in err) == (platform == "google")


@pytest.mark.slow
def test_the_log_is_next_weeks_history(safebid):
    first, _ = advised(safebid, "google", "--log", "log.csv", "--bids", "log.csv", "--upload", "changes.csv")
    assert "slopes are assumed" in first["reason"]
    assert all(abs(row["bid"] / row["today"] - 1) <= 0.2 + 1e-9 for row in first["subcampaigns"])
    kept = Path("log.csv").read_text(encoding="utf-8-sig")
    assert not any(row["keyword"].startswith(("=", "+")) for row in rows_of("log.csv"))
    assert advised(safebid, "google", "--log", "log.csv", "--bids", "log.csv")[0]["bids"] == first["bids"]
    assert Path("log.csv").read_text(encoding="utf-8-sig").startswith(kept)

    report = pd.read_csv("report.csv", skiprows=2, dtype=str).astype({"Day": "datetime64[ns]"})
    later = report[report["Day"] < "2026-03-09"].assign(Day=lambda rows: rows["Day"] + pd.Timedelta(days=42))
    pd.concat([report, later]).to_csv("longer.csv", index=False)
    old = {row["subcampaign"]: row["today"] for row in first["subcampaigns"]}

    def bids_on(day, **options):
        history = read_report("longer.csv", bids="log.csv", **options).history
        return history[history["day"] == day].set_index("subcampaign")["bid"].to_dict()

    assert (bids_on("2026-04-12"), bids_on("2026-04-19")) == (old, first["bids"])
    assert bids_on("2026-04-19", bulk="editor.csv") == old  # this download shows that nothing was uploaded


@pytest.mark.slow
def test_a_new_log_starts_with_the_platforms_history(safebid):
    advised(safebid, "microsoft", "--log", "log.csv")
    theirs, ours = (read_report("report.csv", bids=name).history.dropna() for name in ("history.csv", "log.csv"))
    assert ours.loc[theirs.index, "bid"].tolist() == theirs["bid"].tolist()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--upload", "x.csv"], "--upload needs the platform's bulk download"),
        (["--bulk", "bulk.xlsx", "--upload", "x.csv"], "ends in .xlsx"),
        (["--bulk", "bulk.xlsx", "--upload", "bulk.xlsx"], "is an input"),
        (["--bulk", "bulk.xlsx", "--bid-step", 0.005], "steps of 0.01"),
        (["--bulk", "bulk.xlsx", "--max-bid", 0.01], "least bid"),
        (["--bulk", "history.csv"], "not a bulk download"),
        (["--log", "history.csv"], "is not a log"),
        (["--log", "x.csv", "--out", "x.csv"], "two outputs"),
        (["--max-acos", 25], "such as 0.25 or 25%"),
        (["--max-acos", "25%"], "not allowed with"),
    ],
)
def test_bad_options_change_no_file(words, cause, safebid):
    sample_accounts.amazon(Path(), sample_accounts.GOODS[:3])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = safebid(
        "advise", "targeting.xlsx", "--bids", "history.csv", "--budget", 20, "--min-roi", 2, *words
    )
    assert (status, err.count("\n")) == (2, 1) and cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_shipped_accounts_are_the_examples(platform, tmp_path):
    getattr(sample_accounts, platform)(tmp_path)
    for path in tmp_path.iterdir():
        shipped = ROOT / "docs" / "accounts" / platform / path.name
        assert rows_of(path) == rows_of(shipped)
