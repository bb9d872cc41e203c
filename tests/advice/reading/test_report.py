import csv
import io
import re
import zipfile
from collections import Counter
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from oracles import ROOT
from safebid_agents import advise
from safebid_cli import read_report
from safebid_gym import SafeBidError
from safebid_gym.internal import limits

EXPORTS = ROOT.parent / "shared" / "data" / "exports"
HEADER = ["day", "subcampaign", "bid", "clicks", "spend", "revenue"]
ROWS = [
    ["2026-03-12", "café", 0.5, 1320, 1234.5, 5000.25],
    ["2026-03-12", "=1+1", 1.25, 0, 0.0, 0.0],
    ["2026-03-13", "café", 0.75, 1500, 1600.75, 6100.0],
    ["2026-03-13", "=1+1", 1.5, 4, 3.2, 20.0],
    ["2026-03-13", "total", 2.0, 7, 9.5, 30.0],
    ["2026-03-15", 'NA, "null"', 2.0, 7, 9.5, 30.0],
]
CLEAN = ",".join(HEADER) + "\n"


def as_csv(header=HEADER, rows=ROWS, cell=lambda column, value: value, above=(), below=(), **dialect):
    text = io.StringIO()
    body = [[cell(key, value) for key, value in zip(HEADER, row, strict=True)] for row in rows]
    csv.writer(text, **dialect).writerows([*above, header, *body, *below])
    return text.getvalue()


def numbers(spell):
    return lambda column, value: spell(value) if column in HEADER[2:] else value


def days(spelling):
    return lambda column, value: datetime.fromisoformat(value).strftime(spelling) if column == "day" else value


def saved(writer, **options):
    file = io.BytesIO()
    getattr(pd.DataFrame(ROWS, columns=HEADER).astype(options.pop("types", {})), writer)(file, **options)
    return file.getvalue()


def by_device(subtotal=None):
    parts = [
        [day, name, bid, *(share * amount for amount in amounts), device]
        for day, name, bid, *amounts in ROWS
        for device, share in (("Computers", 0.5), ("Tablets", 0.25), ("Mobile phones", 0.25), (subtotal, 1))
        if device is not None
    ]
    return pd.DataFrame(parts, columns=[*HEADER, "Device"]).to_csv(index=False)


EUROPEAN = str.maketrans(",.", ".,")
GOOGLE = ["Day", "Keyword", "Max. CPC", "Clicks", "Cost", "Conv. value"]
TOTALS = [[], ["Total: Account", "--", "--", 9, 9, 9], ["2026-03-12", "Total: Search", "", 9, 9, 9], ["©2026 Ads"]]
WAYS = {
    **{name: as_csv().encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "tabs": as_csv(delimiter="\t", quoting=csv.QUOTE_ALL).encode("utf-16"),
    "old mac lines": as_csv(lineterminator="\r"),
    "google": as_csv(GOOGLE, above=[["Keyword report"], ["March 12, 2026 - March 15, 2026"], []], below=TOTALS),
    "microsoft": as_csv(["GREGORIAN DATE", "keyword", "Current max CPC", "CLICKS", "Spend (USD)", "Revenue"]),
    "amazon": as_csv(["Date", "Targeting", "keyword_bid", "Clicks", "Spend", "7 Day Total Sales ($)"]),
    "dollars": as_csv(cell=numbers(lambda value: f"${value:,.2f}")),
    "euros": as_csv(cell=numbers(lambda value: f"{value:,.2f}\xa0€".translate(EUROPEAN)), delimiter=";"),
    "french": as_csv(cell=numbers(lambda value: f"{value:,}".replace(",", "\u202f").replace(".", ","))),
    "swiss": as_csv(cell=numbers(lambda value: f"CHF {value:,}".replace(",", "'"))),
    "dashes": as_csv(cell=numbers(lambda value: value or " --")),
    **{
        spelling: as_csv(cell=days(spelling))
        for spelling in (
            *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%Y/%m/%d", "%b %d, %Y", "%a, %d %B %Y", "%d-%b-%y"),
            *("%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%Y年%m月%d日"),
        )
    },
    "serial dates": as_csv(cell=lambda column, value: 46081 + int(value[-2:]) if column == "day" else value),
    "by device": by_device(),
    "by device, with totals": by_device("Total"),
    "by device, with unlabelled totals": by_device(""),
    "default bids": as_csv([*GOOGLE, "Default max. CPC"], [])
    + "".join(as_csv([day, name, "--", *amounts, bid], []) for day, name, bid, *amounts in ROWS),
    "repeated rows and header": as_csv() + as_csv(rows=ROWS[:2]),
    "xlsx": saved("to_excel", index=False, startrow=2, startcol=1, types={"day": "datetime64[s]"}),
    "parquet": saved("to_parquet", types={"day": "datetime64[ms]", "spend": "float32", "subcampaign": "category"}),
}


def read(tmp_path, content, **options):
    (path := tmp_path / "report").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_report(path, **options).history


def records(history):
    return sorted([str(day)[:10], *rest] for day, *rest in history.to_numpy().tolist())


@pytest.mark.parametrize("way", WAYS)
def test_every_ordinary_way_of_saving_gives_the_same_history(way, tmp_path):
    assert records(read(tmp_path, WAYS[way])) == sorted(ROWS)


@pytest.mark.parametrize(("name", "encoding"), [("купить кроссовки", "cp1251"), ("ランニングシューズ 通販", "cp932")])
def test_other_scripts_code_pages_are_guessed_aloud(name, encoding, tmp_path):
    history = read(tmp_path, f"{CLEAN}1,{name},1,2,3,4\n".encode(encoding))
    assert history["subcampaign"].tolist() == [name]
    assert "a guess" in read_report(tmp_path / "report").notes[0]


@pytest.mark.parametrize(
    ("rows", "cause", "remedy", "value"),
    [
        ("01/02/2026,a,1,2,3,4", "row 2 has the ambiguous date.*date_order=", {"date_order": "dmy"}, "2026-02-01"),
        ("01/02/2026,a,1,2,3,4", "ambiguous date", {"date_order": "mdy"}, "2026-01-02"),
        ('1,a,1,2,"1,234",4', "row 2 has the ambiguous number '1,234'.*decimal=", {"decimal": "point"}, 1234),
        ("1,a,1,2,1.234,4", "ambiguous number", {"decimal": "comma"}, 1234),
        ("1,a,1,1,3,4\n1,a,2,3,5,4", "rows 2 and 3 are conflicting duplicates", {"sum_duplicates": True}, 1.75),
    ],
)
def test_what_is_ambiguous_is_refused_until_the_user_says(rows, cause, remedy, value, tmp_path):
    with pytest.raises(SafeBidError, match=cause):
        read(tmp_path, CLEAN + rows)
    assert value in records(read(tmp_path, CLEAN + rows, **remedy))[0]


def archive(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as packed:
        packed.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (CLEAN, "no rows of data"),
        ("1,a,1,2,3,4", "header"),
        ("Week,Keyword,Max. CPC,Clicks,Cost\n2026-03-02,a,1,2,3", "no day column"),
        ("Day,Keyword,Avg. CPC,Clicks,Cost\n1,a,1,2,3", "no bid column.*price paid.*bids="),
        ("day,subcampaign,bid,clicks,spend,spend\n1,a,1,2,3,4", "2 columns are titled 'spend'"),
        *((f"{CLEAN}1,a,1,2,3,4\n2,a,1,2,{cell},4", "row 3 has a negative") for cell in ("-3", "(3.00)", "-$3", "−3")),
        (CLEAN + "1,a,1,2,1.2k,4", "row 2 has '1.2k' for spend"),
        (CLEAN + "1,a,1,2,inf,4", "row 2 has 'inf' for spend"),
        (CLEAN + "1,a,1,2,,4", "row 2 has activity, but its spend"),
        (CLEAN + "1,a,--,2,3,4", "row 2 has activity but no bid"),
        (CLEAN + "1,,1,2,3,4", "row 2 has no 'subcampaign'"),
        (CLEAN + "1,a,1,2,$3,4\n2,a,1,2,€3,4", "mixes currencies"),
        (CLEAN + '1,a,1,2,3.5,4\n2,a,1,2,"3,5",4\n3,a,1,2,3.5,4', "row 3 .* decimal mark"),
        (CLEAN + "2026-02-30,a,1,2,3,4", "row 2 has the day '2026-02-30'"),
        (CLEAN + "Mar 2026,a,1,2,3,4", "not a date"),
        (CLEAN + "13/01/2026,a,1,2,3,4\n01/14/2026,a,1,2,3,4", "use one spelling"),
        (CLEAN + "1,a,1,1,320,3,4", "row 2 has 7 cells"),
        (CLEAN + "1,a,1,2,3,4\n2,a,1,2", "row 3 has 4 cells"),
        (CLEAN + '1,"a,1,2,3,4\n2,b",1,2,3,4', "row 2 .* quote"),
        ("day,subcampaign,bid,clicks,Cost (USD),Revenue (EUR)\n1,a,1,2,3,4", "mixes currencies"),
        (CLEAN + "2026-03-02 10:00,a,1,2,3,4\n2026-03-02 11:00,a,1,2,3,4", "conflicting duplicates"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (archive("report.csv", CLEAN), "unpack it"),
        (archive("xl/workbook.xml", "<"), "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save the report as xlsx"),
    ],
)
def test_refusals_name_their_cause(content, cause, tmp_path):
    with pytest.raises(SafeBidError, match=cause):
        read(tmp_path, content)


def test_a_stray_byte_makes_the_encoding_a_guess_or_is_named(tmp_path):
    content = f"{CLEAN}1,éèê,1,2,3,4\n2,".encode() + b"\xff,1,2,3,4"
    with pytest.raises(SafeBidError, match="row 3 is not in utf-8"):
        read(tmp_path, content, encoding="utf-8")
    assert "a guess" in read_report(tmp_path / "report").notes[0]


def test_too_many_rows_are_refused(tmp_path):
    with pytest.raises(SafeBidError, match="too many rows"):
        read(tmp_path, CLEAN + "1\n" * (limits.MAX_REPORT_ROWS + 100))


def test_other_titles_can_be_named(tmp_path):
    titles = ["Tag", "Begriff", "Gebot", "Klicks", "Kosten", "Umsatz"]
    assert records(read(tmp_path, as_csv(titles), columns=dict(zip(HEADER, titles, strict=True)))) == sorted(ROWS)
    with pytest.raises(SafeBidError, match="did you mean 'Cost'"):
        read(tmp_path, as_csv(GOOGLE), columns={"spend": "Costs"})


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        for name, rows in (("old", ROWS[:2]), ("new", ROWS)):
            pd.DataFrame(rows, columns=HEADER).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(SafeBidError, match="sheet="):
        read_report(path)
    assert records(read_report(path, sheet="new").history) == sorted(ROWS)


SPLIT = """Day,Campaign,Ad group,Keyword,Match type,Max. CPC,Clicks,Cost
1,C,Men,shoes,Exact,9,1,1
1,C,Men,shoes,Broad,9,2,2
1,C,Women,shoes,Exact,9,3,3
1,C,Men,boots,Exact,9,4,4
2,C,Men,shoes,Exact,9,5,5
4,C,Men,shoes,Exact,9,6,6
"""


def test_one_keyword_in_two_groups_or_match_types_is_two_subcampaigns(tmp_path):
    names = read(tmp_path, SPLIT)["subcampaign"].unique().tolist()
    assert names == ["shoes (Exact, Men)", "shoes (Broad, Men)", "shoes (Exact, Women)", "boots"]


def test_a_log_gives_the_bid_in_force(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("Day,Ad group,Keyword,Match type,New bid\n2,Men,shoes,Exact,0.5\n3,Men,shoes,Exact,0.7\n")
    history = read(tmp_path, SPLIT, bids=log).sort_values("day").fillna(-1)
    own = history[history["subcampaign"] == "shoes (Exact, Men)"]
    assert own[["day", "bid", "clicks"]].to_numpy().tolist() == [[2, 0.5, 5], [3, 0.7, -1], [4, 0.7, 6]]
    assert history[history["subcampaign"] == "boots"]["bid"].tolist() == [9]
    assert "1 rows are left out" in read_report(tmp_path / "report", bids=log).notes[-1]
    log.write_text("day,subcampaign,bid\n1,shoes,0.5\n")
    with pytest.raises(SafeBidError, match="row 2 may mean any of"):
        read(tmp_path, SPLIT, bids=log)
    log.write_text('day,subcampaign,bid\n1,"shoes (Broad, Men)",0.5\n')
    assert 0.5 in read(tmp_path, SPLIT, bids=log)["bid"].tolist()
    log.write_text("day,subcampaign,bid\n1,boots,0\n")
    assert read(tmp_path, SPLIT, bids=log).set_index("subcampaign").loc["boots"].isna().tolist()[:4] == [0, 0, 1, 1]
    log.write_text("day,subcampaign,bid\n1,boots,2\n")
    history = read(tmp_path, SPLIT.replace("Max. CPC", "Other"), bids=log)
    assert history["bid"].isna().tolist() == history["subcampaign"].str.startswith("shoes").tolist()


@pytest.mark.skipif(not EXPORTS.exists(), reason="the real exports are other people's, and not in the repository")
class TestRealExports:
    @pytest.mark.parametrize(
        ("name", "cause"),
        [
            ("gads_keywords_2016_utf16.csv", "no revenue column.*--max-cpa"),
            ("gads_keywords_2020_device.csv", "no revenue column.*--max-cpa"),
            ("fivetran_amazon_keyword_daily.csv", "no revenue column"),
            ("gads_daily_keywords.parquet", "no bid column"),
        ],
    )
    def test_each_is_refused_for_its_true_cause(self, name, cause, safebid):
        status, _, err = safebid("advise", EXPORTS / name, "--budget", 500, "--min-roi", 4)
        assert (status, err.count("\n")) == (2, 1)
        assert re.search(cause, err)

    def test_daily_ones_have_the_right_totals(self):
        amazon, google = EXPORTS / "fivetran_amazon_keyword_daily.csv", EXPORTS / "gads_daily_keywords.parquet"
        totals = pd.read_csv(amazon)[["clicks", "cost"]].sum().tolist()
        assert read_report(amazon).history[["clicks", "spend"]].sum().tolist() == pytest.approx(totals)
        totals = pd.read_parquet(google)[["Clicks", "Cost", "Conv. value"]].sum().tolist()
        history = read_report(google, columns={"bid": "Avg. CPC"}, sum_duplicates=True).history
        assert history[HEADER[3:]].sum().tolist() == pytest.approx(totals)

    @pytest.mark.parametrize(
        ("name", "encoding", "titles", "mark"), [("2016_utf16", "utf-16", 1, "\t"), ("2020_device", "utf-8", 2, ",")]
    )
    def test_the_others_have_them_once_given_a_day(self, name, encoding, titles, mark, tmp_path):
        path = EXPORTS / f"gads_keywords_{name}.csv"
        lines = path.read_text(encoding).splitlines()
        dated = [
            *lines[:titles],
            f"Day{mark}{lines[titles]}",
            *(f"2020-08-08{mark}{line}" for line in lines[titles + 1 :]),
        ]
        rows = pd.read_csv(path, encoding=encoding, sep=mark, skiprows=titles, thousands=",")
        rows = rows[~rows.filter(like="Keyword stat").iloc[:, 0].str.startswith("Total")]
        totals = rows[["Clicks", "Cost"]].sum()
        keywords = rows.filter(["Keyword", "Campaign", "Ad group", "Match type"]).drop_duplicates()
        keywords.assign(day="2020-08-01", bid=1).to_csv(tmp_path / "log.csv", index=False)  # some are bid automatically
        history = read(tmp_path, "\n".join(dated).encode(encoding), bids=tmp_path / "log.csv")
        assert history[["clicks", "spend"]].sum().tolist() == pytest.approx(totals.tolist())


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Keyword,Max. CPC,Clicks,Cost,Conversions", "no revenue column.*--max-cpa"),
        ("Keyword,Avg. CPC,Clicks,Cost,Conv. value", "no bid column"),
    ],
)
def test_invented_exports_with_the_real_ones_gaps_are_refused_alike(header, cause, safebid, tmp_path):
    titles = 'Keyword report\n"March 1, 2026 - March 28, 2026"\n'
    rows = 'tin mug,0.50,"1,320",600.10,31\ncamp stove,0.70,40,22.00, --\n'
    (path := tmp_path / "export.csv").write_text(f"{titles}{header}\n{rows}")
    status, _, err = safebid("advise", path, "--budget", 500, "--min-roi", 4)
    assert (status, err.count("\n")) == (2, 1)
    assert re.search(cause, err)


def result_or_our_error(folder, content, **options):
    """The history, if it gave advice."""
    try:
        history = read(folder, content, **options)
        assert not (history[["bid", "clicks", "spend"]] < 0).any(axis=None)
        advice = advise(history, 100.0, 2.0, value_per_click=None if "revenue" in history else 1.0)
    except SafeBidError as error:
        assert str(error)
        return None
    assert set(advice.bids) <= set(history["subcampaign"])
    assert 0 <= advice.spend.low <= advice.spend.mean <= advice.spend.high < float("inf")
    return history


CELLS = st.one_of(
    st.sampled_from(["", "--", "0", "1e17", "1e-300", "1e999", "1,234", "(1)", "Total", "NaN", "9999-12-31", "٣", "²"]),
    st.text(max_size=6),
    st.text("0123456789.,-/ ", max_size=10),
    st.floats(0, 1e6).map(str),
)


@settings(max_examples=60)
@example(changes=[(0, 4, "1e17")])
@example(changes=[])
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), CELLS), max_size=3))
@pytest.mark.slow
def test_any_cells_end_in_advice_or_our_error(tmp_path_factory, changes):
    rows = [list(row) for row in ROWS]
    for row, column, cell in changes:
        rows[row][column] = cell
    history = result_or_our_error(tmp_path_factory.mktemp("cells"), as_csv(rows=rows, escapechar="\\"))
    if rows == ROWS:
        assert history is not None and records(history) == sorted(ROWS)
    elif history is not None:
        untouched = [row for row in rows if row in ROWS]
        assert Counter(row[4] for row in untouched) <= Counter(history["spend"])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(2, 5), st.integers(1, 10**6)), max_size=4))
def test_any_amounts_are_read_as_written(tmp_path_factory, changes):
    rows = [[*row[:3], row[3] + 1, row[4] + 1, row[5]] for row in ROWS]
    for row, column, amount in changes:
        rows[row][column] = amount
    history = read(tmp_path_factory.mktemp("amounts"), as_csv(rows=rows))
    assert history[HEADER[1:]].to_numpy().tolist() == [row[1:] for row in rows]


@settings(max_examples=80)
@example(way=next(iter(WAYS)), place=0, lost=0, added=b"")
@given(st.sampled_from(list(WAYS)), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=5))
def test_any_damage_ends_in_advice_or_our_error(tmp_path_factory, way, place, lost, added):
    data = WAYS[way].encode() if isinstance(WAYS[way], str) else WAYS[way]
    at = int(place * len(data))
    damaged = data[:at] + added + data[at + lost :]
    history = result_or_our_error(tmp_path_factory.mktemp("damage"), damaged)
    if damaged == data:
        assert history is not None and records(history) == sorted(ROWS)
