"""Made-up statements in the shapes that banks give them. `expected.json` says what each one tries."""

import json
from copy import deepcopy
from decimal import Decimal
from pathlib import Path

import pytest

from rulebook import instructions as i
from tests.desk.banking.desk import book, paid
from tests.rulebook.fund.stepped import SteppedFund
from tests.support import PLAIN, M

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.fixture(scope="module")
def called():
    fund = SteppedFund(members=[PLAIN[0].but(id=id_, name=f"Member {id_}") for id_ in "ABCDE"])
    fund.suspend("D")
    fund.book(i.RecordLoss(default="D", amount=fund.state.balance("D") + 20 * M))
    return fund


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_books_what_the_bank_received_and_books_it_once(called, name):
    fund, data = deepcopy(called), (SAMPLES / name).read_bytes()
    book(fund, data)
    assert paid(fund) == {member: Decimal(amount) for member, amount in EXPECTED[name]["paid"].items()}
    assert "booked" not in book(fund, data).totals
