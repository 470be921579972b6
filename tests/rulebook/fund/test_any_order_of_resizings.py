"""Resizings, deposits and defaults in any order."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.deficits import sized
from rulebook.fund.deposits import report
from rulebook.occ.sizing.members import Measures
from tests.rulebook.fund.support import bill, small_fund
from tests.support import M

MEMBERS, MILLIONS = st.sampled_from("ABCN"), st.integers(1, 90)


class Upkeep(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.fund = small_fund()

    def leaving_charges_alone(self, instruction):
        def charges(state):
            cap = state.period and (state.period.cap.charged, state.period.cap.called, state.period.cap.base["B"])
            return [call for call in state.calls if call.cause == "charge"], cap

        before = charges(self.fund.state)
        self.fund.attempt(instruction)
        assert charges(self.fund.state) == before

    @rule(cause=st.sampled_from(["monthly", "intra-month", "rule-change"]), size=st.integers(240, 400), data=st.data())
    def resize(self, cause, size, data):
        members = tuple(Measures(id=m, total_risk=data.draw(MILLIONS)) for m in self.fund.state.members)
        self.leaving_charges_alone(u.Resize(cause=cause, size=size * M, members=members))

    @rule(member=MEMBERS, n=st.integers(-30, 30))
    def adjust(self, member, n):
        self.leaving_charges_alone(u.Adjust(member=member, amount=n * M, reason="r"))

    @rule(of=st.sampled_from(["size", "cash"]), n=MILLIONS)
    def increase(self, of, n):
        self.leaving_charges_alone(u.RaiseTemporarily(of=of, amount=n * M, authority="executive-chairman", reason="r"))

    @rule(number=st.integers(1, 3))
    def end_increase(self, number):
        self.leaving_charges_alone(u.ReviewIncrease(increase=number, keep=False, reason="r"))

    @rule(member=MEMBERS)
    def admit(self, member):
        self.leaving_charges_alone(u.Admit(member=member, board_terms="t"))

    @rule(member=MEMBERS)
    def leave(self, member):
        day = self.fund.state.now.date()
        self.leaving_charges_alone(u.LeaveBeforeChange(member=member, notice=day, closed_out=day))

    @rule(member=MEMBERS, n=MILLIONS)
    def revalue(self, member, n):
        self.fund.attempt(u.Revalue(holdings=(bill(member, n),)))

    @rule(member=MEMBERS, n=MILLIONS)
    def pay(self, member, n):
        self.fund.attempt(i.RecordPayment(member=member, amount=n * M))

    @rule(member=st.sampled_from("ABC"), form=st.sampled_from(["cash", "securities"]))
    def withdraw(self, member, form):
        own = report(sized(self.fund.state), member)
        if most := own.cash_surplus if form == "cash" else min(own.surplus, own.deposit.securities):
            self.leaving_charges_alone(u.WithdrawSurplus(member=member, amount=most, form=form))

    @rule(member=st.sampled_from("XYZ"), n=st.integers(30, 900))
    def default(self, member, n):
        if member not in self.fund.state.cases:
            self.fund.default(member, n * M)

    @rule(back=st.integers(0, 4))
    def reverse(self, back):
        self.fund.attempt(i.Reverse(entry=max(1, len(self.fund.journal) - back), reason="r"))

    @rule(days=st.sampled_from([1, 3, 16]))
    def wait(self, days):
        self.fund.wait(days=days)

    @invariant()
    def every_deficit_is_called_and_nobody_is_called_for_one_that_is_no_more(self):
        state = self.fund.state
        for member, own in state.active.items():
            called = any(member in call.owed for call in state.calls if call.cause != "charge")
            assert state.shortfall(member) == 0 if called else state.shortfall(member) <= 0
            assert own.requirement >= 0


TestUpkeep = Upkeep.TestCase
TestUpkeep.settings = settings(max_examples=50, stateful_step_count=30, suppress_health_check=list(HealthCheck))
