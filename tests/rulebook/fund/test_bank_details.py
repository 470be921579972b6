import re

import pytest
from stdnum import numdb

from rulebook import banking as b
from rulebook import upkeep as u
from rulebook.bank_numbers import IBAN_LENGTHS
from rulebook.revisions import Revision
from tests.rulebook.fund.banked import ABA, IBAN
from tests.rulebook.fund.stepped import SteppedFund


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"iban": "XX"}, "XX is no IBAN"),
        ({"iban": IBAN.replace("0532", "5032")}, "check digits"),
        ({"iban": IBAN[:-1]}, "has 21 characters"),
        ({"number": "1", "aba": "123456789"}, "is no ABA routing number"),
        ({"number": "1", "aba": "１２３４５６７８０"}, "is no ABA routing number"),
        ({"number": "1", "bic": "BANK"}, "is no BIC"),
        ({"number": "=1+1", "aba": ABA}, "is no account number"),
        ({"number": "1"}, "give either an IBAN"),
        ({"number": "1", "iban": IBAN}, "give either an IBAN"),
        ({"iban": IBAN, "country": "USA"}, "is no country code"),
        ({"iban": IBAN, "town": "x" * 36}, "longer than the 35"),
        ({"iban": IBAN, "payee": "Q"}, "not a member"),
    ],
)
def test_wrong_details_are_refused(given, fault):
    receipt = SteppedFund().send(b.SetBankDetails(**{"payee": "A", "name": "Alder"} | given))
    assert receipt.status == "refused" and fault in receipt.text


def test_details_count_only_once_approved_and_only_their_member_is_told():
    fund = SteppedFund()
    proposed = fund.send(b.SetBankDetails(payee="A", name="Alder", iban=IBAN.lower()))
    assert fund.state.banking.payees == {} and fund.notices == []
    fund.approve(proposed)
    assert fund.state.banking.payees["A"].iban == IBAN.replace(" ", "")
    assert [notice.member for notice in fund.notices] == ["A"]
    assert "already on record for A" in fund.send(b.SetBankDetails(payee="B", name="Birch", iban=IBAN)).warnings[0]


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("IBAN XX", "refused"),
        (f"Made-up Bank, iban: {IBAN} BIC MADEDEFF", "accepted"),
        (f"Made-up Bank {IBAN.replace('89', '98')}", "refused"),
        (f"IBAN {IBAN}, or IBAN {IBAN[:-1]}1", "refused"),
        (f"ABA routing no. {ABA} account 12345", "accepted"),
        ("Routing: 1234-5678-9", "refused"),
        ("ABA Bank, account 12345", "accepted"),
    ],
)
def test_the_numbers_in_the_account_for_calls_are_checked(text, status):
    assert SteppedFund().send(u.SetPayTo(account=text)).status == status
    assert SteppedFund(revision=Revision.STAGES_ARE_STEPS).send(u.SetPayTo(account=text)).status == "accepted"


def test_the_lengths_of_ibans_are_the_librarys():
    known = {each[1]: 4 + sum(map(int, re.findall(r"\d+", each[3]["bban"]))) for each in numdb.get("iban").prefixes}
    assert known == IBAN_LENGTHS
