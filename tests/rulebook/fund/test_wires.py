import lzma

import pytest

from records.store import Records
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.closeout import RecordCost
from rulebook.fund import wires
from rulebook.revisions import NEWEST, Revision
from tests.rulebook.fund.stepped import SteppedFund, called, form_key
from tests.support import ROOT, M


def payment(reference="wire 0412", amount=M, member="A"):
    return i.RecordPayment(member=member, amount=amount, reference=reference)


@pytest.mark.parametrize("first_key", [None, f"{wires.FORM_KEY}first", "chosen"])
@pytest.mark.parametrize("again", ["WIRE 0412", "wire0412", "Wire\u00a0 04 12", "ｗｉｒｅ 0412\u200b"])
def test_a_wire_is_booked_once_whatever_its_route_case_or_spacing(first_key, again):
    fund = called()
    first = fund.send(payment(), first_key)
    for key in (None, form_key()):
        repeat = fund.send(payment(again), key)
        assert (repeat.status, repeat.entry) == ("repeated", first.entry)
        assert f"entry {first.entry} (Payment by A: wire 0412; $1,000,000.00; recorded by operator-1" in repeat.text
    assert fund.state.owed("A") == 9 * M


def test_two_operators_in_one_step_book_it_once():
    fund = called()
    answers = fund.step(fund.message(payment(), form_key()), fund.message(payment("WIRE 0412"), form_key()))
    assert ([answer.status for answer in answers], fund.state.owed("A")) == (["accepted", "repeated"], 9 * M)


def test_a_callers_own_key_books_a_second_payment_with_a_warning():
    fund = called()
    fund.send(payment())
    second = fund.send(payment(), "wire:0123456789abcdef")
    assert (second.status, fund.state.owed("A")) == ("accepted", 8 * M)
    assert [caution.fact for caution in second.cautions] == ["same-reference"]


def test_a_reversal_frees_the_wire_unless_another_booking_of_it_stands():
    fund = called()
    first, second = fund.send(payment(), form_key()), fund.send(payment(), "chosen")
    fund.book(i.Reverse(entry=second.entry, reason="twice"))
    assert fund.send(payment()).entry == first.entry
    fund.book(i.Reverse(entry=first.entry, reason="wrong"))
    again = fund.send(payment())
    assert (again.status, again.warnings, fund.state.owed("A")) == ("accepted", (), 9 * M)


@pytest.mark.parametrize(
    ("second", "doubts"),
    [
        (payment(amount=M + 1), ["same-reference"]),
        (payment(member="B"), ["same-reference"]),
        (payment("wire-0412"), ["same-reference"]),
        (payment("other"), ["same-amount-today"]),
        (payment(""), ["same-amount-today"]),
        (payment("other", member="B"), []),
    ],
)
def test_a_near_repeat_is_booked_and_warned_of(second, doubts):
    fund = called()
    fund.send(payment())
    receipt = fund.send(second)
    assert (receipt.status, [caution.fact for caution in receipt.cautions]) == ("accepted", doubts)


@pytest.mark.parametrize(
    ("day", "revision", "doubts"),
    [
        (3, NEWEST, ["same-amount-lately"]),
        (9, NEWEST, ["same-amount-lately"]),
        (10, NEWEST, []),
        (3, Revision(Revision.EQUAL_PAYMENTS_OF_A_WEEK - 1), []),
    ],
)
def test_the_same_amount_is_a_near_repeat_for_a_week(day, revision, doubts):
    fund = called(revision=revision)
    fund.send(payment())
    fund.send(i.MoveClock(to=f"2026-06-{day:02}T00:00:00-05:00"))
    assert [caution.fact for caution in fund.send(payment("other")).cautions] == doubts


def test_a_margin_payment_is_the_same_wire_even_once_its_call_is_met_or_as_a_payment_to_the_fund():
    fund = called()
    fund.send(u.IssueMarginCall(member="A", amount=M))
    first = fund.send(u.PayMarginCall(call=1, amount=M, reference="Wire 0412"))
    for again in (u.PayMarginCall(call=1, amount=M, reference="WIRE0412"), payment()):
        assert (fund.send(again).status, fund.journal[-1].number) == ("repeated", first.entry)


def test_a_defaulters_funds_and_a_repayment_are_booked_once():
    fund = SteppedFund()
    fund.suspend("X", margin=M)
    fund.book(i.Borrow(borrowing="repo", amount=5 * M, purpose="bank-failure"))
    for model, about in ((i.RecordMargin, {"default": "X"}), (i.Repay, {"borrowing": "repo"})):
        answers = [fund.send(model(amount=2 * M, reference=text, **about), form_key()) for text in ("w 1", "W1")]
        assert [answer.status for answer in answers] == ["accepted", "repeated"]
    assert (fund.state.account("margin", "X"), fund.state.borrowings["repo"].outstanding) == (3 * M, 3 * M)
    assert "same amount was already booked today" in fund.send(i.RecordMargin(default="X", amount=M)).warnings[0]


def test_a_cost_that_two_operators_book_is_warned_of():
    fund = SteppedFund()
    fund.suspend("X")
    first, second = (fund.send(RecordCost(default="X", amount=M, reason=why), form_key()) for why in ("Fee", "fees"))
    assert (first.status, first.warnings, second.status) == ("accepted", (), "accepted")
    assert f"already booked today, as entry {first.entry}" in second.warnings[0]


def test_a_recovery_that_two_operators_proposed_is_booked_once():
    fund, recovery = called(), i.RecordRecovery(case="X", amount=M, reference="estate 1")
    first, second = fund.send(recovery, form_key()), fund.send(recovery, form_key())
    assert fund.approve(first).status == "accepted"
    refusal = fund.approve(second)
    assert refusal.status == "refused" and refusal.text.endswith("reject recovery-2")
    assert (fund.send(recovery).status, fund.state.cases["X"].claims.total) == ("repeated", 24 * M)


def test_an_earlier_revision_books_it_twice_and_its_wires_are_known_after_the_upgrade():
    fund = called(revision=Revision(Revision.SLIPS_ARE_CAUGHT - 1))
    assert [fund.send(payment(), form_key()).status for _ in range(2)] == ["accepted"] * 2
    fund.revision = NEWEST
    assert (fund.send(payment("WIRE 0412")).status, fund.state.owed("A")) == ("repeated", 8 * M)


def test_the_state_does_not_grow_with_the_wires():
    fund, sizes = called(), []
    for n in range(10, 60):
        fund.send(payment(f"wire {n}", 1))
        sizes.append(len(fund.whole.model_dump_json()))
    assert max(sizes) - min(sizes) < 5
    assert max(len(value.split()) for value in fund.used.values()) == 5


def test_each_wire_of_the_first_release_is_read_from_its_entry(tmp_path):
    stored = ROOT / "tests/released/1-more/every-instruction.db.xz"
    (tmp_path / "old.db").write_bytes(lzma.decompress(stored.read_bytes()))
    records = Records(tmp_path / "old.db")
    (id_, *_) = (each for each in records.fund_ids() if records.fund(each).margin_calls)
    fund, journal = records.fund(id_), records.journal(id_)
    receipts = [r for r in records.receipts(id_, status="accepted") if "reference" in r.instruction]
    records.close()
    assert {receipt.kind for receipt in receipts} >= {"record-payment", "pay-margin-call"}
    for receipt in receipts:
        sent = SteppedFund.message(None, receipt.instruction, "key").instruction
        assert wires.booked_in(journal[receipt.entry - 1]) == wires.told_by(fund, sent)
    for kind, cause in (("payment", "Payment by {}: a: b"), ("margin-payment", "Payment by {} on margin call 1: a: b")):
        entry = next(entry for entry in journal if entry.kind == kind)
        assert wires.booked_in(entry.but(cause=cause.format(wires.booked_in(entry).party))).reference == "a: b"
