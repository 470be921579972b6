from datetime import timedelta

import pytest

from desk.drills.format import parse_time
from desk.queries.alerts import standing
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.revisions import Revision
from tests.rulebook.fund.banked import alerts, overdue
from tests.rulebook.fund.stepped import SteppedFund, called
from tests.support import M

BEFORE = Revision.STAGES_ARE_STEPS


def pay(fund, member, millions, **more):
    return fund.send(i.RecordPayment(member=member, amount=millions * M, **more))


def reverse(fund, receipt):
    fund.book(i.Reverse(entry=receipt.entry, reason="wrong"))
    fund.step(None)


def asking(fund):
    told = standing(fund.state, [notice for notice in fund.notices if notice.member is None])
    return [notice.facts["member"] for notice in told if "Debit its bank account" in notice.text]


def test_a_reversed_payment_is_flagged_for_its_own_member_and_amount_alone():
    fund = called()
    paid = pay(fund, "B", 4)
    reverse(overdue(fund), paid)
    assert alerts(fund, "debit-instruction")[5:] == [("B", "4000000.00")]
    assert [len(fund.told(member, "missed-call")) for member in "ABC"] == [1, 2, 1]
    assert fund.state.overdue("B") == 6 * M and fund.state.overdue("A") == 10 * M


def test_an_earlier_revision_flagged_everyone_again():
    fund = called(revision=BEFORE)
    paid = pay(fund, "B", 6)
    reverse(overdue(fund), paid)
    assert len(alerts(fund, "debit-instruction")) == 9 and not fund.told("B", "payment-booked")


def test_whatever_meets_an_overdue_call_withdraws_its_debit_instruction():
    fund = overdue(called())
    assert asking(fund) == list("ABCYZ")
    pay(fund, "A", 10)
    pay(fund, "B", 2)
    assert "$4,000,000.00 is still overdue, and only that may be debited" in fund.notices[-1].text
    assert asking(fund) == list("CYZ")
    fund.book(i.RecordRecovery(case="X", amount=25 * M, cross_guaranty=True))
    assert [member for member, _ in alerts(fund, "debit-withdrawn")] == list("ABBCYZ")
    assert asking(fund) == []


@pytest.mark.parametrize(
    ("dated", "in_time"),
    [
        ({"value_date": "2026-06-02"}, True),
        ({"value_date": "2026-06-03"}, False),
        ({"value_date": "2026-06-04"}, False),
        ({"received_at": parse_time("2026-06-03T09:00")}, True),
        ({"value_date": "2026-06-02", "received_at": parse_time("2026-06-03T09:01")}, False),
        ({}, False),
    ],
)
def test_a_wire_that_reached_the_bank_in_time_was_paid_in_time(dated, in_time):
    fund = overdue(called(), "2026-06-05T10:00")
    receipt = pay(fund, "A", 10, **dated)
    (notice,) = fund.told("A", "payment-booked")
    assert ("in time" in notice, "in time" in receipt.text) == (in_time, in_time)
    assert f"booked, as journal entry {receipt.entry}" in notice and "A" not in asking(fund)


@pytest.mark.parametrize(("minutes", "closed"), [((10, 60), "met"), ((61, 10), "met late"), ((10, None), "met late")])
def test_a_margin_call_whose_wires_all_came_in_time_was_not_missed(minutes, closed):
    fund = SteppedFund()
    start = fund.send(u.IssueMarginCall(member="A", amount=2 * M)).at
    fund.send(i.MoveClock(to=start + timedelta(hours=3)))
    assert list(fund.state.proposals) == ["suspension-1"]
    for number, after in enumerate(minutes):
        when = after and start + timedelta(minutes=after)
        last = fund.send(u.PayMarginCall(call=1, amount=M, reference=f"w{number}", received_at=when))
    assert fund.state.margin_calls[0].closed == closed
    assert bool(fund.state.proposals) == bool(fund.state.cases) == (closed == "met late")
    reverse(fund, last)
    assert fund.state.margin_calls[0].standing == "missed" and len(fund.state.proposals) == 1


@pytest.mark.parametrize(("revision", "millions"), [(Revision.A_CALL_COUNTS_ONCE, 14), (BEFORE, 18)])
def test_a_call_that_an_overpayment_had_met_counts_once(revision, millions):
    fund = called(revision=revision)
    paid = pay(fund, "A", 15)
    fund.book(i.RecordLoss(default="X", amount=10 * M))
    reverse(fund, paid)
    assert (fund.state.members["A"].called, fund.state.owed("A")) == (millions * M, 14 * M)


def test_a_call_that_a_credit_had_met_counts_once():
    fund = called()
    reverse(fund, fund.book(i.RecordRecovery(case="X", amount=5 * M, cross_guaranty=True)))
    assert fund.state.members["A"].called == fund.state.owed("A") == 10 * M
    assert fund.state.covered == ()


def test_what_was_withdrawn_of_a_reversed_overpayment_is_a_new_call():
    fund = called()
    pay(fund, "A", 14, reference="stands")
    fund.book(i.RecordLoss(default="X", amount=10 * M))
    paid = pay(fund, "A", 3)
    fund.book(u.WithdrawSurplus(member="A", amount=3 * M))
    reverse(fund, paid)
    assert (fund.state.members["A"].called, fund.state.owed("A")) == (17 * M, 3 * M)
