"""Paying out and reconciling by command, against a real server and worker."""

import pytest

from desk.errors import InputError
from tests.desk.cli.test_fund_changes import opened, shell, worker  # noqa: F401
from tests.rulebook.fund.banked import ABA, IBAN


@pytest.mark.long
def test_a_surplus_is_paid_out_and_an_overdue_call_is_collected(opened, tmp_path):  # noqa: F811
    def run(line, **more):
        return " ".join(opened.run(line, **more).split())

    run("pay A 500 --reference w1")
    entry = opened.book("fund withdraw A 500")["entry"]
    opened.book("fund adjust B --amount 70 --reason merger")
    run("clock 2026-03-03T10:00")
    assert "no bank details are on record for A" in run("orders list")
    with pytest.raises(InputError, match="No payment order is ready"):
        run("orders release")
    assert "XX is no IBAN" in run("bank-details A --name Alder --iban XX", status=1)
    opened.book(f"house-bank --name House --number 1 --aba {ABA}")
    opened.book(f"bank-details A --name Alder --iban '{IBAN}'")
    opened.book(f"bank-details B --name Birch --number 2 --aba {ABA}")
    payments, debits = opened.book("orders release")["entry"], opened.book("orders debit")["entry"]
    run(f"orders file FILE-{payments} -o pay.xml")
    run(f"orders file FILE-{debits} -o debit.csv")
    assert "pain.001" in (tmp_path / "pay.xml").read_text() and "collect" in (tmp_path / "debit.csv").read_text()
    assert "sent to the bank: 1, for $500.00" in run("orders list")
    rows = f"2026-03-02,w1,500,A\n2026-03-03,w2,-500,PAY-{entry}-1\n2026-03-03,w3,70,DEBIT-{debits}-1\n"
    (tmp_path / "bank.csv").write_text(f"Date,Reference,Amount,Details\n{rows}")
    assert "Only on the statement" in run("reconcile bank.csv", status=1)
    assert "Booked: 2" in run("bank-statement bank.csv --book")
    assert "No payment order is due or at the bank" in run("orders list")
    assert "No longer stands: B did not pay" in run("notices")
    assert "paid late" in run("reconcile")
    assert "Lines matched: 3. Unmatched: 0." in run("reconcile bank.csv")
