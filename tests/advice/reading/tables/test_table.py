from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from safebid_cli import read_report
from safebid_gym import SafeBidError

HEADER = ["day", "keyword", "bid", "clicks", "spend", "revenue"]


@pytest.mark.parametrize(
    ("place", "cell", "cause"),
    [
        ("F2", ArrayFormula("F2", "=SUM(D2:E2)"), "cell F2 has a formula with no stored value"),
        ("F2", "=D2*2", "row 2 has '=D2\\*2' for revenue"),
        ("F2", "#DIV/0!", "row 2 has '#DIV/0!' for revenue"),
        ("B2", "#NAME?", "which a spreadsheet put in a keyword's place"),
        ("XFD1000000", 1, "too many cells"),
    ],
)
def test_a_cell_without_a_value_is_not_taken_for_an_empty_one(files, place, cell, cause):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active.append([1, "mug", 1, 2, 3, 4])
    book.active[place] = cell
    book.save("report.xlsx")
    with pytest.raises(SafeBidError, match=cause):
        read_report("report.xlsx")


@pytest.mark.parametrize(("encoding", "said"), [("utf-16", "utf-16 text split by tabs"), ("cp1252", "a guess")])
def test_text_is_decoded_and_its_encoding_named(files, encoding, said):
    Path("report.csv").write_text("\t".join(HEADER) + "\n1\tniño ação crème\t1\t2\t3\t4", encoding=encoding)
    reading = read_report("report.csv")
    assert reading.history["subcampaign"].tolist() == ["niño ação crème"] and said in reading.notes[0]
