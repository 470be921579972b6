"""Files that could be misread in silence: each is read rightly, or refused with its cause."""

import io
import random
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from desk.errors import InputError
from desk.files import Column, ReadOptions, Upload, archive, csv_bytes, read_models
from desk.files.kinds import MEMBER_COLUMNS
from rulebook.model import Frozen, Id
from rulebook.money import Amount
from rulebook.upkeep import MOST_MEMBERS
from tests.desk.files.saving import read, refused, workbook

HEAD = ["member", "percent", "price"]
BIDS = "member,percent,price\n"
DATES = [Column("date", "date")]


def repacked(data, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (BIDS + 'A,25,"1,234"', "could be 1234 or 1.234; say which with --decimal"),
        (BIDS + "A,25,40.000", "--decimal"),
        ("member;percent;price\nA;27,6;40,000", "--decimal"),
        ("member;percent;price\nA;27.6;1,25\nB;2.5;3", "does not go with '27.6'"),
        (BIDS + "A,27,6,-400", "row 2: has more cells than the header"),
        ("member,percent,price,on_behalf_of\nA,25,-40,000", "may have split it"),
        ("member,percent,price,on_behalf_of\nA,27,6,-400", "may have split it"),
        ("member,percent,price,note\nA,25,-40,500,", "may have split it"),
        ("member,percent,price,note\nA,25,-40,500\nB,25,-7", "may have split it"),
        ('member,percent,price,note\nA,1,2,"a\nB,3,4,b', "row 2: a quotation mark"),
        ('member,percent,price,note\nA,1,2,"a\nB,3,4,b"', "row 2: a quotation mark"),
        (BIDS + "A,27.6%,1\nB,0.25,1", "could be 0.25% or 25%"),
        (BIDS + "1.23457E+11,1,1", "rounded"),
        ("percent,price,Bid price\n1,2,3", "could each be 'price'"),
        ("percent,Price ($m)\n1,2", "names a unit"),
        ("Amounts in thousands\npercent,price\n1,2", "scaled"),
        ("percent,price,on_behalf_off\n1,2,A", "'on_behalf_off'"),
        (BIDS + "A,20,-5\nB,30,-6\nTotal,50,-5.50", "could be a totals row"),
        (BIDS + "A,20,-5\nB,30,-6\nTotal,75,", "add up to 50"),
        ("percent,price\n20,-5\n30,-6\n50,-11", "could be a totals row"),
        (BIDS + "Total,50,-11\nA,20,-5\nB,30,-6", "could be a totals row"),
        ((BIDS + "Банк,1,2").encode("cp1251"), "--encoding"),
        (b"\xd0\xcf\x11\xe0", "save it as XLSX"),
        ("", "is empty"),
        ("a,b\n1,2", "is a header with the columns"),
    ],
    ids=lambda value: repr(value)[:50],
)
def test_a_doubtful_text_file_is_refused_with_its_cause(data, cause):
    assert cause in refused(data)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["A", 1, "=1+1"], "has not been calculated"),
        (["A", 1, ("=1/0", "0", "#DIV/0!")], "holds the error #DIV/0!"),
        (["A", 1, (0.5, "0%")], "is a percentage"),
        (["A", (46000, "d-mmm"), 1], "formatted as a date"),
        (["A", 1, (1.005, "0.00")], "fraction of a cent"),
        (["A", 1, (5, "[$€-407]0")], "another currency"),
        (["A", 1, 12345678901234.56], "15 digits"),
        ([1234567890123456, 1, 1], "15 digits"),
        ([(46000, "d-mmm"), 1, 1], "made a date"),
    ],
)
def test_a_doubtful_workbook_cell_is_refused_with_its_cause(row, cause):
    assert cause in refused(workbook([HEAD, row]))


@pytest.mark.parametrize("cell", [(0.276, "0.0%"), 27.6, (27.6, '0.0"%"'), (27.6, "0.0\\%"), ("=1", "0%", 0.276)])
def test_only_a_true_percentage_format_multiplies_by_a_hundred(cell):
    assert read(workbook([HEAD, ["A", cell, 1]]))[0]["percent"] == Decimal("27.6")


def test_a_fault_in_a_column_that_is_not_read_does_not_matter():
    assert len(read(workbook([[*HEAD, "check"], ["A", 1, 2, ("=1/0", "0", "#DIV/0!")]]))) == 1


def test_a_formula_with_no_value_and_a_merged_cell_are_not_taken_for_empty():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [HEAD, ["A", 1, 2], [None, 3, 4], ["=A2", 5, 7]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(buffer)
    merged, formula = refused(buffer.getvalue()).splitlines()
    assert "row 3, column A (member): is merged" in merged and "not been calculated" in formula


def test_two_sheets_with_the_columns_need_the_sheet_option():
    data = workbook([HEAD, ["A", 1, 2]], Final=[HEAD, ["A", 1, 3]])
    assert "--sheet" in refused(data)
    assert read(data, options=ReadOptions(sheet="final"))[0]["price"] == 3
    assert "its sheets are First, Final" in refused(data, options=ReadOptions(sheet="Draft"))


def test_another_cell_or_the_option_settles_a_number():
    assert read(BIDS + 'A,27.6,"1,234"')[0]["price"] == 1234
    assert read("percent;price\n27,6;1.234")[0]["price"] == 1234
    assert read('percent,price\n25,"1,234"', options=ReadOptions(decimal="point"))[0]["price"] == 1234
    assert "--decimal comma" in refused(BIDS + "A,27.6,1", options=ReadOptions(decimal="comma"))


def test_another_cell_or_the_option_settles_a_date():
    assert "--dates dmy" in refused("date\n03/04/2026", DATES)
    assert read("date\n03/04/2026\n13/04/2026", DATES)[0]["date"] == date(2026, 4, 3)
    assert read("date\n03/04/2026", DATES, options=ReadOptions(dates="mdy"))[0]["date"] == date(2026, 3, 4)
    assert "does not go with" in refused("date\n04/13/2026\n13/04/2026", DATES)
    assert "is not a date" in refused("date\n2026-02-30", DATES)


def test_the_option_settles_a_code_page():
    assert read((BIDS + "Банк,1,2").encode("cp1251"), options=ReadOptions(encoding="cp1251"))[0]["member"] == "Банк"


@pytest.mark.parametrize(
    ("rows", "ids"),
    [
        ("A,,10\nTotal,,7\nB,,5", ["A", "Total", "B"]),
        ("A,,10\nB,,5\nTotal,Total Clearing,16", ["A", "B", "Total"]),
        ("A,,10\nB,,5\n017,Total,16", ["A", "B", "017"]),
        ("A,,10\nTotal Energies,,10", ["A", "Total Energies"]),
        ("Total,,10\nA,,10", ["Total", "A"]),
        ("A,,10\nB,,5\nTOTAL:,,15", ["A", "B"]),
        ("A,,10\nB,,5\n,Total,15", ["A", "B"]),
        ("A,,10\nB,,5\n,,15", ["A", "B"]),
        ("A,,10\nB,,5\nSubtotal,,15\nC,,1\nSubtotal,,1\nGrand total,,16", ["A", "B", "C"]),
    ],
)
def test_a_totals_row_is_told_from_a_member_called_total(rows, ids):
    assert [row["id"] for row in read(f"id,name,required\n{rows}", MEMBER_COLUMNS)] == ids


def test_all_problems_come_at_once_with_row_and_column():
    class Member(Frozen):
        id: Id
        required: Amount

    with pytest.raises(InputError) as error:
        read_models(Upload("m.csv", b"Title\nID,Required\nA,x\nB,-1\nA,2\n,3"), Member, MEMBER_COLUMNS, unique=["id"])
    assert error.value.problems == [
        "m.csv, row 3, column B (Required): 'x' is not a number",
        "m.csv, row 4, column B (Required): -1.00 must not be negative",
        "m.csv, row 5, column A (ID): 'A' is already in row 3",
        "m.csv, row 6, column A (ID): is empty",
    ]


def test_the_row_limit_is_met_and_one_more_is_refused():
    text = "id\n" + "".join(f"M{number}\n" for number in range(MOST_MEMBERS))
    assert len(read(text, MEMBER_COLUMNS, max_rows=MOST_MEMBERS)) == 5000
    assert "limit of 5,000 rows" in refused(text + "X", MEMBER_COLUMNS, max_rows=MOST_MEMBERS)


def test_a_workbook_that_unpacks_too_far_is_refused(monkeypatch):
    data = workbook([HEAD, ["A", 1, 2]])
    assert "a row unpacks" in refused(repacked(data, b"</sheetData>", b"<row>" + b" " * 9 * 2**20 + b"</row>"))
    assert "damaged" in refused(repacked(data, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'))
    monkeypatch.setattr(archive, "MAX_UNPACKED", 2**20)
    assert "limit of 1 MB" in refused(repacked(data, b"</sheetData>", b" " * 2**20 + b"</sheetData>"))


@pytest.mark.parametrize(
    "data", [workbook([HEAD, ["A", 1, 2]]), b'member,percent,price\n"A",1.5,2\nTotal,1.5,2'], ids=["xlsx", "csv"]
)
def test_a_damaged_file_never_crashes_the_reader(data):
    draw, refusals = random.Random(5), 0
    for _ in range(300):
        damaged = bytearray(data)
        damaged[draw.randrange(len(data))] = draw.randrange(256)
        try:
            read(bytes(damaged))
        except InputError:
            refusals += 1
    assert refusals > 50


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@SUM(A1)", "'=1"])
def test_text_that_could_be_a_formula_is_written_as_text_and_read_back(name):
    data = csv_bytes(HEAD, [[name, 1, Decimal("-2.50")]])
    assert data.decode().splitlines()[1] == f"'{name},1,-2.50"
    assert read(data)[0]["member"] == name
