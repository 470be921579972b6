"""A fund with all of its workflows' procedures and no server. A workflow can be made to lag behind the others."""

import itertools
from collections import defaultdict

from desk.drills.format import parse_time
from rulebook import closeout as c
from rulebook import instructions as i
from rulebook.fund.step import Opening
from rulebook.messages import Message
from rulebook.occ.accounts import AccountTerms
from rulebook.past import Past
from rulebook.procedure.addresses import address, fund_workflow
from rulebook.procedure.arrivals import Arrival
from rulebook.procedure.stepping import take_steps
from tests.support import ONE, PUBLISHED, START, TWO, M

FUND = fund_workflow("pure")


def account(id_, type_="customer", collateral=10, nav=0):
    """In millions."""
    return AccountTerms(id=id_, type=type_, collateral=collateral * M, nav=nav * M)


class Tree(Past):
    def __init__(self, members=PUBLISHED, at=START, **more):
        self.real, self._ids = parse_time(at), itertools.count()
        self.kinds, self.states, self.closed, self.unheard = {FUND: "Fund"}, {}, set(), defaultdict(list)
        self.journal, self.notices, self.proposals, self.lagging = [], [], {}, set()
        self.step(FUND, Opening(id="pure", by=ONE, members=members, drill_at=self.real, scripted=True, **more))

    def entry(self, number):
        return self.journal[number - 1] if number <= len(self.journal) else None

    @property
    def state(self):
        return self.states[FUND].fund

    def step(self, workflow, *contents):
        arrivals = [Arrival(self.real, content) for content in contents]
        outcome = take_steps(self.kinds[workflow], "pure", self.states.get(workflow), arrivals, self)
        self.states[workflow], work = outcome.state, outcome.work
        self.closed |= {workflow} if outcome.progress.closed else set()
        self.journal += work.entries
        self.notices += [notice for notice_set in work.notice_sets for notice in notice_set.notices()]
        self.proposals |= {record.proposal.id: record for record in work.proposals}
        for memo in work.memos:
            self.kinds |= {memo.to: memo.starts.kind} if memo.starts else {}
            self.unheard[memo.to].append(memo.content)
        return work.receipts

    def settle(self):
        while to := next((id_ for id_, memo in self.unheard.items() if memo and id_ not in self.lagging), None):
            self.step(to, *self.unheard.pop(to))

    def send(self, instruction, by=ONE):
        key, to = str(next(self._ids)), address("pure", instruction)
        to = to if to in self.states and to not in self.closed else FUND
        (receipt,) = self.step(to, Message(id=key, key=key, by=by, instruction=instruction))
        self.settle()
        return receipt

    def approve(self, proposed, by=TWO):
        return self.send(i.Approve(proposal=proposed.proposal, figures=proposed.figures), by)

    def attempt(self, instruction):
        receipt = self.send(instruction)
        waits = receipt.taken and receipt.proposal and self.proposals[receipt.proposal].status == "waiting"
        return self.approve(receipt) if waits else receipt

    def do(self, instruction):
        receipt = self.attempt(instruction)
        assert receipt.status == "accepted", receipt.text
        return receipt

    def refusal(self, instruction):
        before = dict(self.states)
        receipt = self.send(instruction)
        assert (receipt.status, self.states) == ("refused", before)
        return receipt.text

    def move_to(self, time):
        self.do(i.MoveClock(to=parse_time(time)))

    def told(self, member, kind):
        return [notice.text for notice in self.notices if (notice.member, notice.kind) == (member, kind)]

    def lines(self, receipt):
        return {str(label): str(value) for label, value in self.proposals[receipt.proposal].figures.lines}


def accepted(tree, id_="clients", member="A"):
    """Of D's default. Returns the instruction that would port it."""
    tree.do(c.OfferAccounts(default="D", accounts=(id_,), members=(member,)))
    tree.do(c.AnswerOffer(default="D", member=member, accounts=(id_,), accept=True))
    return c.PortAccounts(default="D", member=member, accounts=(id_,))


def decision(*portfolios):
    return i.DecideAuction(default="D", portfolios=portfolios, cut_short="no time")
