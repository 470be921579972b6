"""Sizes, increases and adjustments on a fund's pure state. 2 June 2026 is a Tuesday."""

from datetime import date
from decimal import Decimal

import pytest

from desk.drills.format import parse_time as t
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.deposits import report
from rulebook.money import CENT
from rulebook.occ.sizing.allocation import Measures, allocate
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.rulebook.fund.support import RULES, owed, resizing, small_fund
from tests.support import ONE, M


def raised(of, millions):
    return u.RaiseTemporarily(of=of, amount=millions * M, authority="executive-chairman", reason="volatility")


def test_a_resizing_sets_what_allocate_gives_and_only_once_a_second_person_approves():
    fund = PureFund()
    members = tuple(Measures(id=m, total_risk=n, open_interest=7, volume=n * n) for n, m in enumerate("ABCXYZ", 1))
    proposed = fund.send(u.Resize(cause="monthly", size="9000000000.01", members=members))
    assert (fund.approve(proposed, ONE).status, fund.state.calls) == ("refused", ())
    fund.approve(proposed)
    expected = allocate(Decimal("9000000000.01"), members, fund.state.rules.sizing)
    assert {id_: member.required for id_, member in fund.state.members.items()} == expected.required
    assert {id_: report(fund.state, id_).cash_required for id_ in "ABCXYZ"} == expected.cash


@pytest.mark.parametrize("cause", ["monthly", "intra-month", "rule-change"])
def test_a_deficit_from_sizing_is_due_at_nine_on_the_second_business_day(cause):
    fund = small_fund("2026-06-18T16:00")  # Friday the 19th is a holiday
    fund.do(resizing(cause, A=130, B=50))
    assert (owed(fund, "A"), owed(fund, "B")) == ([(30, t("2026-06-23T09:00"))], [])


def test_the_monthly_size_may_fall_by_five_per_cent_and_not_a_cent_more():
    fund, lower = small_fund(), resizing(A=87)
    assert "fall below $247,000,000.00" in fund.refusal(lower.but(size=lower.size - CENT))
    fund.do(lower)
    assert "fall below $247,000,000.00" in fund.refusal(resizing(A=86))
    fund.move_to("2026-07-01T08:00")
    fund.do(resizing(A=86))


def test_a_size_that_was_set_too_high_can_be_corrected_in_the_same_month():
    fund = small_fund()
    fund.do(resizing(A=1300))
    fund.do(resizing(A=130))
    assert (fund.state.owed("A"), fund.state.members["A"].called) == (30 * M, 30 * M)
    assert "you owe $1,170,000,000.00 less" in fund.told("A", "call-released")[0]


def test_a_resizing_must_rise_within_the_month_and_name_every_member_and_no_stranger():
    fund = small_fund()
    assert "can only raise" in fund.refusal(resizing("intra-month"))
    assert "no figures for X" in fund.refusal(resizing(X=None))
    assert "not a member of fund pure: Q" in fund.refusal(resizing(Q=5))
    assert "only a rule change" in fund.refusal(resizing(more={"parameters": RULES.sizing}))


def test_a_lower_requirement_drops_the_call_for_a_deficit_but_not_the_call_for_a_charge():
    fund = small_fund()
    fund.default("X", 60 * M)
    fund.do(resizing(X=None, A=130))
    assert [amount for amount, _ in owed(fund, "A")] == [20, 30]
    fund.do(resizing(X=None, A=70, B=90))
    assert owed(fund, "A") == [(20, t("2026-06-03T09:00"))]


def test_a_resizing_in_a_period_changes_later_weights_and_not_the_cap():
    fund = small_fund()
    fund.default("X", 60 * M)
    base = fund.state.period.cap.base
    fund.do(resizing(X=None, A=50, B=110))
    fund.pay_all()
    charge = fund.charge(fund.default("Y", 43 * M))
    assert charge.proportionate == {"A": 5 * M, "B": 11 * M, "C": 4 * M, "Z": 3 * M}
    assert fund.state.period.cap.base == base


@pytest.mark.parametrize(("required", "called_now", "top_up"), [(130, 30, 50), (100, 0, 50), (70, 0, 20)])
def test_what_the_cap_holds_back_waits_for_the_top_up_whichever_way_the_requirement_moves(required, called_now, top_up):
    fund = small_fund()
    fund.default("X", 635 * M)  # A bears 250, and is called for 200
    fund.pay_all()
    fund.do(resizing(X=None, A=required, B=160 - required))
    assert fund.state.owed("A") == called_now * M
    assert "at most $0.00" in fund.refusal(u.WithdrawSurplus(member="A", amount=CENT))
    fund.pay_all()
    fund.move_to("2026-06-18T00:00")
    assert (fund.periods[0].top_ups["A"], fund.state.owed("A")) == (50 * M, top_up * M)
    fund.pay_all()
    assert fund.state.balance("A") == required * M


def test_a_resizing_brings_risk_margins_but_removes_no_participant_from_a_running_default():
    fund = small_fund()
    fund.do(resizing(more={"otc_risk_margins": {"A": 5 * M, "B": 7 * M}}))
    assert fund.state.risk_margins == {"A": 5 * M, "B": 7 * M}
    fund.do(i.ReportDefault(member="X"))
    assert "A must stay" in fund.refusal(resizing(more={"otc_members": {"A": False}}))


@pytest.mark.parametrize(("earlier", "seats"), [(0, {"A": 0}), (1, {})])
def test_an_otc_member_whose_risk_margin_falls_to_zero_keeps_its_seat_until_it_is_said_to_have_left(earlier, seats):
    fund = small_fund()
    fund.state = fund.state.but(revision=Revision(Revision.SEAT_OUTLASTS_RISK_MARGIN - earlier))
    for margin in (5 * M, 0):
        fund.do(resizing(more={"otc_risk_margins": {"A": margin}}))
    assert fund.state.risk_margins == seats
    fund.do(resizing(more={"otc_members": {"A": False, "B": True}}))
    assert fund.state.risk_margins == {"B": 0}


def test_a_rule_change_alters_the_weights_on_its_effective_date_and_not_before():
    fund = small_fund()
    fund.do(resizing("rule-change", {"parameters": RULES.sizing.but(deficit_minutes=30)}, A=130))
    fund.move_to("2026-06-03T23:59")
    assert "takes effect on 2026-06-04" in fund.refusal(resizing())
    assert (fund.state.members["A"].required, fund.state.owed("A")) == (100 * M, 30 * M)
    fund.move_to("2026-06-04T00:00")
    assert (fund.state.members["A"].required, fund.state.shortfall("A")) == (130 * M, 0)
    assert fund.state.rules.sizing.deficit_minutes == 30


@pytest.mark.parametrize("recorded", ["2026-06-03T23:00", "2026-06-04T08:00"])
def test_a_member_that_is_out_before_a_rule_change_owes_no_increase_and_is_refunded(recorded):
    fund = small_fund()
    fund.do(resizing("rule-change", A=130))
    fund.move_to(recorded)
    fund.do(u.LeaveBeforeChange(member="A", notice="2026-06-02", closed_out="2026-06-03"))
    fund.move_to("2026-06-05T08:00")
    member = fund.state.members["A"]
    assert (member.status, member.required, fund.state.calls) == ("gone", 100 * M, ())
    fund.do(i.Refund(member="A"))
    assert fund.told("A", "refund") == [
        "The house refunds $100,000,000.00 of your fund balance under Rule 1009. Your charges are already out of that "
        "balance, so no unpaid call is deducted from it, and none is still owed."
    ]


def test_closing_out_on_the_effective_date_is_too_late_and_a_member_with_no_increase_cannot_leave_this_way():
    fund = small_fund()
    fund.do(resizing("rule-change", A=130))
    fund.move_to("2026-06-04T08:00")
    leaving = u.LeaveBeforeChange(member="A", notice="2026-06-03", closed_out="2026-06-04")
    assert "before 2026-06-04" in fund.refusal(leaving)
    assert "no rule change raises" in fund.refusal(leaving.but(member="B"))


def test_a_temporary_increase_stays_on_top_of_a_resizing_and_its_end_takes_it_off():
    fund = small_fund()
    fund.do(raised("size", 26))
    assert owed(fund, "A") == [(10, t("2026-06-04T09:00"))]
    fund.do(resizing(A=130, B=30))
    assert fund.state.members["A"].required == 143 * M
    fund.do(u.ReviewIncrease(increase=1, keep=False, reason="calm"))
    assert (fund.state.members["A"].required, fund.state.owed("A"), fund.state.owed("C")) == (130 * M, 30 * M, 0)
    assert "is in force" in fund.refusal(u.ReviewIncrease(increase=1, keep=False, reason="again"))


def test_a_review_in_time_stops_its_timer_and_a_missed_one_ends_nothing():
    fund = small_fund()
    fund.do(raised("cash", 26))
    fund.do(raised("size", 26))
    fund.move_to("2026-06-22T23:59")
    fund.do(u.ReviewIncrease(increase=1, keep=True, reason="the rules will be changed"))
    assert fund.told(None, "review-overdue") == []
    fund.move_to("2026-06-23T00:00")
    assert [each.review for each in fund.state.upkeep.increases] == ["held", "overdue"]
    assert len(fund.told(None, "review-overdue")) == 1


def test_the_cash_may_rise_as_far_as_the_size_and_no_further():
    fund = small_fund()
    assert "above the fund's size" in fund.refusal(raised("cash", 234).but(amount=234 * M + CENT))
    fund.do(raised("cash", 234))
    assert (report(fund.state, "A").cash_required, fund.state.calls) == (100 * M, ())


def test_an_adjustment_is_due_in_an_hour_from_its_approval_and_lapses_at_the_next_sizing():
    fund = small_fund()
    proposed = fund.send(u.Adjust(member="B", amount=5 * M, reason="a merger"))
    fund.wait(minutes=10)
    assert fund.approve(proposed).status == "accepted"
    assert (owed(fund, "B"), fund.state.members["B"].required) == ([(5, t("2026-06-02T17:10"))], 60 * M)
    fund.do(resizing())
    assert (fund.state.members["B"].adjustment, fund.state.calls) == (0, ())


@pytest.mark.parametrize(
    ("day", "member", "due"),
    [("06-01", "A", "06-02T09:00"), ("06-01", "B", "06-01T11:00"), ("06-02", "A", "06-02T11:00")],
)
def test_an_adjustment_is_deferred_only_on_the_first_business_day_beside_a_monthly_deficit(day, member, due):
    fund = small_fund(f"2026-{day}T10:00")
    fund.do(resizing(A=130))
    fund.do(u.Adjust(member=member, amount=5 * M, reason="a transfer"))
    assert owed(fund, member)[0] == (5, t(f"2026-{due}"))


def test_an_adjustment_in_the_members_file_has_its_own_deadline():
    fund, plain = small_fund(), resizing(A=130)
    fund.do(plain.but(members=(plain.members[0].but(adjustment=5 * M), *plain.members[1:])))
    assert owed(fund, "A") == [(5, t("2026-06-02T17:00")), (30, t("2026-06-04T09:00"))]


def test_an_adjustment_may_reach_the_fixed_amount_and_not_go_below():
    fund, down = PureFund(), u.Adjust(member="X", amount=-9_500_000, reason="a transfer")
    assert "below its minimum" in fund.refusal(down.but(amount=down.amount - CENT))
    fund.do(down)
    assert report(fund.state, "X").surplus == 9_500_000


def test_a_new_member_is_called_for_its_initial_contribution_and_needs_figures_only_after_three_full_months():
    fund = small_fund()
    fund.do(u.Admit(member="N", initial_contribution=2 * M))
    assert owed(fund, "N") == [(2, t("2026-06-02T17:00"))]
    fund.move_to("2026-09-30T23:59")
    fund.do(resizing().but(size=262 * M))
    assert (fund.state.members["N"].required, fund.told(None, "initial-ended")) == (2 * M, [])
    fund.move_to("2026-10-01T00:00")
    assert len(fund.told(None, "initial-ended")) == 1
    assert "no figures for N" in fund.refusal(resizing())
    fund.do(resizing(N=9))
    assert fund.state.members["N"].required == 9 * M


def test_a_member_admitted_in_a_period_has_a_cap_on_its_initial_contribution():
    fund = small_fund()
    fund.default("X", 60 * M)
    fund.do(u.Admit(member="N", initial_contribution=2 * M))
    charge = fund.charge(fund.default("Y", 2000 * M))
    assert (charge.proportionate["N"], charge.calls["N"]) == (6 * M, 4 * M)


def test_a_former_member_returns_only_on_the_board_s_terms_and_a_present_one_not_at_all():
    fund = small_fund()
    fund.do(resizing("rule-change", A=130))
    fund.do(u.LeaveBeforeChange(member="A", notice=date(2026, 6, 2), closed_out=date(2026, 6, 2)))
    assert "Board's terms" in fund.refusal(u.Admit(member="A"))
    assert "already a member" in fund.refusal(u.Admit(member="B"))
    assert "below the $500,000.00" in fund.refusal(u.Admit(member="N", initial_contribution="499999.99"))
    fund.do(u.Admit(member="A", board_terms="minute 12"))
    assert (report(fund.state, "A").surplus, report(fund.state, "A").cash_required) == (99_500_000, 0)
