"""The draft on which one instruction or deadline is worked. It is thrown away if the instruction is refused."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from rulebook.approval import ProposalRecord
from rulebook.facts import Fact, Words, fact
from rulebook.fund.payees import paid_by
from rulebook.fund.state import Case, Fund, PeriodRecord
from rulebook.journal import Entry, Movement
from rulebook.model import Frozen
from rulebook.money import ByMember, added, total
from rulebook.notices import Facts, NoticeSet, notice_set
from rulebook.occ.tear_up import Ending
from rulebook.occ.waterfall import Charge
from rulebook.past import Past
from rulebook.revisions import Revision
from rulebook.zones import Zone


def accounts(kind: str, amounts: Mapping[str, Decimal]) -> ByMember:
    return {f"{kind}:{member}": amount for member, amount in amounts.items()}


class Books:
    """A fund, with everything that has been booked, sent and proposed while working on it.

    `past` looks up what is kept outside the fund's state, such as old journal entries. `grounds` is the reason that
    Backstop gives when it makes a proposal itself, after a missed deadline. `begun` is the charge being booked, as far
    as its priority charges, where a step before this one has worked those out. In the same way, `ending` is the
    tear-up being booked.
    """

    def __init__(self, fund: Fund, key: str, by: str, past: Past, begun: Charge | None = None) -> None:
        self.fund, self.key, self.by, self.past, self.begun = fund, key, by, past, begun
        self.ending: Ending | None = None
        self.approved_by: str | None = None
        self.grounds: Words | None = None
        self.entries: list[Entry] = []
        self.notice_sets: list[NoticeSet] = []
        self.proposals: list[ProposalRecord] = []
        self.periods: list[PeriodRecord] = []
        self.released_keys: list[str] = []
        self.warnings: list[Fact] = []
        self.unbooked: list[Movement] = []
        self._owed: ByMember = {}

    def draft(self, key: str, by: str) -> "Books":
        # The fund is immutable, so the draft can share it. Nothing done on the draft shows here until `keep`.
        draft = Books(self.fund, key, by, self.past, self.begun)
        draft.ending = self.ending
        return draft

    def keep(self, draft: "Books") -> None:
        # A movement with no entry would change a balance that the journal could not explain.
        if draft.unbooked:
            raise ArithmeticError("money was moved and not booked")
        self.fund = draft.fund
        self.entries += draft.entries
        self.notice_sets += draft.notice_sets
        self.proposals += draft.proposals
        self.periods += draft.periods
        self.released_keys += draft.released_keys
        self.warnings += draft.warnings

    @property
    def now(self) -> datetime:
        return self.fund.now

    @property
    def today(self) -> date:
        return self.fund.day_of(self.now)

    @property
    def next_entry(self) -> int:
        return self.fund.counts.get("entry", 0) + 1

    def change(self, **changes: Any) -> None:
        self.fund = self.fund.but(**changes)

    def change_member(self, member: str, **changes: Any) -> None:
        self.change(members=self.fund.members | {member: self.fund.members[member].but(**changes)})

    def put_case(self, case: Case) -> None:
        # Funds from before houses stored no day, and their steps must give the same state for ever.
        if case.suspended_at and not case.suspension_day and self.fund.rules.calendar.zone != Zone():
            case = case.but(suspension_day=self.fund.day_of(case.suspended_at))
        self.change(cases=self.fund.cases | {case.id: case})

    def count(self, what: str) -> int:
        """The next number in a series."""
        number = self.fund.counts.get(what, 0) + 1
        self.change(counts=self.fund.counts | {what: number})
        return number

    def post(self, movement: Movement) -> None:
        self.unbooked.append(movement)
        # Balances change at once, before `book`, because later steps of the same entry read them.
        self.change(accounts=movement.posted_to(self.fund.accounts))

    def move(self, rule: str, what: str | Fact, amount: Decimal, *, debit: str, credit: str) -> None:
        """Move one amount. A negative one moves the other way."""
        if amount < 0:
            debit, credit = credit, debit
        self.spread(rule, what, debit={debit: abs(amount)}, credit=credit)

    def spread(self, rule: str, what: str | Fact, *, debit: ByMember | str, credit: ByMember | str) -> None:
        """Move amounts on many accounts against one account, which takes their total.

        `what` is a fact, or the name of one with no values.
        """
        what = fact(f"move.{what}") if isinstance(what, str) else what
        many = added({}, debit if isinstance(debit, dict) else credit if isinstance(credit, dict) else {})
        # Amounts of zero are dropped, so callers need not test for them, and the journal has no empty movements.
        if many:
            sides = [many if isinstance(side, dict) else {side: total(many.values())} for side in (debit, credit)]
            self.post(Movement(rule=rule, what=what, debit=sides[0], credit=sides[1]))

    def owe(self, amounts: Mapping[str, Decimal]) -> None:
        """Have the next entry make payment orders, where its movements do not name the payees. See `payees`."""
        self._owed = added(self._owed, amounts)

    def book(self, kind: str, cause: Words, case: str | None = None, detail: Frozen | None = None) -> Entry:
        """Close the movements so far as one journal entry."""
        # A reversal takes back cash that never came, so it pays nobody.
        makes_orders = kind != "reversal" and self.fund.revision >= Revision.PAYMENTS_OUT_ARE_ORDERS
        entry = Entry(
            number=self.count("entry"),
            at=self.now,
            kind=kind,
            cause=cause,
            case=case,
            key=self.key,
            by=self.by,
            approved_by=self.approved_by,
            movements=tuple(self.unbooked),
            detail=detail.model_dump(mode="json", exclude_defaults=True) if detail else {},
            pays=added(self._owed, paid_by(self.unbooked)) if makes_orders else {},
            previous=self.fund.journal_head,
        ).hashed()
        self.unbooked, self._owed = [], {}
        self.entries.append(entry)
        # The next entry includes this hash, so no entry can be changed or removed without breaking the chain.
        self.change(journal_head=entry.hash)
        return entry

    def tell(self, kind: str, case: str | None, each: Mapping[str, Facts], **facts: Any) -> None:
        if each:
            self.notice_sets.append(notice_set(self.now, kind, case, each, **facts))

    def tell_all(self, kind: str, case: str | None, **facts: Any) -> None:
        self.tell(kind, case, {member: {} for member in self.fund.active}, **facts)

    def alert(self, kind: str, case: str | None = None, **facts: Any) -> None:
        """Tell the operators."""
        self.notice_sets.append(notice_set(self.now, kind, case, **facts))
