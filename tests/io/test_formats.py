"""One small table, saved in many ways, is always read as the same values."""

import openpyxl
import pandas as pd
import pytest

from rstgam import DataWarning, InputError, io
from rstgam.io import files

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

CLEAN = """\
place,name,date,cases,income
01001,Añasco,2020-03-12,1200,1234.5
01001,Añasco,2020-03-13,7,1234.5
NA,Windhoek,2020-03-12,0,-0.25
NA,Windhoek,2020-03-13,3,-0.25
"""
EXPECTED = {
    "place": ["01001", "01001", "NA", "NA"],
    "date": [pd.Timestamp("2020-03-12"), pd.Timestamp("2020-03-13")] * 2,
    "cases": [1200, 7, 0, 3],
    "name": ["Añasco", "Añasco", "Windhoek", "Windhoek"],
    "income": [1234.5, 1234.5, -0.25, -0.25],
}
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(path, **options):
    names = {"count": "cases", "location": "place", "time": "date", "columns": ["name", "income"]}
    return io.read_counts(path, **{**names, **options}).to_dict("list")


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, unmarked": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "a stray NUL": CLEAN.replace("Windhoek", "Wind\0hoek"),
    "split accents": CLEAN.replace("ñ", "n\u0303"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace("Windhoek", ' "Windhoek" '),
    "a very long cell": CLEAN.replace("\n", "," + "x" * 200_000 + "\n"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1200", "1\u202f200").replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "other numerals": CLEAN.replace("1200", "1.2E3").replace("-0.25", "\u2212.25"),
    "empty rows": "\n" + HEADER + "  \n" + "\n".join(ROWS) + ",,,,\n",
    "closing separators": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "header spelling": HEADER.upper().replace(",", " ,") + "".join(ROWS),
    "a total": CLEAN + "Total,,,1210,\n",
    "two spellings": CLEAN.replace("01001", "1001.0", 1),
    "row order": HEADER + "".join(reversed(ROWS)),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_same_values_without_a_warning(write, content):
    assert read(write(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Cases by place\nplace,all\n\n" + CLEAN, "line 1, 2"),
        (CLEAN + "Source: a survey\n", "line 6"),
        (HEADER + "# checked\n" + "".join(ROWS), "line 2"),
        (CLEAN + ",Unassigned,2020-03-12,5,\n", "'place' is empty in line 6"),
    ],
)
def test_same_values_with_a_warning(write, content, warning):
    with pytest.warns(DataWarning, match=warning):
        assert read(write(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows below the header"),
        (CLEAN.replace("cases", "case"), "No column 'cases'.*Did you mean 'case'"),
        (CLEAN.replace("name", "cases"), "columns 2, 4 are all named 'cases'"),
        (CLEAN.replace("1200", "1,200"), "line 2: 6 fields"),
        (CLEAN.replace("1200,1234.5", "1,200,"), "line 2: 6 fields"),
        (CLEAN[:-9], "line 5: 3 fields"),
        (CLEAN.replace("Windhoek", '"Windhoek', 1), "line 4: check the quotation marks"),
        (CLEAN.replace("Añasco", '"A\nB"').replace(",3,", ",x,"), "line 7: 'x' is not a number"),
        (CLEAN.replace(",7,", ",<5,"), "line 3: '<5' is a suppressed value"),
        (CLEAN.replace(",7,", ",-7,"), "line 3: '-7' is negative"),
        (CLEAN.replace(",7,", ",7.5,"), "line 3: '7.5' is not a whole number"),
        (CLEAN.replace("-0.25", "low", 1), "'income', line 4: 'low' is not a number"),
        (CLEAN.replace("-0.25", '"0,25"', 1), "line 4: '0,25' does not have the decimal point"),
        (CLEAN + ROWS[1], "lines 3, 6: location 01001 at time 2020-03-13 appears more"),
        (CLEAN.replace("NA,", ","), "'place' is empty in lines 4, 5"),
        (CLEAN.replace("2020-03-13", "", 1), "line 3: '' is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"PK\x03\x04 cut off", "cannot be read as an Excel workbook"),
        (b"PAR1 cut off", "cannot be read as Parquet"),
        (bytes(range(256)), "is not text in Unicode or Windows-1252"),
    ],
)
def test_a_fault_is_named_with_its_place(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))


def test_another_script_needs_its_encoding(write):
    path = write(CLEAN.replace("Añasco", "Москва").encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        read(path)
    assert read(path, encoding="cp1251")["name"][0] == "Москва"


def test_a_lone_separator_needs_the_decimal_mark(write):
    path = write("place;cases;income\na;1;1.234\nb;2;987\n")
    names = {"time": None, "columns": ["income"]}
    with pytest.raises(InputError, match=r"line 2: '1\.234' could have a decimal mark"):
        read(path, **names)
    assert read(path, **names, decimal=",")["income"] == [1234, 987]
    assert read(path, **names, decimal=".")["income"] == [1.234, 987]


def test_parquet_with_its_index_as_a_column(tmp_path):
    pd.DataFrame(EXPECTED).assign(nested=[[1]] * 4).set_index("place").to_parquet(tmp_path / "t.pq")
    assert read(tmp_path / "t.pq") == EXPECTED


def test_excel_finds_the_sheet_and_the_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About", "this file"])
    for row in [["A title"], [], list(EXPECTED), *zip(*EXPECTED.values(), strict=True)]:
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(DataWarning, match="titles or notes"):
        assert read(tmp_path / "t.xlsx") == EXPECTED
    with pytest.raises(InputError, match="no sheet 'Cases', only Sheet, Data"):
        read(tmp_path / "t.xlsx", sheet="Cases")


def test_read_table_types_only_what_is_safe(write):
    with pytest.warns(DataWarning, match="'<5'.*kept as text"):
        table = io.read_table(write(CLEAN.replace(",7,", ",<5,")))
    assert table.to_dict("list") == {**EXPECTED, "cases": ["1200", "<5", "0", "3"]}
    assert table.index.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("what", "limit"), [("bytes", 100), ("rows", 3), ("columns", 4), ("cells", 15)]
)
def test_limits(write, tmp_path, monkeypatch, what, limit):
    pd.DataFrame(EXPECTED).to_parquet(tmp_path / "t.parquet")
    monkeypatch.setitem(files.FILE_LIMITS, what, limit)
    for path in (write(CLEAN), tmp_path / "t.parquet"):
        with pytest.raises(InputError, match=f"{what} is over the limit of {limit}"):
            read(path)
