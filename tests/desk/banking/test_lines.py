import pytest

from desk.banking.lines import MOST_LINES, Line, tidy
from desk.errors import InputError
from tests.desk.banking.desk import read
from tests.desk.files.saving import workbook


@pytest.mark.parametrize(
    "data",
    [
        "Reference,Amount,Description\n007,1250.50,CALL-1-A\n008,-30,Fee\n",
        'Date,Bank Ref,Narrative,Debit,Credit,Balance\n3/4/26,007,CALL-1-A,,"1,250.50",9\n3/4/26,008,Fee,30,,8\n',
        "IMAD;Amount;Cr/Dr;Currency;Memo\n007;1.250,50;CR;usd;CALL-1-A\n008;30,00;DR;USD;Fee\n",
        "Ref,Type,Amount,Details\n007,Incoming wire,1250.50,CALL-1-A\n008,WIRE_OUT,30,Fee\n",
        workbook(
            [["reference", "paid in", "paid out", "details"], ["007", 1250.5, "", "CALL-1-A"], ["008", "", 30, "Fee"]]
        ),
    ],
    ids=["signed", "two columns", "indicator", "type", "workbook"],
)
def test_money_out_is_told_from_money_in_however_the_bank_marks_it(data):
    found = [(line.row, line.reference, str(line.amount), line.details) for line in read(data)]
    assert found == [(2, "007", "1250.50", "CALL-1-A"), (3, "008", "-30.00", "Fee")]


def test_a_title_and_balances_are_no_lines():
    text = "A bank\n\nRef,Details,Credit,Balance\n,Opening balance,,5\nw1,CALL-1-A,7,12\n,Closing balance,,12\n"
    assert [(line.row, line.amount) for line in read(text)] == [(5, 7)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("reference,details\nw1,x\n", "no column 'amount'"),
        ("reference,amount,currency\nw1,5,EUR\n", r"row 2, column C \(currency\): the line is in EUR"),
        ("reference,amount (EUR)\nw1,5\n", "names another currency"),
        ("reference,amount,units\nw1,5,thousands\n", "a unit that is not applied"),
        ("reference,amount\nw1,1,250.50\n", "may have split it in two"),
        ("reference,credit,debit\nw1,5,5\n", "both a credit and a debit"),
        (f"ref,amount,balance\nw1,{'9' * 18},-{'9' * 18}\n", "more digits"),
        ("reference,amount\nw1,five\n", "row 2, column B"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_the_limit_on_lines_holds_at_its_edge():
    text = "reference,amount\n" + "".join(f"w{n},1\n" for n in range(MOST_LINES))
    assert len(read(text)) == MOST_LINES
    with pytest.raises(InputError, match="2,000"):
        read(text + "one more,1\n")


def certain(text, layouts=()):
    """Each line's amount if the file shows it beyond doubt, or else what holds it back."""
    return [int(n.amount) if n.is_certain else "?" if n.doubts else n.status for n in read(text, layouts)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("amount,ref,Status\n1,a,BOOK\n2,b,DECLINED\n3,c,PDNG\n4,d,Odd\n5,e,\n", [1, "void", "pending", "?", "?"]),
        ("amount,ref,Stage\n1,a,Completed\n2,b,RJCT\n", [1, "void"]),
        ("amount,ref,Wire Status\n1,a,\n2,b,Pending\n", [1, "pending"]),
        ("amount,ref,pending\n1,a,false\n2,b,true\n", [1, "pending"]),
        ("amount,details\n1,PENDING wire\n", ["?"]),
        ("amount,ref,status\nsoon,a,pending\n2,b,posted\n", [2]),
        ("Pending\namount,ref\n1,a\nPosted\namount,ref\n2,b\n", ["pending", 2]),
    ],
)
def test_only_a_status_that_is_understood_shows_money_received(text, expected):
    assert certain(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("amount,CdtDbtInd,ref\n1,CRDT,a\n2,DBIT,b\n3,maybe,c\n4,,d\n", [1, -2, "?", "?"]),
        ("amount,Kz,ref\n1,H,a\n2,S,b\n", [1, -2]),
        ("amount,,ref\n1,D,a\n", [-1]),
        ("amount,Suunta,ref\n1,Pano,a\n2,Otto,b\n", ["?", "?"]),
        ("amount,Suunta,ref\n1,Pano,a\n-2,Otto,b\n", [1, -2]),
        ("amount,Kz,ref\n1,S,a\n-2,S,b\n", ["?", -2]),
        ("amount,type,ref\n1,Wire,a\n2,Payment,b\n", [1, "?"]),
        ("amount,type,d/c,ref\n1,Direct debit,C,a\n", [1]),
        ("amount,ref\n1.00 CR,a\n2.00DR,b\n3.00-,c\n(4.00),d\n", [1, -2, -3, -4]),
    ],
)
def test_only_a_direction_that_is_understood_shows_money_received(text, expected):
    assert certain(text) == expected


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Opening balance,,10\na,5,15\nb,3,12\n", [5, -3]),
        ("a,5,15\nb,3,12\n", ["?", -3]),
        ("b,-3,12\na,5,15\n", [-3, 5]),
        ("b,-3,12\nc,1,13\na,5,15\n", [-3, 1, 5]),
        ("a,5,15\nb,4,\nc,1,20\nd,2,\n", [5, 4, 1, "?"]),
        ("a,5,15\nb,3,19\n", ["?", "?"]),
        ("Opening balance,,10\na,5,\nClosing balance,,16\n", ["?"]),
        ("a,5,\nb,3,\nTotal,8,\n", [5, 3]),
        ("a,5,\nb,3,\nTotal,9,\n", ["?", "?"]),
    ],
)
def test_balances_and_totals_must_add_up_and_settle_directions(rows, expected):
    assert certain(f"details,amount,balance\n{rows}") == expected


def test_a_fee_is_taken_off_only_where_the_balance_shows_it():
    assert certain("ref,amount,fee,balance\na,5,0,5\nb,10,1,14\n") == [5, 9]
    assert certain("ref,amount,fee\nb,10,1\n") == ["?"]


def test_ordinary_statements_pass_the_checks_that_were_made_for_positions():
    text = "Date,Details,Description,Amount,Exchange rate\n2026-03-02,x,CALL-1-A,5,\n2026-03-03,x,CALL-1-A,6,\n"
    lines = read(f"{text}2026-03-03,x,Sent,-7,0.92\n")
    assert [(line.details, line.amount) for line in lines[:2]] == [("x / CALL-1-A", 5), ("x / CALL-1-A", 6)]


def test_dates_that_could_be_either_way_round_are_left_unread_with_a_warning():
    text, heard = "Value date,Amount\n03/04/2026,5\n", []
    assert read(text, warn=heard.append)[0].value_date is None and "--dates" in heard[0]
    assert str(read(text, dates="dmy")[0].value_date) == "2026-04-03"


def test_a_text_that_is_cut_at_a_space_comes_back_from_its_form_unchanged():
    line = Line(row=2, amount=1).but(details=tidy("word " * 200))
    assert Line.model_validate_json(line.model_dump_json()) == line
