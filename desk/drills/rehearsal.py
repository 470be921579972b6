"""A fund with no server: the workflows' own procedures, with their memos handed round in memory."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from hashlib import sha256
from itertools import groupby

from desk.drills.engine import Order, Outturn
from rulebook.approval import Figures
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.fund.step import Opening
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt
from rulebook.past import Past
from rulebook.procedure.addresses import Kind, address, fund_workflow
from rulebook.procedure.arrivals import Arrival, Memo
from rulebook.procedure.auction import view
from rulebook.procedure.base import State
from rulebook.procedure.of_auction import AuctionState
from rulebook.procedure.of_fund import FundState
from rulebook.procedure.rounds import Round
from rulebook.procedure.stepping import take_steps


class _Workflow(Past):
    def __init__(self, kind: Kind, journal: Sequence[Entry], files: Mapping[str, bytes]) -> None:
        self.kind, self._journal, self._files = kind, journal, files
        self.state: State | None = None
        self.used: dict[str, str | None] = {}
        self.shown: dict[str, Figures] = {}
        self.closed = False

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        return {key: found for key in wanted if (found := self.used.get(key))}

    def entry(self, number: int) -> Entry | None:
        return self._journal[number - 1] if number <= len(self._journal) else None

    def file(self, sha256: str) -> bytes | None:
        return self._files.get(sha256)

    def figures(self, proposal: str) -> Figures | None:
        return self.shown.get(proposal)


class Rehearsal:
    """Its clock must stand still between moves, as a scripted drill's does, so real time never passes."""

    _id: str
    _real: datetime

    def __init__(self) -> None:
        self._workflows: dict[str, _Workflow] = {}
        self._journal: list[Entry] = []
        self._files: dict[str, bytes] = {}
        self._periods: list[PeriodRecord] = []
        self._rounds: dict[tuple[str, str, int], Round] = {}

    async def open(self, opening: Opening) -> None:
        assert opening.drill_at
        self._id, self._real = opening.id, opening.drill_at
        self._workflows[fund_workflow(opening.id)] = _Workflow("Fund", self._journal, self._files)
        self._deliver(fund_workflow(opening.id), [opening])

    async def send(self, orders: Sequence[Order]) -> list[Receipt]:
        messages = (
            Message(id=order.key, key=order.key, by=order.by, instruction=order.instruction) for order in orders
        )
        return [answer for to, some in groupby(messages, self._address) for answer in self._deliver(to, list(some))]

    async def store(self, files: Sequence[bytes]) -> None:
        self._files.update((sha256(data).hexdigest(), data) for data in files)

    async def fund(self) -> Fund:
        state = self._workflows[fund_workflow(self._id)].state
        assert isinstance(state, FundState)
        return state.fund

    async def closed_round(self, default: str, portfolio: str, number: int) -> Round:
        return self._rounds[default, portfolio, number]

    async def await_conclusion(self, default: str) -> None:
        """All memos are heard before `send` returns."""

    async def await_offers_heard(self, default: str) -> None:
        """As with a conclusion."""

    async def outturn(self) -> Outturn:
        views = [view(each.state.auction) for each in self._workflows.values() if isinstance(each.state, AuctionState)]
        return Outturn(await self.fund(), self._journal, views, list(self._rounds.values()), self._periods)

    def _address(self, message: Message) -> str:
        """The fund refuses what is meant for a workflow that is not running."""
        own = address(self._id, message.instruction)
        return own if own in self._workflows and not self._workflows[own].closed else fund_workflow(self._id)

    def _deliver(self, to: str, contents: Sequence[object]) -> list[Receipt]:
        waiting = deque[Memo]()
        receipts = self._step(self._workflows[to], contents, waiting)
        while waiting:
            if (memo := waiting.popleft()).starts:
                self._workflows[memo.to] = _Workflow(memo.starts.kind, self._journal, self._files)
            self._step(self._workflows[memo.to], [memo.content], waiting)
        return receipts

    def _step(self, workflow: _Workflow, contents: Sequence[object], waiting: deque[Memo]) -> list[Receipt]:
        arrivals = [Arrival(self._real, content) for content in contents]
        outcome = take_steps(workflow.kind, self._id, workflow.state, arrivals, workflow)
        work, workflow.state, workflow.closed = outcome.work, outcome.state, outcome.progress.closed
        workflow.used.update(work.keys)
        workflow.shown |= {record.proposal.id: record.figures for record in work.proposals}
        self._journal += work.entries
        self._periods += work.periods
        self._rounds |= {(each.default, each.portfolio.id, each.number): each for each in work.rounds}
        waiting += work.memos
        return work.receipts
