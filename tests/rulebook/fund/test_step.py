"""The fund's pure logic. A, B, C, Y and Z hold $250m, so a charge of $50m for X is 20% of each contribution."""

from datetime import date

import pytest

from rulebook import instructions as i
from rulebook.facts import in_words
from rulebook.words import spoken
from tests.rulebook.fund.pure import PureFund
from tests.support import ONE, M


@pytest.fixture
def fund():
    return PureFund()


@pytest.fixture
def charged(fund):
    fund.entry = fund.default("X", 60 * M).entry
    return fund


@pytest.mark.parametrize("name", [ONE, " Operator-1 ", "ＯＰＥＲＡＴＯＲ-1", "operator-1\ufe0f"])
def test_a_proposer_cannot_approve_under_another_spelling_of_its_name(fund, name):
    assert "another person" in fund.approve(fund.send(i.ReportDefault(member="X")), name).text
    assert fund.state.members["X"].status == "active"


def test_figures_that_change_before_booking_need_approving_again(fund):
    fund.suspend("X")
    proposed = fund.send(i.RecordLoss(default="X", amount=60 * M))
    assert "demands the deficiency of $50,000,000.00 from you" in fund.told("X", "demand")[0]
    fund.do(i.RecordMargin(default="X", amount=25 * M))
    stale = fund.approve(proposed)
    assert (stale.status, fund.state.balance("A")) == ("refused", 100 * M)
    assert fund.charge(fund.approve(stale)).proportionate["A"] == 10 * M


def test_a_second_charge_for_a_default_cannot_wait_beside_the_first(fund):
    fund.suspend("X")
    fund.send(i.RecordLoss(default="X", amount=60 * M))
    assert "charge-1 is already waiting" in fund.refusal(i.RecordLoss(default="X", amount=61 * M))


def test_every_member_is_told_the_amount_of_a_proportionate_charge_and_the_reason(charged):
    (text,) = charged.told("A", "charge")
    assert "the default of X under clause (iv)" in text
    assert "totals $50,000,000.00. Your proportionate charge is $20,000,000.00" in text


def test_calls_are_replenishment_up_to_100_percent_and_assessments_beyond(fund):
    assert fund.charge(fund.default("X", 260 * M)).assessments == {}
    assert fund.charge(fund.do(i.RecordLoss(default="X", amount=25 * M))).assessments["A"] == 10 * M


def test_a_part_payment_leaves_the_rest_owed_and_an_overpayment_meets_the_next_call(charged):
    charged.do(i.RecordPayment(member="B", amount=5 * M))
    charged.do(i.RecordPayment(member="A", amount=23 * M))
    assert (charged.state.owed("B"), charged.state.owed("A")) == (7 * M, 0)
    charged.do(i.RecordLoss(default="X", amount=25 * M))
    assert charged.state.owed("A") == 7 * M
    assert "Your surplus on deposit meets $3,000,000.00 of the call. Pay $7,000,000.00" in charged.told("A", "call")[-1]


def test_a_call_is_not_overdue_at_its_deadline_and_is_just_after(charged):
    charged.move_to("2026-06-03T09:00")
    assert charged.state.overdue("A") == 0
    charged.wait(seconds=1)
    assert charged.state.overdue("A") == 20 * M


def test_a_change_of_calendar_moves_later_deadlines(fund):
    fund.do(i.ChangeCalendar(day=date(2026, 6, 3), business_day=False))
    fund.default("X", 60 * M)
    assert spoken(fund.state.calls[0].due) == "Thu 2026-06-04 09:00 CDT"


def test_a_charge_to_current_earnings_is_a_deemed_refund_of_fees(fund):
    fund.suspend("X")
    election = i.Election(amount=50 * M, source="current-earnings", stockholder_approval="minute 12")
    fund.do(i.ElectHouseMoney(default="X", election=election))
    fund.do(i.RecordLoss(default="X", amount=60 * M))
    assert "$20,000,000.00 of that is deemed a refund" in fund.told("A", "fee-refund")[0]
    assert (fund.state.balance("A"), fund.state.period) == (100 * M, None)


@pytest.mark.parametrize("nature", ["bank-failure", "tear-up"])
def test_a_loss_with_no_defaulter_is_proportionate_and_opens_no_period(fund, nature):
    charge = fund.charge(fund.do(i.RecordOtherLoss(case="event", nature=nature, amount=1040 * M, reason="made up")))
    assert (charge.calls["A"], fund.state.period) == (400 * M, None)


def test_such_a_loss_in_a_period_is_under_its_cap_and_extends_nothing(charged):
    charged.wait(days=5)
    loss = i.RecordOtherLoss(case="bank", nature="bank-failure", amount=1000 * M, reason="made up")
    charge = charged.charge(charged.do(loss))
    assert (charge.calls["A"], charge.uncovered) == (180 * M, 300 * M)
    assert charged.state.period.last_day == date(2026, 6, 17)


def test_a_notice_on_day_0_counts_even_before_the_opening_charge_and_one_the_day_before_does_not():
    fund = PureFund(at="2026-06-01T23:59")
    fund.do(i.GiveNotice(member="A"))
    fund.do(i.RecordPositions(member="A", event="closed-out"))
    fund.move_to("2026-06-02T00:00")
    fund.do(i.GiveNotice(member="B"))
    fund.do(i.RecordPositions(member="B", event="closed-out"))
    fund.move_to("2026-06-02T16:00")
    fund.default("X", 60 * M)
    fund.wait(days=16)
    assert fund.periods[0].terminated == ("B",)
    assert "not given on a day" in fund.told("A", "termination")[0]


def test_a_gone_member_is_refunded_net_of_what_it_owes(charged):
    assert "has not terminated" in charged.refusal(i.Refund(member="B"))
    charged.do(i.GiveNotice(member="B"))
    charged.do(i.RecordPositions(member="B", event="closed-out"))
    charged.wait(days=16)
    charged.do(i.Refund(member="B", deductions=M))
    assert "$47,000,000.00" in charged.told("B", "refund")[0]
    assert (charged.state.balance("B"), charged.state.owed("B")) == (0, 0)


def test_a_recovery_is_paid_out_but_held_from_a_member_with_an_overdue_call(charged):
    charged.do(i.RecordPayment(member="A", amount=20 * M))
    charged.do(i.RecordPayment(member="B", amount=10 * M))
    charged.wait(days=1)
    room = charged.state.period.cap.room("A")
    charged.do(i.RecordRecovery(case="X", amount=25 * M))
    assert (charged.state.balance("A"), charged.state.period.cap.room("A")) == (100 * M, room)
    assert "$4,000,000.00 is paid to you. $2,000,000.00 is held" in charged.told("B", "recovery")[0]
    charged.do(i.ReleaseHeld(member="B", amount=2 * M, to="deposit"))
    assert (charged.state.overdue("B"), charged.state.account("payable", "B")) == (0, 0)


def test_money_before_the_first_loss_is_in_the_first_layer_and_a_cross_guaranty_payment_in_the_loss(fund):
    fund.suspend("X")
    fund.do(i.RecordRecovery(case="X", amount=5 * M, cross_guaranty=True))
    fund.do(i.RecordLoss(default="X", amount=2 * M, nature="cross-guaranty-payment"))
    charge = fund.charge(fund.do(i.RecordLoss(default="X", amount=20 * M)))
    assert (charge.loss, charge.margin) == (22 * M, 5 * M)


def test_a_cross_guaranty_receipt_after_a_charge_is_credited_and_its_refund_is_charged_again(charged):
    charged.do(i.RecordRecovery(case="X", amount=25 * M, cross_guaranty=True))
    assert (charged.state.balance("A"), charged.state.owed("A")) == (90 * M, 10 * M)
    assert "only $25,000,000.00" in charged.refusal(
        i.RecordLoss(default="X", amount=26 * M, nature="cross-guaranty-refund")
    )
    charged.do(i.RecordLoss(default="X", amount=25 * M, nature="cross-guaranty-refund"))
    assert (charged.state.balance("A"), charged.state.owed("A")) == (80 * M, 20 * M)


def test_an_expected_receipt_lowers_the_charge_and_what_fails_of_it_is_charged_later(fund):
    fund.suspend("X")
    fund.do(i.RecordLoss(default="X", amount=60 * M, expected_receipt=25 * M))
    fund.do(i.RecordRecovery(case="X", amount=20 * M, cross_guaranty=True))
    assert fund.state.balance("A") == 90 * M
    fund.do(i.RecordLoss(default="X", amount=5 * M, nature="receipt-failed"))
    assert (fund.state.balance("A"), fund.state.account("expected", "X")) == (88 * M, 0)


def test_a_borrowing_s_loss_is_the_assets_that_support_what_is_outstanding(charged):
    charged.do(i.Borrow(borrowing="repo", amount=40 * M, assets=50 * M, purpose="default", default="Y"))
    charged.do(i.Repay(borrowing="repo", amount=20 * M))
    charged.wait(days=31)
    (proposal,) = charged.state.proposals.values()
    booked = charged.send(i.Approve(proposal=proposal.id, figures=proposal.fingerprint), "operator-2")
    assert charged.charge(booked).loss == 25 * M


def test_a_same_day_borrowing_can_be_declared_a_loss_early(fund):
    fund.do(i.Borrow(borrowing="repo", amount=26 * M, assets=30 * M, purpose="same-day-settlement"))
    assert fund.charge(fund.do(i.ChargeBorrowing(borrowing="repo"))).proportionate["A"] == 10 * M


def test_reversing_the_only_charge_restores_the_fund_and_annuls_its_period(charged):
    wrong = charged.journal[charged.entry - 1]
    charged.do(i.RecordPayment(member="A", amount=20 * M))
    charged.do(i.Reverse(entry=charged.entry, reason="typed wrongly"))
    state = charged.state
    assert (state.balance("A"), state.balance("B"), state.balance("X")) == (120 * M, 60 * M, 10 * M)
    assert (state.calls, state.period, charged.periods[0].annulled) == ((), None, True)
    assert charged.journal[charged.entry - 1] == wrong
    assert "reversed already" in charged.refusal(i.Reverse(entry=charged.entry, reason="again"))


def test_reversing_an_extending_charge_takes_back_its_extension_and_its_use_of_the_cap(charged):
    charged.wait(days=3)
    entry = charged.default("Y", 39 * M).entry
    charged.do(i.Reverse(entry=entry, reason="typed wrongly"))
    assert (charged.state.period.last_day, charged.state.period.cap.called["A"]) == (date(2026, 6, 17), 20 * M)


def test_a_reversed_payment_is_owed_again_by_its_first_deadline(charged):
    entry = charged.do(i.RecordPayment(member="A", amount=20 * M)).entry
    charged.wait(days=2)
    charged.do(i.Reverse(entry=entry, reason="it was B's wire"))
    assert (charged.state.overdue("A"), charged.state.members["A"].paid) == (20 * M, 0)


def test_a_charge_that_a_recovery_has_repaid_is_reversed_only_after_that_recovery(charged):
    recovery = charged.do(i.RecordRecovery(case="X", amount=M)).entry
    assert "reverse that recovery first" in charged.refusal(i.Reverse(entry=charged.entry, reason="wrong"))
    charged.do(i.Reverse(entry=recovery, reason="wrong"))
    charged.do(i.Reverse(entry=charged.entry, reason="wrong"))
    assert charged.state.cases["X"].claims.total == 0


def test_a_charged_borrowing_is_no_longer_owed_and_cash_matches_the_deposits(fund):
    fund.do(i.Borrow(borrowing="repo", amount=26 * M, purpose="same-day-settlement"))
    fund.do(i.ChargeBorrowing(borrowing="repo"))
    fund.pay_all()
    assert (fund.state.account("borrowed", "repo"), fund.state.accounts["cash"]) == (0, -260 * M)


def test_a_charge_is_not_reversed_from_under_one_that_then_met_the_cap(fund):
    fund.suspend("Y")
    first = fund.default("X", 470 * M).entry
    second = fund.do(i.RecordLoss(default="Y", amount=350 * M)).entry
    assert f"limited the charge in entry {second}" in fund.refusal(i.Reverse(entry=first, reason="wrong"))


def test_a_charge_is_reversed_from_under_one_that_had_room_anyway(fund):
    fund.suspend("Y")
    first = fund.default("X", 33 * M).entry
    fund.do(i.RecordLoss(default="Y", amount=43 * M))
    fund.do(i.Reverse(entry=first, reason="wrong"))
    assert fund.state.owed("A") == 10 * M


def test_a_charge_is_not_reversed_from_under_the_loss_of_a_member_that_it_charged(charged):
    later = charged.default("Y", 50 * M).entry
    assert f"the loss of Y in entry {later} was" in charged.refusal(i.Reverse(entry=charged.entry, reason="wrong"))


def test_a_payment_is_not_reversed_once_it_has_been_refunded(charged):
    payment = charged.do(i.RecordPayment(member="B", amount=120 * M)).entry
    charged.do(i.GiveNotice(member="B"))
    charged.do(i.RecordPositions(member="B", event="closed-out"))
    charged.wait(days=16)
    refund = charged.do(i.Refund(member="B")).entry
    assert "reverse those first" in charged.refusal(i.Reverse(entry=payment, reason="a zero too many"))
    for entry in (refund, payment):
        charged.do(i.Reverse(entry=entry, reason="a zero too many"))
    assert (charged.state.balance("B"), charged.state.owed("B")) == (48 * M, 12 * M)


def test_the_approver_of_a_reversal_after_the_period_is_told_that_it_cannot_be_charged_again(charged):
    charged.wait(days=16)
    charged.send(i.Reverse(entry=charged.entry, reason="wrong"))
    assert "cannot be charged again" in dict(in_words(charged.proposals[-1].figures.lines))["Warning"]


def test_the_approver_of_another_loss_sees_its_cause_and_the_house_s_election(fund):
    house = i.Election(amount=50 * M, stockholder_approval="minute 12")
    fund.send(i.RecordOtherLoss(case="bank", nature="bank-failure", amount=M, reason="a custodian", house=house))
    shown = " ".join(str(value) for _, value in fund.proposals[-1].figures.lines)
    assert all(words in shown for words in ("a custodian", "$50,000,000.00", "minute 12"))


def test_the_estate_gets_nothing_while_a_receipt_is_still_counted_on(fund):
    fund.suspend("X")
    fund.do(i.RecordLoss(default="X", amount=85 * M, expected_receipt=50 * M))
    fund.do(i.RecordRecovery(case="X", amount=80 * M))
    assert (fund.state.account("expected", "X"), fund.state.account("estate", "X")) == (0, 5 * M)


def test_a_first_loss_is_not_reversed_from_under_a_recovery_that_went_to_the_estate(fund):
    entry = fund.default("X", 5 * M).entry
    fund.do(i.RecordRecovery(case="X", amount=30 * M))
    assert "to the defaulter's estate" in fund.refusal(i.Reverse(entry=entry, reason="wrong"))


def test_a_defaulter_s_share_of_a_cross_guaranty_receipt_can_be_set_against_its_own_default(charged):
    charged.default("Y", 116 * M)
    charged.do(i.RecordRecovery(case="X", amount=50 * M, cross_guaranty=True))
    charged.do(i.ReleaseHeld(member="Y", amount=4 * M, to="default"))
    assert charged.state.cases["Y"].claims.total == 96 * M
