"""A fund driven through its pure logic, with no server."""

import itertools
from datetime import timedelta

from desk.drills.format import parse_time
from rulebook import instructions as i
from rulebook import messages
from rulebook.facts import RuleError
from rulebook.fund import step
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM, advance
from rulebook.fund.defaults import Conclusion, conclude
from rulebook.fund.losses import ChargeDetail
from rulebook.messages import Message
from rulebook.past import Past
from rulebook.revisions import NEWEST
from tests.support import ONE, PLAIN, TWO


class Journal(Past):
    def __init__(self, journal):
        self.journal = journal

    def entry(self, number):
        return self.journal[number - 1] if number <= len(self.journal) else None


class PureFund:
    def __init__(self, members=PLAIN, at="2026-06-02T16:00", revision=NEWEST, **more):
        start = parse_time(at)
        self.journal, self.notices, self.periods, self._keys = [], [], [], itertools.count()
        self.proposals = []
        opening = step.Opening(id="pure", by=ONE, members=members, drill_at=start, scripted=True, **more)
        self._adopt(step.open_fund(opening, start))
        self.state = self.state.but(revision=revision)

    def send(self, instruction, by=ONE):
        key = str(next(self._keys))
        message = Message(id=key, key=key, by=by, instruction=instruction)
        books = self._books(key, by)
        try:
            receipt = step.obey(books, message, self.state.now)
        except RuleError as error:
            return messages.receipt(message, self.state.now, "refused", error.why)
        self._adopt(books)
        return receipt

    def attempt(self, instruction):
        """Send it, and have it approved if it needs that. A refusal is returned."""
        receipt = self.send(instruction)
        return self.approve(receipt) if receipt.status == "accepted" and receipt.proposal else receipt

    def approve(self, proposed, by=TWO):
        return self.send(i.Approve(proposal=proposed.proposal, figures=proposed.figures), by)

    def do(self, instruction):
        receipt = self.attempt(instruction)
        assert receipt.status == "accepted", receipt.text
        return receipt

    def refusal(self, instruction):
        before = self.state
        receipt = self.send(instruction)
        assert (receipt.status, self.state) == ("refused", before)
        return receipt.text

    def conclude(self, member, sales=()):
        conclude(books := self._books(f"auctions:{member}", SYSTEM), Conclusion(default=member, sales=sales))
        self._adopt(books)

    def suspend(self, member, **report):
        self.do(i.ReportDefault(member=member, **report))
        self.conclude(member)

    def default(self, member, loss, **report):
        self.suspend(member, **report)
        return self.do(i.RecordLoss(default=member, amount=loss))

    def charge(self, receipt):
        return ChargeDetail.model_validate(self.journal[receipt.entry - 1].detail).charge

    def move_to(self, time):
        self.do(i.MoveClock(to=parse_time(time)))

    def wait(self, **length):
        self.do(i.MoveClock(to=self.state.now + timedelta(**length)))

    def pay_all(self):
        for member in self.state.members:
            if owed := self.state.owed(member):
                self.do(i.RecordPayment(member=member, amount=owed))

    def told(self, member, kind):
        return [notice.text for notice in self.notices if (notice.member, notice.kind) == (member, kind)]

    def _books(self, key, by):
        return Books(self.state, key, by, Journal(self.journal))

    def _adopt(self, books):
        assert not books.unbooked
        advance(books, books.now)
        self.state = books.fund
        self.journal += books.entries
        self.periods += books.periods
        self.proposals += books.proposals
        self.notices += [notice for notice_set in books.notice_sets for notice in notice_set.notices()]
