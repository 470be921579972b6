"""Random accounts, portings, auctions, hedges, losses and reversals, with a default's workflow that may lag."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from desk.explain.accounts import account_lines
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.reversals import UNDO
from rulebook.money import total
from rulebook.occ.accounts import ACCOUNT_TYPES, AccountTerms
from rulebook.procedure.of_auction import AuctionState
from tests.rulebook.procedure.tree import FUND, Tree, decision
from tests.support import bids

IDS = ("a", "b", "c", "d")
ids, receivers = st.sampled_from(IDS), st.sampled_from("BC")
amounts = st.builds(lambda m, c: Decimal(m * 10**8 + c).scaleb(-2), st.sampled_from([0, 3, 40]), st.integers(1, 99))
signed = amounts | amounts.map(lambda amount: -amount)
types = st.sampled_from(ACCOUNT_TYPES[::-1])


def terms(id_):
    return st.builds(AccountTerms, id=id_, type=types, collateral=amounts, nav=st.just(0) | signed, positions=st.none())


class CloseOut(RuleBasedStateMachine):
    """The accounts' terms and fates are kept here, from the instructions that were accepted. `seen` counts those."""

    seen: Counter[str] = Counter()

    @initialize(accounts=st.tuples(*(terms(st.just(id_)) for id_ in IDS)), first=st.lists(ids, max_size=2))
    def report(self, accounts, first):
        self.tree = Tree()
        self.tree.do(i.ReportDefault(member="D", accounts=accounts))
        self.terms, self.ported, self.auctioned = {each.id: each for each in accounts}, set(), set()
        for id_ in first:  # most other steps make an account unfit to port
            self.offer(id_, "B", True, True)

    @property
    def case(self):
        return self.tree.state.cases["D"]

    def attempt(self, instruction):
        """A proposal that could not be approved is withdrawn, so that it bars no other."""
        receipt = self.tree.attempt(instruction)
        for waiting in list(self.tree.state.proposals):
            self.tree.do(i.Reject(proposal=waiting, reason="refused"))
        self.seen[instruction.kind] += receipt.taken
        return receipt.taken

    @precondition(lambda self: not self.case.losses)
    @rule(account=terms(ids))
    def correct(self, account):
        if self.attempt(c.RecordAccounts(default="D", accounts=(account,))):
            self.terms[account.id] = account

    @rule(id_=ids, member=receivers, accept=st.sampled_from([True, True, False]), port=st.booleans())
    def offer(self, id_, member, accept, port):
        self.attempt(c.OfferAccounts(default="D", accounts=(id_,), members=(member,)))
        self.attempt(c.AnswerOffer(default="D", member=member, accounts=(id_,), accept=accept))
        if port and self.attempt(c.PortAccounts(default="D", member=member, accounts=(id_,))):
            assert id_ not in self.ported
            assert self.tree.state.members[member].status == "active"
            self.ported.add(id_)

    @rule(id_=st.none() | ids, amount=signed, hedge=st.booleans())
    def cost(self, id_, amount, hedge):
        kind = c.RecordHedge if hedge else c.RecordCost
        self.attempt(kind(default="D", amount=amount, reason="x", account=id_))

    @precondition(lambda self: not self.case.losses)
    @rule(chosen=st.sets(ids, max_size=2))
    def auction(self, chosen):
        if self.attempt(decision(*(i.Portfolio(id=id_, nav=0, account=id_) for id_ in sorted(chosen)))):
            self.auctioned |= chosen

    @rule(id_=st.none() | ids, amount=st.just(0) | signed, price=st.sampled_from([-50, -2, 7]))
    def lose(self, id_, amount, price):
        self.lag(set())
        self.attempt(decision())
        for auction in [each.auction for each in self.tree.states.values() if isinstance(each, AuctionState)]:
            if auction.phase != "closed":
                place = {"default": "D", "portfolio": auction.portfolio.id, "round": 1}
                self.attempt(i.SubmitBids(**place, member="A", bids=bids(("100", price))))
        if self.case.stage == "suspended":
            self.wait(1)
            for portfolio in sorted(self.auctioned):
                place = {"default": "D", "portfolio": portfolio, "round": 1}
                self.attempt(i.ProposeOutcome(**place)) or self.attempt(i.ProposeOutcome(**place, close_out_cost=1))
        self.attempt(i.RecordLoss(default="D", amount=amount, account=id_))

    @rule(id_=ids, amount=amounts, returned=st.sets(ids))
    def recover_and_return(self, id_, amount, returned):
        if not self.case.losses:
            self.lose(None, amount, -2)
        self.attempt(i.RecordRecovery(case="D", amount=amount, account=id_))
        for each in sorted(returned):
            self.attempt(c.ReturnSurplus(default="D", accounts=(each,), to="the trustee"))

    @rule(back=st.integers(0, 1))
    def reverse(self, back):
        for entry in [each for each in self.standing() if each.kind in UNDO][::-1][back : back + 2]:
            self.attempt(i.Reverse(entry=entry.number, reason="a slip"))

    @rule(hours=st.sampled_from([1, 20]), fails=st.none() | receivers)
    def wait(self, hours, fails=None):
        self.tree.do(i.MoveClock(to=self.tree.state.now + timedelta(hours=hours)))
        if fails:
            self.attempt(i.ReportDefault(member=fails))

    @precondition(lambda self: not self.case.auctions_are_final)
    @rule(lagging=st.sets(st.sampled_from([FUND, "pure/default/D"])))
    def lag(self, lagging):
        self.tree.lagging = lagging
        self.tree.settle()

    @precondition(lambda self: not self.case.losses)
    @rule(id_=ids)
    def cross_an_auction_with_a_porting(self, id_):
        self.lag({FUND, "pure/default/D"})
        self.auction({id_})
        self.offer(id_, "B", True, True)
        self.lag(set())

    def standing(self):
        undone = self.tree.state.reversed
        return [entry for entry in self.tree.journal if entry.number not in undone and entry.kind != "reversal"]

    @invariant()
    def no_restricted_collateral_meets_another_account_s_loss(self):
        for entry in self.standing():
            for movement in entry.movements:
                for name, amount in movement.debit.items():
                    if name.startswith("restricted:") and entry.kind == "charge":
                        assert movement.credit[name.replace("restricted:", "restricted-costs:")] == amount
                    elif name.startswith("restricted:"):
                        assert (entry.kind in ("porting", "surplus", "accounts"), [*movement.credit]) == (
                            True,
                            ["cash"],
                        )
            if entry.kind == "charge":
                detail = ChargeDetail.model_validate(entry.detail)
                firm = (
                    detail.earlier_costs + detail.negative_balance + (0 if detail.restricted else detail.cause.amount)
                )
                assert detail.charge.loss == firm + total(max(0, m.costs - m.collateral) for m in detail.accounts)
        assert all(amount > 0 for name, amount in self.tree.state.accounts.items() if name.startswith("restricted:"))

    @invariant()
    def every_cent_of_collateral_is_applied_ported_returned_or_held(self):
        fates = Counter()
        for entry in self.standing():
            for movement in entry.movements:
                fates.update({(name, entry.kind): amount for name, amount in movement.debit.items()})
                fates.subtract({(name, entry.kind): amount for name, amount in movement.credit.items()})
        for line in (line for line in account_lines(self.tree.state, self.case) if line.restricted):
            name = f"restricted:D/{line.id}"
            applied, ported, returned, gained = (fates[name, k] for k in ("charge", "porting", "surplus", "recovery"))
            assert self.terms[line.id].collateral - gained == applied + ported + returned + line.surplus
            assert (line.applied, line.ported, line.returned, line.gained) == (applied, ported, returned, -gained)
            assert 0 <= line.recovered <= line.shortfall
        firm = total(each.collateral for each in self.terms.values() if not each.restricted)
        assert firm == fates["margin:D", "charge"] + self.tree.state.account("margin", "D")

    @invariant()
    def a_ported_account_has_no_cost_no_surplus_and_no_auction(self):
        assert not self.ported & self.auctioned
        for line in account_lines(self.tree.state, self.case):
            assert (line.id in self.ported) == bool(line.ported_to)
            if line.ported_to:
                assert (line.restricted, line.costs, line.surplus, line.ported) == (True, 0, 0, line.collateral)


def test_in_any_order():
    limits = settings(
        max_examples=40, stateful_step_count=25, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(CloseOut, settings=limits)
    done = "record-accounts port-accounts record-hedge propose-outcome record-recovery return-surplus reverse"
    assert [kind for kind in done.split() if CloseOut.seen[kind] < 3] == []
