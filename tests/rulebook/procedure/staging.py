"""OCC's published example, played through the workflows' own procedures with no server."""

import asyncio
import itertools
from datetime import timedelta
from unittest.mock import patch

from desk.drills import rehearsal
from desk.drills.engine import Order
from desk.drills.format import parse_time
from rulebook import instructions as i
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.step import Opening
from rulebook.messages import derived_key
from rulebook.procedure.addresses import auction_workflow, default_workflow
from rulebook.procedure.stepping import take_steps
from rulebook.revisions import NEWEST
from tests.support import ONE, PUBLISHED, PUBLISHED_BIDS, START, TWO, M, bids


class Stage:
    """D is suspended. Keys are given as the desk gives them when a sender names none."""

    def __init__(self, members=PUBLISHED, revision=NEWEST):
        self._fund, self._keys, self.revision = rehearsal.Rehearsal(), itertools.count(), revision
        self.steps = []
        self._run(self._fund.open(Opening(id="f", by=ONE, members=members, drill_at=parse_time(START), scripted=True)))
        self.book(i.ReportDefault(member="D", margin=40 * M))

    @property
    def fund(self):
        return self._run(self._fund.fund())

    @property
    def default(self):
        return self._fund._workflows[default_workflow("f", "D")].state.default

    def auction(self, portfolio="P1"):
        return self._fund._workflows[auction_workflow("f", "D", portfolio)].state.auction

    def send(self, instruction, by=ONE):
        key = str(next(self._keys)) if instruction.repeatable else derived_key(instruction)
        (receipt,) = self._run(self._fund.send([Order(key=key, by=by, instruction=instruction)]))
        return receipt

    def do(self, instruction, by=ONE):
        receipt = self.send(instruction, by)
        assert receipt.status == "accepted", receipt.text
        return receipt

    def refusal(self, instruction, by=ONE):
        receipt = self.send(instruction, by)
        assert receipt.status == "refused", receipt.text
        return receipt.text

    def book(self, instruction):
        return self.do(approval(self.do(instruction)), TWO)

    def wait(self, minutes):
        self.do(i.MoveClock(to=self.fund.now + timedelta(minutes=minutes)))

    def decide(self, nav=-35 * M, **more):
        return self.do(decision(nav, **more))

    def bid(self, *members, **place):
        for member in members:
            self.do(submission(member, *PUBLISHED_BIDS[member], **place), f"{member}-trader")

    def charge(self, amount):
        entry = self.book(i.RecordLoss(default="D", amount=amount)).entry
        return ChargeDetail.model_validate(self._fund._journal[entry - 1].detail).charge

    def told(self, member, kind):
        sent = (
            notice for step in self.steps for notice_set in step.work.notice_sets for notice in notice_set.notices()
        )
        return [notice.text for notice in sent if (notice.member, notice.kind) == (member, kind)]

    def figures(self, proposal):
        return [r.figures for step in self.steps for r in step.work.proposals if r.proposal.id == proposal][-1]

    def _run(self, coroutine):
        def watched(*arguments, **more):
            self.steps.append(take_steps(*arguments, **more | {"revision": self.revision}))
            return self.steps[-1]

        with patch.object(rehearsal, "take_steps", watched):
            return asyncio.run(coroutine)


def decision(nav=-35 * M, **more):
    return i.DecideAuction(
        default="D", portfolios=[i.Portfolio(id="P1", nav=nav, **more)], minutes=60, cut_short="late"
    )


def submission(member, *pairs, portfolio="P1", round=1, **more):
    return i.SubmitBids(default="D", portfolio=portfolio, round=round, member=member, bids=bids(*pairs), **more)


def amendment(**change):
    return i.AmendAuction(default="D", portfolio="P1", reason="a slip", **change)


def outcome(portfolio="P1", round=1, **more):
    return i.ProposeOutcome(default="D", portfolio=portfolio, round=round, **more)


def approval(proposed):
    return i.Approve(proposal=proposed.proposal, figures=proposed.figures)
