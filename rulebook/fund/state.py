"""All that a fund must know to take its next instruction. The journal itself is kept out of it."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import StringConstraints

from rulebook.approval import Proposal
from rulebook.calendar import day_of
from rulebook.clock import Clock
from rulebook.editions import Rules
from rulebook.facts import RuleError, Words
from rulebook.fund.account_state import Account, BookState, Hedge, Window
from rulebook.fund.bank_state import Banking
from rulebook.fund.estate_state import Demand, Told
from rulebook.fund.resort_state import Resorts
from rulebook.fund.settlement_state import Award, Declared
from rulebook.fund.upkeep_state import MarginCall, Upkeep
from rulebook.house import TRANCHES, House, OwnFunds, unless
from rulebook.instructions import Election
from rulebook.journal import NO_ENTRY
from rulebook.model import Frozen, Id, Instant, Text
from rulebook.money import ZERO, Amount, ByMember, Money, total
from rulebook.occ.borrowing import Borrowing
from rulebook.occ.cooling_off import Period, Termination
from rulebook.occ.parameters import Clause
from rulebook.occ.priority import Stake
from rulebook.occ.recovery import Claims
from rulebook.permissions import Controls
from rulebook.revisions import Revision
from rulebook.signers import Roster

FundId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")]
CallCause = Literal["charge", "deficit", "monthly-sizing"]
"""A lower requirement lowers a call for a deficit, but never one that makes good a charge."""


class Founder(Frozen):
    """A member as the fund opens, with its required contribution fully paid in."""

    id: Id
    name: Text = ""
    required: Amount
    otc_risk_margin: Amount = ZERO
    otc: bool | None = unless(None)
    lei: Text = unless("")


class Member(Frozen):
    """`required` is before any Rule 1004 `adjustment`. `called` and `paid` are totals since the fund opened."""

    name: str = ""
    required: Money
    adjustment: Money = ZERO
    otc_risk_margin: Money = ZERO
    otc: bool | None = unless(None)
    status: Literal["active", "suspended", "gone"] = "active"
    called: Money = ZERO
    paid: Money = ZERO
    left_at: Instant | None = unless(None)
    lei: str = unless("")

    @property
    def requirement(self) -> Decimal:
        return self.required + self.adjustment

    @property
    def is_otc(self) -> bool:
        """Where nobody has said, it is an OTC member if it has an OTC risk margin."""
        return self.otc_risk_margin > 0 if self.otc is None else self.otc


class Case(Frozen):
    """A default, under its member's id, or a loss with no defaulter, which has no clause.

    A default is reported, then suspended, then concluded, which means that its auctions are over. `losses` are the
    journal entries of its losses that have not been reversed. `claims` are what others bore and have not yet recovered.
    It is `barred` once its cooling-off period has ended, and members can then no longer be charged for it.
    `on_offer` and `hedges_offered` are the accounts and the hedges that its auctions hold, or have sold. An account can
    go to auction after the others, which makes it suspended again, until its workflow says that its
    `auctions_are_final`. `awards` are what its winners must settle, and `failures` those that did not.

    `resorts` are the standing entries of the fund's tools that met its open loss. If its workflow had `closed` before
    that loss was a state, it is closed "for-good". One that closed "once" and then had a loss opened counts as open.
    """

    id: str
    clause: Clause | None
    reason: Words = ""
    stage: Literal["reported", "suspended", "concluded"]
    attempt: int = 1
    suspended_at: Instant | None = None
    consultation_minutes: int | None = None
    stakes: tuple[Stake, ...] = ()
    losses: tuple[int, ...] = ()
    election: Election | None = None
    house_paid: Money = ZERO
    claims: Claims = Claims()
    cross_guaranty_received: Money = ZERO
    barred: bool = False
    suspension_day: date | None = unless(None)
    accounts: dict[str, Account] = unless({})
    hedges: tuple[Hedge, ...] = unless(())
    porting: Window | None = unless(None)
    on_offer: tuple[str, ...] = unless(())
    hedges_offered: tuple[int, ...] = unless(())
    auctions_are_final: bool = unless(False)
    demands: tuple[Demand, ...] = unless(())
    told: tuple[Told, ...] = unless(())
    book: BookState = unless(BookState())
    resorts: tuple[int, ...] = unless(())
    closed: Literal["once", "for-good"] | None = unless(None)
    awards: tuple[Award, ...] = unless(())
    failures: tuple[Declared, ...] = unless(())
    paid_by_winners: ByMember = unless({})

    @property
    def reselling(self) -> tuple[str, ...]:
        """The portfolios whose auctions have yet to say what a failed winner's share brought."""
        return tuple(sorted({each.portfolio for each in self.failures if not each.final}))

    def account(self, id_: str) -> Account:
        if id_ not in self.accounts:
            known = list(self.accounts) if 0 < len(self.accounts) <= 8 else None
            raise RuleError("no-such-account", default=self.id, account=id_, known=known)
        return self.accounts[id_]

    @property
    def to_close_out(self) -> list[Account]:
        """The accounts that an auction could take now."""
        return [a for a in self.accounts.values() if not (a.ported_to or a.receivers or a.id in self.on_offer)]

    def with_accounts(self, changed: Iterable[Account]) -> "Case":
        return self.but(accounts=self.accounts | {account.id: account for account in changed})

    @property
    def suspended_on(self) -> date | None:
        """A case that was stored with no day is from before houses, and so in Central Time."""
        return self.suspension_day or (day_of(self.suspended_at) if self.suspended_at else None)


class Call(Frozen):
    """Calls made together, with what each member still owes on them.

    When a reversal reopens a call that was missed, `flagged` is what has had its debit instruction already.
    """

    number: int
    why: Words
    case: str | None
    due: Instant
    owed: ByMember
    missed: bool = False
    cause: CallCause = "charge"
    flagged: ByMember = unless({})


class Covered(Frozen):
    """Parts of calls that a surplus or a credit met, with the number that the journal's next entry had then."""

    entry: int
    amounts: ByMember


class PeriodRecord(Frozen):
    """A cooling-off period that is over."""

    id: str
    first_day: date
    last_day: date
    annulled: bool = False
    top_ups: ByMember = {}
    terminated: tuple[str, ...] = ()
    barred: tuple[str, ...] = ()


class Earnings(Frozen):
    """A year's current earnings, where they are on record, and what each case's elections have taken of them."""

    year: int
    amount: Money | None = None
    elected: ByMember = {}


class Fund(Frozen):
    id: FundId
    title: str = ""
    rules: Rules
    clock: Clock
    now: Instant
    members: dict[str, Member]
    accounts: ByMember = {}
    cases: dict[str, Case] = {}
    calls: tuple[Call, ...] = ()
    period: Period | None = None
    terminations: tuple[Termination, ...] = ()
    borrowings: dict[str, Borrowing] = {}
    proposals: dict[str, Proposal] = {}
    reversed: tuple[int, ...] = ()
    counts: dict[str, int] = {}
    journal_head: str = NO_ENTRY
    controls: Controls | None = unless(None)
    upkeep: Upkeep = Upkeep()
    margin_calls: tuple[MarginCall, ...] = ()
    # A fund that the first release stored has no such field, so the default must stay the first revision.
    revision: Revision = Revision.FIRST_RELEASE
    retired_at: Instant | None = None
    earnings: Earnings | None = unless(None)
    banking: Banking = unless(Banking())
    covered: tuple[Covered, ...] = unless(())
    resorts: Resorts = unless(Resorts())
    signers: Roster | None = unless(None)

    @property
    def house(self) -> House:
        return self.rules.house

    @property
    def people(self) -> list[str]:
        """The names that it knows."""
        return [*(self.controls.people if self.controls else ()), *(self.signers.since if self.signers else ())]

    @property
    def own_funds_left(self) -> OwnFunds | None:
        """None where the house has never committed any."""
        return self.house.own_funds and OwnFunds(**{each: self.account("own-funds", each) for each in TRANCHES})

    def day_of(self, moment: datetime) -> date:
        return self.rules.calendar.day_of(moment)

    def member(self, member: str) -> Member:
        if member not in self.members:
            raise RuleError("not-a-member", member=member, fund=self.id)
        return self.members[member]

    def case(self, case: str) -> Case:
        """A default whose suspension is approved, or another loss."""
        if case not in self.cases:
            self.member(case)
            raise RuleError("not-in-default", member=case)
        if self.cases[case].stage == "reported":
            raise RuleError("suspension-not-approved", member=case)
        return self.cases[case]

    def default(self, member: str) -> Case:
        self.member(member)
        return self.case(member)

    @property
    def active(self) -> dict[str, Member]:
        return {id_: member for id_, member in self.members.items() if member.status == "active"}

    @property
    def risk_margins(self) -> ByMember:
        """The OTC members that are neither suspended nor gone."""
        return {id_: member.otc_risk_margin for id_, member in self.active.items() if member.is_otc}

    def account(self, kind: str, of: str) -> Decimal:
        return self.accounts.get(f"{kind}:{of}", ZERO)

    def balance(self, member: str) -> Decimal:
        return self.account("deposit", member)

    def open_loss(self, case: str) -> Decimal:
        """What the waterfall left uncovered, and no last resort or recovery has met."""
        return ZERO - self.account("uncovered", case)

    @property
    def open_losses(self) -> ByMember:
        return {id_: amount for id_ in self.cases if (amount := self.open_loss(id_))}

    def owed(self, member: str) -> Decimal:
        return total(call.owed.get(member, ZERO) for call in self.calls)

    def overdue(self, member: str) -> Decimal:
        return total(call.owed.get(member, ZERO) for call in self.calls if call.missed)

    def shortfall(self, member: str) -> Decimal:
        """The deficit that no call covers yet, or a negative amount for a surplus.

        What the cooling-off cap keeps from being called is not counted. It is called as a top-up when the period ends.
        """
        held_back = self.period.cap.held_back(member) if self.period else ZERO
        least = self.upkeep.least_balance(member, self.members[member].requirement)
        return least - held_back - self.balance(member) - self.owed(member)
