"""Payment orders from the entry that makes them, through their file, to the bank's answer."""

import pytest

from rulebook import banking as b
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.closeout import ReturnSurplus
from rulebook.fund import orders
from rulebook.revisions import NEWEST, Revision
from tests.rulebook.fund.banked import ABA, alerts, banked, overdue, recovered
from tests.rulebook.fund.stepped import SteppedFund
from tests.support import ONE, M


def statuses(fund):
    events, undone = orders.events_in(fund.journal), fund.state.reversed
    return {o.id: o.status for entry in fund.journal for o in orders.made_by(entry, events, undone)}


def release(*ids):
    return b.ReleaseOrders(orders=ids)


def refusal(fund, instruction):
    receipt = fund.send(instruction, key=f"again-{len(fund.used)}")
    assert receipt.status == "refused"
    return receipt.text


def test_each_way_of_paying_a_member_makes_orders_that_total_the_cash_that_left():
    fund, recovery = recovered()
    fund.send(i.RecordPayment(member="A", amount=12 * M))
    withdrawal = fund.book(u.WithdrawSurplus(member="A", amount=M)).entry
    fund.suspend("Y", accounts=[{"id": "clients", "type": "customer", "collateral": 5 * M}])
    fund.book(i.RecordLoss(default="Y", amount=M))
    surplus = fund.book(ReturnSurplus(default="Y", accounts=("clients",), to="The trustee")).entry
    paying = {entry.number: entry for entry in fund.journal if entry.pays}
    assert {number: sorted(entry.pays) for number, entry in paying.items()} == {
        recovery: list("ABCYZ"),
        withdrawal: ["A"],
        surplus: ["Y/clients"],
    }
    for entry in paying.values():
        assert sum(entry.pays.values()) == sum(movement.credit.get("cash", 0) for movement in entry.movements)
    fund.book(b.SetBankDetails(payee="Y/clients", name="The trustee", number="9", aba=ABA))
    assert "the surplus of Y/clients" in fund.told("Y", "bank-details")[0]
    fund.book(release(f"PAY-{surplus}-1"))


def test_a_reversed_payment_and_an_entry_of_an_earlier_release_make_no_order():
    fund = SteppedFund(revision=Revision.STAGES_ARE_STEPS)
    fund.send(i.RecordPayment(member="A", amount=3 * M))
    earlier = fund.book(u.WithdrawSurplus(member="A", amount=M)).entry
    fund.revision = NEWEST
    fund.book(i.Reverse(entry=fund.send(i.RecordPayment(member="B", amount=M)).entry, reason="not B's"))
    later = fund.book(u.WithdrawSurplus(member="A", amount=2 * M)).entry
    assert statuses(fund) == {f"PAY-{later}-1": "due"}
    assert "pays" not in fund.entry(earlier).model_dump()


def test_two_people_release_an_order_once_and_a_return_makes_a_new_one():
    fund, entry = recovered()
    first, second, size = f"PAY-{entry}-1", f"PAY-{entry}-2", len(fund.state.model_dump_json(exclude={"counts"}))
    proposed = fund.send(release(first, second))
    assert fund.approve(proposed, by=ONE).status == "refused"
    file = f"FILE-{fund.approve(proposed).entry}"
    assert "account of Alder that ends in 3000" in fund.told("A", "order-sent")[0]
    assert f"has been sent already (its file is {file})" in refusal(fund, release(first))
    assert "is for $1,000,000.00, and not $5.00" in refusal(fund, b.SettleOrder(order=first, amount=5))
    fund.send(b.SettleOrder(order=first, amount=M, reference="w1"))
    assert "settled already" in refusal(fund, b.SettleOrder(order=first, amount=M))
    fund.book(b.ReturnOrder(order=first, reason="account closed"))
    assert "a new order has taken its place" in refusal(fund, release(first))
    fund.book(release(f"{first}R1"))
    fund.send(b.SettleOrder(order=file, amount=600_000))
    assert list(statuses(fund).values())[:4] == ["returned", "sent", "settled", "due"]
    assert len(fund.state.model_dump_json(exclude={"counts"})) == size


def test_a_reversal_cancels_orders_that_are_due_and_waits_for_those_that_have_gone():
    fund, entry = recovered()
    fund.book(release(first := f"PAY-{entry}-1"))
    undo = i.Reverse(entry=entry, reason="wrong case")
    assert f"the bank already has {first}" in refusal(fund, undo)
    settled = fund.send(b.SettleOrder(order=first, amount=M)).entry
    assert f"the bank already has {first}" in refusal(fund, undo)
    fund.book(i.Reverse(entry=settled, reason="another wire"))
    assert statuses(fund)[first] == "sent"
    fund.book(b.ReturnOrder(order=first, reason="recalled"))
    waiting = fund.send(release(f"PAY-{entry}-2"))
    fund.book(undo)
    assert "was cancelled" in fund.approve(waiting).text
    assert sorted(set(statuses(fund).values())) == ["cancelled", "returned"]


def test_a_file_needs_each_payees_details_and_a_change_of_them_voids_its_figures():
    fund, entry = recovered()
    assert "no bank details are on record for Y" in refusal(fund, release(f"PAY-{entry}-4"))
    assert "there is no order or file PAY-1-1" in refusal(fund, release("PAY-1-1"))
    proposed = fund.send(release(f"PAY-{entry}-1"))
    fund.book(b.SetBankDetails(payee="A", name="Alder", number="666", aba=ABA))
    assert "account of Alder that ends in 666" in fund.told("A", "bank-details")[1]
    stale = fund.approve(proposed)
    assert stale.status == "refused" and "changed in the last 7 days" in stale.text


def test_a_member_is_in_one_debit_at_a_time_until_the_bank_has_answered():
    fund = banked()
    assert "no member can be debited" in refusal(fund, b.ReleaseDebits())
    proposed = overdue(fund).send(b.ReleaseDebits())
    assert "leaves out overdue calls of Y, Z" in proposed.warnings[0]
    a, b_, c = (f"DEBIT-{file}-{n}" for file in [fund.approve(proposed).entry] for n in (1, 2, 3))
    assert f"being debited by {a}" in refusal(fund, b.ReleaseDebits(members=("A",)))
    assert "is not booked" in refusal(fund, b.SettleOrder(order=a, amount=10 * M))
    assert not fund.send(i.RecordPayment(member="A", amount=10 * M, debit=a)).warnings
    fund.send(i.RecordPayment(member="B", amount=6 * M))
    assert f"{b_} is already at the bank" in fund.notices[-1].text
    fund.send(b.SettleOrder(order=b_, amount=6 * M))
    fund.book(b.ReturnOrder(order=c, reason="no funds"))
    assert (fund.state.banking.debits, alerts(fund, "debit-failed")) == ({}, [("C", None)])
    fund.book(b.ReleaseDebits())
    assert list(fund.state.banking.debits) == ["C"]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("/EREF/pay 12 3r1/ FILE-9-ab", ["PAY-12-3R1"]),
        ("DEBIT-9-1 CALL-1-A debit-9-1", ["DEBIT-9-1"]),
        ("FILE-9-0123456789ab", ["FILE-9"]),
        ("REPAY 12 3, PROFILE 9", []),
    ],
)
def test_an_order_is_found_as_a_bank_passes_it_on(text, found):
    assert orders.quoted_in(text) == found
