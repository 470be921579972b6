"""A fund driven through its procedure with no server, so that business keys and look-ups work as they do in use."""

import uuid

from desk.client.gateway import default_key
from desk.drills.format import parse_time
from rulebook import instructions as i
from rulebook.fund.defaults import Conclusion
from rulebook.fund.step import Opening
from rulebook.messages import Message
from rulebook.past import Past
from rulebook.procedure.arrivals import Arrival
from rulebook.procedure.stepping import take_steps
from rulebook.revisions import NEWEST
from tests.support import ONE, PLAIN, TWO, M


def form_key():
    return f"form:{uuid.uuid4().hex}"


class SteppedFund(Past):
    def __init__(self, members=PLAIN, revision=NEWEST):
        self.real, self.revision, self.whole = parse_time("2026-06-02T16:00"), revision, None
        self.used, self.journal, self.shown, self.notices = {}, [], {}, []
        self.step(Opening(id="pure", by=ONE, members=members, drill_at=self.real, scripted=True))

    def keys(self, wanted):
        return {key: self.used[key] for key in wanted if self.used.get(key)}

    def entry(self, number):
        return self.journal[number - 1] if number <= len(self.journal) else None

    def figures(self, proposal):
        return self.shown.get(proposal)

    @property
    def state(self):
        return self.whole.fund

    def step(self, *contents):
        arrivals = [Arrival(self.real, content) for content in contents]
        outcome = take_steps("Fund", "pure", self.whole, arrivals, self, revision=self.revision)
        self.whole, work = outcome.state, outcome.work
        self.used.update(work.keys)
        self.journal += work.entries
        self.shown |= {record.proposal.id: record.figures for record in work.proposals}
        self.notices += [notice for notice_set in work.notice_sets for notice in notice_set.notices()]
        return work.receipts

    def message(self, instruction, key=None, by=ONE):
        return Message(id=uuid.uuid4().hex, key=key or default_key(instruction), by=by, instruction=instruction)

    def send(self, instruction, key=None, by=ONE):
        return self.step(self.message(instruction, key, by))[0]

    def approve(self, proposed, by=TWO):
        return self.send(i.Approve(proposal=proposed.proposal, figures=proposed.figures), by=by)

    def book(self, instruction):
        receipt = self.approve(self.send(instruction))
        assert receipt.status == "accepted", receipt.text
        return receipt

    def suspend(self, member, sales=(), **report):
        self.book(i.ReportDefault(member=member, **report))
        self.step(Conclusion(default=member, sales=sales))

    def told(self, member, kind):
        return [notice.text for notice in self.notices if (notice.member, notice.kind) == (member, kind)]


def called(**more):
    """X has defaulted. A owes 10 million, B 6, C 4, Y 2 and Z 3."""
    fund = SteppedFund(**more)
    fund.suspend("X")
    fund.book(i.RecordLoss(default="X", amount=35 * M))
    return fund
