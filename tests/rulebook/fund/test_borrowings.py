"""What a borrowing may pledge, and its charge. The fund holds $260m."""

from decimal import Decimal

import pytest

from rulebook import instructions as i
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.support import TWO, M


def borrowing(name, amount, **more):
    return i.Borrow(borrowing=name, amount=amount, purpose="bank-failure", **more)


def test_borrowings_pledge_what_is_on_deposit_to_the_cent_and_no_more():
    fund = PureFund()
    fund.do(borrowing("first", 100 * M, assets=200 * M))
    assert "only $60,000,000.00 is free" in fund.refusal(borrowing("second", 60 * M + Decimal("0.01")))
    fund.do(borrowing("second", 60 * M))


def test_a_repayment_frees_its_share_of_the_pledge():
    fund = PureFund()
    fund.do(borrowing("first", 130 * M, assets=260 * M))
    fund.do(i.Repay(borrowing="first", amount=10 * M))
    assert "only $20,000,000.00 is free" in fund.refusal(borrowing("second", 21 * M))


def test_of_two_waiting_borrowings_that_pledge_the_same_assets_only_one_is_approved():
    fund = PureFund()
    first, second = (fund.send(borrowing(name, 200 * M)) for name in ("first", "second"))
    assert (fund.approve(first).status, fund.approve(second).status) == ("accepted", "refused")


def test_the_first_revision_still_takes_both():
    fund = PureFund(revision=Revision.FIRST_RELEASE)
    for name in ("first", "second"):
        fund.do(borrowing(name, 200 * M))
    assert len(fund.state.borrowings) == 2


REPO = i.Borrow(borrowing="repo", amount=5 * M, purpose="default", default="X")
BEFORE = Revision.WARN_OF_ALL_THAT_THE_BAR_CATCHES


def house(amount, **more):
    return i.Election(amount=amount, stockholder_approval="minute 12", **more)


def shown(fund):
    return {str(label): str(value) for label, value in fund.proposals[-1].figures.lines}


def after_a_default(**more):
    """X's loss has opened a period through 17 June, and $5m is borrowed for it until 2 July."""
    fund = PureFund(**more)
    fund.default("X", 60 * M)
    fund.do(REPO)
    return fund


def test_the_officer_is_recorded_and_a_borrowing_without_one_is_warned_of():
    fund = PureFund()
    assert fund.do(borrowing("named", M, authority="chief-operating-officer")).warnings == ()
    assert shown(fund)["Authorised by"] == "the Chief Operating Officer"
    assert fund.journal[-1].detail["after"]["authority"] == "chief-operating-officer"
    assert "No authorising officer" in fund.do(borrowing("unnamed", M)).warnings[0]
    assert PureFund(revision=BEFORE).do(borrowing("unnamed", M)).warnings == ()


def test_a_borrowing_that_is_charged_early_beats_the_bar():
    fund = after_a_default()
    charge = fund.charge(fund.do(i.ChargeBorrowing(borrowing="repo")))
    assert (charge.proportionate["A"], charge.uncovered, charge.capped) == (2 * M, 0, True)
    assert "2026-07-02" in shown(fund)["Charged early, although it may be repaid until"]
    fund.wait(days=31)
    assert fund.told(None, "borrowing-matured") == []


def test_one_that_is_left_to_its_thirtieth_day_is_uncovered():
    fund = after_a_default()
    fund.wait(days=31)
    (proposal,) = fund.state.proposals.values()
    approved = fund.send(i.Approve(proposal=proposal.id, figures=proposal.fingerprint), TWO)
    assert (fund.charge(approved).proportionate, fund.charge(approved).uncovered) == ({}, 5 * M)


def test_an_earlier_revision_refuses_the_early_charge_and_the_election():
    fund = after_a_default(revision=BEFORE)
    fund.do(borrowing("bank", M))
    assert "cannot be charged before" in fund.refusal(i.ChargeBorrowing(borrowing="repo"))
    assert "bank" in fund.refusal(i.ElectHouseMoney(default="bank", election=house(M)))


def test_an_early_charge_before_the_first_loss_joins_that_loss():
    fund = PureFund()
    fund.suspend("X")
    fund.do(REPO)
    assert "Nobody is charged for borrowing repo yet" in fund.do(i.ChargeBorrowing(borrowing="repo")).warnings[0]
    assert fund.charge(fund.do(i.RecordLoss(default="X", amount=10 * M))).proportionate["A"] == 2 * M


@pytest.mark.parametrize(("elected", "paid"), [(4, 4), (9, 5)])
def test_an_election_with_the_charge_pays_for_that_loss_and_no_later_one(elected, paid):
    fund = PureFund()
    fund.suspend("X")
    fund.do(i.ElectHouseMoney(default="X", election=house(3 * M)))
    fund.do(i.RecordLoss(default="X", amount=60 * M))
    fund.do(REPO)
    assert fund.charge(fund.do(i.ChargeBorrowing(borrowing="repo", house=house(elected * M)))).house == paid * M
    assert fund.charge(fund.do(i.RecordLoss(default="X", amount=M))).house == 0


def test_a_standing_election_for_the_default_is_not_replaced_by_the_way():
    fund = after_a_default()
    assert "make the election for X" in fund.refusal(i.ElectHouseMoney(default="repo", election=house(M)))
    fund.do(i.ElectHouseMoney(default="X", election=house(2 * M)))
    assert "already elected to pay $2,000,000.00" in fund.refusal(i.ChargeBorrowing(borrowing="repo", house=house(M)))
    assert fund.charge(fund.do(i.ChargeBorrowing(borrowing="repo"))).house == 2 * M


def test_an_election_meets_the_charge_that_the_timer_has_proposed():
    fund = PureFund()
    fund.do(borrowing("bank", 30 * M))
    fund.wait(days=31)
    (proposal,) = fund.state.proposals.values()
    fund.do(i.ElectHouseMoney(default="bank", election=house(4 * M)))
    stale = fund.send(i.Approve(proposal=proposal.id, figures=proposal.fingerprint), TWO)
    charge = fund.charge(fund.approve(stale))
    assert (stale.status, charge.house, charge.proportionate["A"]) == ("refused", 4 * M, 10 * M)


def test_an_election_for_a_borrowing_lapses_with_a_warning_once_its_member_defaults():
    fund = PureFund()
    fund.do(REPO)
    fund.do(i.ElectHouseMoney(default="repo", election=house(M, source="current-earnings", current_earnings=M)))
    fund.default("X", 60 * M)
    charged = fund.do(i.ChargeBorrowing(borrowing="repo"))
    assert "that election lapses" in charged.warnings[0]
    assert (fund.charge(charged).house, fund.state.earnings.elected) == (0, {})
