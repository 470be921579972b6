import pytest

from desk.files import ReadOptions
from desk.files.kinds import BID_COLUMNS, MEMBER_COLUMNS, POSITION_COLUMNS
from desk.risk.columns import MARGIN_POSITION_COLUMNS, STRESS_COLUMNS
from desk.sizing.columns import EXPOSURE_COLUMNS
from tests.desk.files.saving import read, refused


def positions(header, *rows):
    return "\n".join([f"series,multiplier,mark,{header}", *(f"S{n},100,5,{row}" for n, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("quantity,side", ("3,Long", "7,Short")),
        ("quantity,B/S", ("3,B", "7,S")),
        ("quantity,Direction", ("3,buy", "-7,SELL")),
        ("quantity,anything", ("3,Long", "7,Sold")),
        ("quantity,sign", ("3,+", "7,-")),
        ("quantity,Short", ("3,", "7,yes")),
        ("Long Qty,Short Qty", ("3,", "1,8")),
        ("long,short", ("3,-", "0,-7")),
        ("quantity,long,short", ("3,3,0", "-7,0,7")),
        ("quantity,currency,status,unit,fx rate", ("3,USD,Open,contracts,1", "-7,$,,,1.00")),
    ],
)
def test_a_side_is_applied_once(header, rows):
    assert [row["quantity"] for row in read(positions(header, *rows), POSITION_COLUMNS)] == [3, -7]


@pytest.mark.parametrize(
    ("header", "rows", "problem"),
    [
        ("quantity,side", ("-3,Long",), "(side): 'Long' does not go with a quantity of -3"),
        ("quantity,side", ("3,Long", "3,"), "row 3, column E (side): is empty"),
        ("quantity,side", ("3,Cover",), "'Cover' is neither long nor short"),
        ("quantity,short qty", ("3,2",), "'2' is neither long nor short"),
        ("quantity,long,short", ("10,3,7",), "10 is not long less short, which is -4"),
        ("long,short", (",",), "is empty, and so is the short side"),
        ("quantity,Ccy", ("3,EUR",), "(Ccy): 'EUR' is not the fund's currency; give the figures in USD"),
        ("quantity,Devise", ("3,USD", "3,CHF"), "(Devise): 'CHF' is not the fund's currency"),
        ("quantity,Unit", ("3,lots of 10",), "'lots of 10' is a unit that is not applied"),
        ("quantity,Price Factor", ("3,0.01",), "'0.01' would scale the figures"),
        ("quantity,Status", ("3,Open", "3,Closed"), "row 3, column E (Status): 'Closed' says that this row may not"),
        ("quantity,LevelOfDetail", ("3,SUMMARY", "3,LOT"), "has both 'SUMMARY' and 'LOT'"),
    ],
)
def test_what_would_change_a_position_is_refused_by_name(header, rows, problem):
    assert problem in refused(positions(header, *rows), POSITION_COLUMNS)


@pytest.mark.parametrize(
    ("columns", "text", "problem"),
    [
        (BID_COLUMNS, "percent,price,side\n10,5,Receive", "'Receive' may change an amount's sign"),
        (BID_COLUMNS, "percent,price,portfolio\n10,5,P1\n10,5,P2", "has both 'P1' and 'P2'"),
        (BID_COLUMNS, "percent,price,All or none\n10,5,yes", "'yes' cannot be honoured"),
        (BID_COLUMNS, "percent,price,cancelled\n10,5,no\n10,6,yes", "row 3, column C (cancelled)"),
        (MEMBER_COLUMNS, "id,required,currency\nA,5,SEK", "'SEK' is not the fund's currency"),
        (EXPOSURE_COLUMNS, "scenario,member,exposure,units\ns,A,5,millions", "'millions' is a unit"),
        (
            MARGIN_POSITION_COLUMNS,
            "member,kind,underlying,quantity,As of\nM,stock,A,5,2026-02-26\nM,stock,A,6,2026-02-27",
            "this row is also there for '2026-02-26', and would count twice",
        ),
    ],
)
def test_every_reader_heeds_such_columns(columns, text, problem):
    assert problem in refused(text, columns)


def test_a_total_s_empty_side_and_a_note_are_no_faults():
    text = "series,multiplier,mark,quantity,side\nA,1,5,3,Long\nB,1,5,7,Short\nTotal,,,10,\n\nAll figures are final"
    assert [row["quantity"] for row in read(text, POSITION_COLUMNS)] == [3, -7]


def test_a_column_of_fractions_is_read_as_written_and_named():
    def warnings(*changes):
        said = []
        text = "\n".join(["scenario,underlying,price_change", *(f"s{n},*,{c}" for n, c in enumerate(changes))])
        read(text, STRESS_COLUMNS, options=ReadOptions(warn=said.append))
        return said

    assert "-0.2 is read as -0.2%; if the column holds fractions, write -20%" in warnings("-0.2", "0.15")[0]
    assert warnings("-0.2%", "0.15%") == warnings("-20", "0.5") == []
