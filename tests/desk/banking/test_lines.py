import pytest

from desk.banking.lines import MOST_LINES
from desk.banking.reading import read_lines
from desk.errors import InputError
from desk.files import ReadOptions, Upload
from tests.desk.files.saving import workbook


def read(data):
    return read_lines(Upload("bank", data.encode() if isinstance(data, str) else data), ReadOptions())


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
        ("reference,amount,d/c\nw1,5,maybe\n", "neither credit nor debit"),
        ("reference,credit,debit\nw1,5,5\n", "both a credit and a debit"),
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
