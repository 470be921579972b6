"""Random defaults, payments, terminations, recoveries and reversals, through the fund's pure logic."""

from collections import Counter
from decimal import Decimal

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from rulebook import instructions as i
from rulebook.fund.defaults import Sale
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.journal import NO_ENTRY
from rulebook.money import total
from rulebook.occ.priority import Stake
from tests.rulebook.fund.pure import PureFund
from tests.support import PLAIN

members = st.sampled_from([founder.id for founder in PLAIN])
amounts = st.builds(
    lambda m, c: Decimal(m * 10**8 + c).scaleb(-2), st.sampled_from([0, 3, 40, 170, 600]), st.integers(1, 99)
)
picks = st.integers(0, 30)


class Crisis(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.fund = PureFund()

    def case(self, pick):
        cases = list(self.fund.state.cases)
        return cases[pick % len(cases)]

    @initialize(loss=amounts)
    def first_default(self, loss):
        self.fund.default("X", loss)

    @rule(
        member=members, margin=amounts, clause=st.sampled_from(["i", "vi"]), at_risk=st.dictionaries(members, amounts)
    )
    def suspend(self, member, margin, clause, at_risk):
        if self.fund.attempt(i.ReportDefault(member=member, margin=margin, clause=clause)).status == "accepted":
            stake = Stake(portfolio="P1", at_risk=at_risk, ranks=tuple((one,) for one in at_risk))
            self.fund.conclude(member, (Sale(stake=stake, proceeds=-margin),))

    @rule(pick=picks, amount=amounts, expected=st.just(0) | amounts)
    def lose(self, pick, amount, expected):
        self.fund.attempt(i.RecordLoss(default=self.case(pick), amount=amount, expected_receipt=expected))

    @rule(
        pick=picks,
        amount=amounts,
        nature=st.sampled_from(["cross-guaranty-payment", "cross-guaranty-refund", "receipt-failed"]),
    )
    def cross_guaranty_loss(self, pick, amount, nature):
        self.fund.attempt(i.RecordLoss(default=self.case(pick), amount=amount, nature=nature))

    @rule(amount=amounts, house=st.none() | amounts)
    def bank_fails(self, amount, house):
        election = house and i.Election(amount=house, stockholder_approval="made up")
        self.fund.attempt(
            i.RecordOtherLoss(case="bank", nature="bank-failure", amount=amount, reason="x", house=election)
        )

    @rule(member=members, amount=st.none() | amounts)
    def pay(self, member, amount):
        if amount := amount or self.fund.state.owed(member):
            self.fund.attempt(i.RecordPayment(member=member, amount=amount))

    @rule(member=members, event=st.sampled_from(["closed-out", "closed-out", "opened-position"]))
    def terminate(self, member, event):
        self.fund.attempt(i.GiveNotice(member=member))
        self.fund.attempt(i.RecordPositions(member=member, event=event))

    @precondition(lambda self: any(member.status == "gone" for member in self.fund.state.members.values()))
    @rule()
    def refund(self):
        for member in self.fund.state.members:
            self.fund.attempt(i.Refund(member=member))

    @rule(pick=picks, amount=amounts, cross=st.booleans())
    def recover(self, pick, amount, cross):
        self.fund.attempt(i.RecordRecovery(case=self.case(pick), amount=amount, cross_guaranty=cross))

    @rule(member=members, to=st.sampled_from(["member", "deposit", "default"]))
    def release(self, member, to):
        if held := self.fund.state.account("payable", member):
            self.fund.attempt(i.ReleaseHeld(member=member, amount=held, to=to))

    @rule(back=st.integers(0, 5))
    def reverse(self, back):
        self.fund.attempt(i.Reverse(entry=max(1, len(self.fund.journal) - back), reason="a slip"))

    @rule(hours=st.sampled_from([1, 17, 24 * 4, 24 * 13]))
    def wait(self, hours):
        self.fund.wait(hours=hours)

    def standing(self, kind, detail):
        entries = [e for e in self.fund.journal if e.kind == kind and e.number not in self.fund.state.reversed]
        return [(entry, detail.model_validate(entry.detail)) for entry in entries]

    @invariant()
    def the_journal_balances_is_chained_and_gives_the_balances(self):
        accounts, previous = Counter(), NO_ENTRY
        for entry in self.fund.journal:
            assert entry.previous == previous
            previous = entry.hash
            for movement in entry.movements:
                assert total(movement.debit.values()) == total(movement.credit.values()) > 0
                accounts.update(movement.credit)
                accounts.subtract(movement.debit)
        assert {name: amount for name, amount in accounts.items() if amount} == self.fund.state.accounts

    @invariant()
    def no_cap_is_passed(self):
        if period := self.fund.state.period:
            charged, called, counted = Counter(), Counter(), {charge.entry for charge in period.charges}
            for entry, detail in self.standing("charge", ChargeDetail):
                assert (entry.number in counted) == (entry.number >= min(counted))
                if entry.number in counted:
                    charged.update(detail.charge.on_members)
                    called.update(detail.charge.calls)
            for founder in PLAIN:
                assert charged[founder.id] <= 3 * founder.required
                assert called[founder.id] <= 2 * founder.required

    @invariant()
    def no_period_outlasts_day_20(self):
        state = self.fund.state
        assert all((period.last_day - period.first_day).days <= 20 for period in self.fund.periods)
        assert not state.period or (
            state.now < state.period.ends_at and (state.period.last_day - state.period.first_day).days <= 20
        )

    @invariant()
    def nobody_recovers_more_than_was_charged(self):
        left = Counter()
        for entry, detail in self.standing("charge", ChargeDetail):
            left.update({(entry.case, member): amount for member, amount in detail.charge.on_members.items()})
            left[entry.case, None] += detail.charge.house + detail.charge.uncovered
        for entry, detail in self.standing("recovery", RecoveryDetail):
            left.subtract({(entry.case, member): amount for member, amount in detail.distribution.members.items()})
            left[entry.case, None] -= detail.distribution.house
        assert min(left.values(), default=0) >= 0

    @invariant()
    def a_member_is_called_for_its_deficit_and_no_more(self):
        state = self.fund.state
        for member in state.active:
            assert state.shortfall(member) == 0 if state.owed(member) else state.shortfall(member) <= 0


TestCrisis = Crisis.TestCase
TestCrisis.settings = settings(max_examples=60, stateful_step_count=40, suppress_health_check=list(HealthCheck))
