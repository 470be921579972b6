"""A workflow's business keys, and what it has yet to write to the records."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, TypeVar

from temporalio import workflow

from records.batch import Batch
from rulebook.approval import ProposalRecord
from rulebook.clock import Clock
from rulebook.facts import Words, fact
from rulebook.messages import Message, Receipt, answer_if_seen, fingerprint, receipt
from rulebook.model import Frozen
from rulebook.notices import NoticeSet
from rulebook.output import Output
from rulebook.procedure.arrivals import Unreadable
from workflows.display import Display
from workflows.first_release.calling import call
from workflows.first_release.inbox import Inbox
from workflows.first_release.protocol import Memory
from workflows.first_release.recording import Recording

MOST_IN_A_BATCH = 500
"""Messages answered between two writes to the records."""
_RUN_BYTES = 16 * 2**20
_CROWD = 10
K = TypeVar("K")
N = TypeVar("N", bound=Frozen)


class Recorder:
    def __init__(self, fund: str, display: Display, memory: Memory) -> None:
        self._fund, self._display, self._memory = fund, display, memory
        self._batches = memory.batches
        self.keys = dict(memory.keys)
        self.receipts: list[Receipt] = []
        self.notice_sets: list[NoticeSet] = []
        self.proposals: list[ProposalRecord] = []

    @property
    def fresh_memory(self) -> Memory:
        """For a child."""
        return Memory(run_events=self._memory.run_events)

    async def close_run(self, mail: Inbox, clock: Clock, deadline: datetime | None) -> Memory | None:
        """What the next run must be handed, or None if some waiting mail needs this run first."""
        mail.hand_over()
        await self.record("Close this run", last=True)
        mail.hand_over()  # a run may be stuck just here, with too much to hand on
        waiting = mail.hand_on(clock, deadline)
        return None if waiting is None else self._memory.but(keys=self.keys, batches=self._batches, mail=waiting)

    @property
    def run_is_long(self) -> bool:
        info = workflow.info()
        return (
            info.get_current_history_length() >= self._memory.run_events
            or info.get_current_history_size() >= _RUN_BYTES
        )

    def is_new(self, message: Message, now: datetime) -> bool:
        """A message whose key is used up is answered here."""
        if answer := answer_if_seen(message, self.keys, now):
            self.receipts.append(answer)
        return answer is None

    def answer(self, message: Message, answer: Receipt) -> None:
        if answer.status != "refused":
            self.keys[message.key] = fingerprint(message.instruction)
        self.receipts.append(answer)

    def refuse(self, message: Message, now: datetime, why: Words) -> None:
        self.receipts.append(receipt(message, now, "refused", why))

    async def latest_memo(self, mail: Inbox, memo: N, now: datetime) -> N:
        """Read the mail of a workflow that only keeps a timer. All but the fund's bulletins is refused."""
        while mail.queue:
            content = mail.queue.popleft().content
            if isinstance(content, type(memo)):
                memo = content
            elif isinstance(content, Unreadable):
                self.receipts.append(content.refusal(now))
            elif isinstance(content, Message):
                self.refuse(content, now, fact("takes-no-instructions"))
        if self.receipts:
            await self.record("Record: refusals")
        return memo

    async def record(self, what: str, output: Output | None = None, **documents: Any) -> None:
        """Senders wait for their receipts to appear in the records, so all that a receipt promises is there with it."""
        output = output or Output(notice_sets=tuple(self.notice_sets), proposals=tuple(self.proposals))
        output = output.but(receipts=(*self.receipts, *output.receipts))
        self.receipts, self.notice_sets, self.proposals = [], [], []
        self._batches += 1
        id_ = workflow.info().workflow_id
        await call(
            Recording.record,
            Batch(fund=self._fund, workflow=id_, number=self._batches, output=output, **documents),
            what,
        )
        self._log(output)

    def _log(self, output: Output) -> None:
        """A crowd of answers of one kind gets one line. A bid's receipt would give its price away."""
        for (status, kind, case), answers in _grouped(output.receipts, lambda r: (r.status, r.kind, r.case)):
            facts: dict[str, object] = {"kind": kind} | ({"default": case} if case else {})
            if len(answers) > _CROWD:
                self._display.log(status, warning=status == "refused", count=len(answers), **facts)
                continue
            for answer in answers:
                text = {} if kind in ("submit-bids", "unreadable") else {"text": answer.text}
                self._display.log(status, warning=status == "refused", by=answer.by, key=answer.key, **facts | text)
        for notice_set in output.notice_sets:
            if notice_set.each is None:
                self._display.log(notice_set.kind, warning=True, text=next(notice_set.notices()).text)


def _grouped(receipts: Sequence[Receipt], key: Callable[[Receipt], K]) -> Iterable[tuple[K, list[Receipt]]]:
    groups: dict[K, list[Receipt]] = {}
    for answer in receipts:
        groups.setdefault(key(answer), []).append(answer)
    return groups.items()
