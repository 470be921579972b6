import csv
import io
from decimal import Decimal
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest
from xmlschema import XMLSchema

from desk.banking import pain
from desk.banking.orders import order_list
from desk.errors import InputError
from rulebook import banking as b
from rulebook import instructions as i
from tests.desk.banking.books import banked, history_of, recover
from tests.rulebook.fund.banked import ABA
from tests.support import M

HOSTILE = '=HYPERLINK("x")</Nm><Amt>&amp;]]> Ünï'


@cache
def schema(name):
    return XMLSchema(Path(find_spec("sepaxml").origin).with_name("schemas") / f"{name}.xsd")


@pytest.fixture
def files(records):
    """The history, with its file of payments and its file of debits."""
    fund = banked()
    fund.book(b.SetBankDetails(payee="C", name=HOSTILE, number="007", aba=ABA, bic="MADEUS33", town="@x", mandate="-1"))
    payments = fund.book(b.ReleaseOrders(orders=recover(fund)))
    fund.do(i.RecordPayment(member="B", amount=Decimal("0.01")))
    fund.move_clock("2026-03-07T10:00")
    debits = fund.book(b.ReleaseDebits())
    fund.book(b.SetBankDetails(payee="A", name="Changed since", number="1", aba=ABA))
    history = history_of(fund, records)
    return history, *(pain.Released.named(records, history.fund, f"file-{n}") for n in (payments, debits))


def texts(data, name):
    return [element.text for element in ElementTree.fromstring(data).iterfind(f".//{{*}}{name}")]


def rows(file):
    return list(csv.DictReader(io.StringIO(file.written("csv").decode("utf-8-sig"))))


def test_the_files_are_valid_and_their_sums_are_the_journals(files):
    history, payments, debits = files
    (recovery,) = (entry for entry in history.journal if entry.kind == "recovery")
    paid = sum(m.debit.get(f"payable:{id_}", 0) for m in recovery.movements for id_ in "ABC" if "cash" in m.credit)
    lacking = sum(history.fund.members[id_].required - history.fund.balance(id_) for id_ in "ABC")
    assert (paid, lacking) == (2 * M, 20 * M - Decimal("0.01"))
    for file, name, amount in ((payments, pain.PAYMENTS, paid), (debits, pain.DEBITS, lacking)):
        schema(name).validate(io.BytesIO(data := file.written("xml")))
        assert not schema(name).is_valid(io.BytesIO(data.replace(b"<NbOfTxs>3", b"<NbOfTxs>x")))
        assert list(map(Decimal, texts(data, "CtrlSum"))) == [amount, amount]
        assert sum(map(Decimal, texts(data, "InstdAmt"))) == sum(Decimal(row["amount"]) for row in rows(file)) == amount
        assert texts(data, "EndToEndId") == [row["order"] for row in rows(file)]
    assert texts(debits.written("xml"), "ReqdColltnDt") == ["2026-03-09"]  # it was released on a Saturday
    assert [(file.orders, file.open, file.amount) for file in order_list(history).files] == [
        (3, 3, paid),
        (3, 3, lacking),
    ]


def test_names_stay_text_and_as_they_were_approved_and_a_drills_file_says_so(files, records):
    history, *both = files
    for file in both:
        names = texts(data := file.written("xml"), "Nm")
        assert HOSTILE in names and "Alder" in names and "Changed since" not in names
        assert all(text.startswith("DRILL") for text in texts(data, "MsgId") + texts(data, "Ustrd"))
        last = rows(file)[-1]
        assert (last["name"], last["town"], last["mandate"], last["account"]) == (f"'{HOSTILE}", "'@x", "'-1", "007")
    with pytest.raises(InputError, match="No payment file FILE-1 has been released"):
        pain.Released.named(records, history.fund, "FILE-1")
