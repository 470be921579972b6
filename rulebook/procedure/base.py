"""What every workflow's procedure is: a state, and how it answers instructions, memos and the passing of time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, ClassVar, Generic, Self, TypeVar

from rulebook.approval import Proposal, ProposalRecord
from rulebook.clock import Clock
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.state import PeriodRecord
from rulebook.fund.wires import Repeat
from rulebook.house import unless
from rulebook.instructions import Approve, Reject
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt, answer_if_seen, fingerprint, receipt
from rulebook.model import Frozen, Instant
from rulebook.notices import NoticeSet, notice_set
from rulebook.output import Output
from rulebook.past import Past
from rulebook.permissions import Controls, check_sender
from rulebook.procedure.arrivals import Child, Content, Memo
from rulebook.procedure.memos import Alarm
from rulebook.procedure.rounds import Round
from rulebook.procedure.stages import STAGES, Due, Stage
from rulebook.revisions import Revision
from rulebook.signatures import fault_in, mark_of
from rulebook.signers import Roster


class State(Frozen):
    """`real` is the latest real time that it has seen. An `inherited` state was begun before there were steps.

    `due` are the stages that come before anything more is read. If an instruction made them due, it is `pending`: as
    the message until a stage obeys it, or as its receipt, which is given once all that it promises is done.
    """

    real: Instant
    revision: Revision = Revision.FIRST_RELEASE
    inherited: bool = False
    retired: bool = False
    due: tuple[Due, ...] = unless(())
    pending: Message | Receipt | None = unless(None)


class Progress(Frozen):
    """Where a workflow stands, the stage that is `due`, and the times by its clock at which it must be woken."""

    phase: str
    clock: Clock
    alarms: tuple[Alarm, ...] = ()
    closed: bool = False
    due: str | None = unless(None)


@dataclass
class Work:
    """What a step has made so far. In `keys`, a key with no fingerprint is one that is free again."""

    entries: list[Entry] = field(default_factory=list)
    notice_sets: list[NoticeSet] = field(default_factory=list)
    receipts: list[Receipt] = field(default_factory=list)
    proposals: list[ProposalRecord] = field(default_factory=list)
    periods: list[PeriodRecord] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    memos: list[Memo] = field(default_factory=list)
    keys: list[tuple[str, str | None]] = field(default_factory=list)

    @property
    def output(self) -> Output:
        parts = {name: tuple(getattr(self, name)) for name in Output.model_fields}
        return Output.model_construct(None, **parts)

    def mark(self) -> list[int]:
        return list(map(len, vars(self).values()))

    def go_back(self, mark: Sequence[int]) -> None:
        for made, length in zip(vars(self).values(), mark, strict=True):
            del made[length:]


S = TypeVar("S", bound=State)


class Procedure(ABC, Generic[S]):
    """It lives for one step. The workflows, the audit and `whatif` all run these, so their steps are written once."""

    state_model: ClassVar[type[State]]
    on_bug: Callable[[Message, Exception], None]

    def __init__(self, fund: str, state: S, work: Work, past: Past) -> None:
        self.fund_id, self.state, self.work, self.past = fund, state, work, past
        self.in_stage = False

    @classmethod
    @abstractmethod
    def begin(cls, fund: str, first: Any, real: datetime, work: Work, past: Past) -> Self:
        """`first` is the opening of a fund, or the memo that starts a child."""

    @property
    @abstractmethod
    def now(self) -> datetime:
        """The fund's time, as this workflow knows it."""

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def meet_deadlines(self) -> None:
        """Do whatever has fallen due by `state.real`."""

    @abstractmethod
    def hear(self, memo: Content) -> None: ...

    def awaited(self) -> Sequence[Alarm]:
        """Every deadline ahead, which may be more than those that it keeps a timer for."""
        return self.progress().alarms

    def keys_for(self, message: Message) -> Sequence[str]:
        """What obeying it will probably look up, so that one query can serve all of a step's messages."""
        return [message.key]

    def start(self) -> None:
        """Do what comes first in a workflow that has just begun."""

    def obey(self, message: Message) -> Receipt | None:
        """A RuleError undoes all that this did, and becomes the refusal. None leaves the message to a due stage."""
        raise RuleError("takes-no-instructions")

    def take_up(self, revision: Revision) -> None:
        self.change(revision=revision)

    def retire(self, memo: Content) -> None:
        self.change(retired=True)

    def end_step(self) -> None:
        """Send the memos that can wait until all of a step's messages have been answered."""

    @property
    def case(self) -> str | None:
        """The default that this workflow's alerts are about."""
        return None

    @property
    def signers(self) -> Roster | None:
        """The fund's signers, as this workflow knows them. One that takes instructions must know them."""
        return None

    @property
    def controls(self) -> Controls | None:
        """Who may do what in the fund, as this workflow last heard."""
        return None

    def waiting(self, proposal: str) -> Proposal | None:
        """The proposal of this id, if it waits in this workflow."""
        return None

    @property
    def has_stages(self) -> bool:
        return self.state.revision >= Revision.STAGES_ARE_STEPS

    def then(self, stage: Stage, what: Fact) -> None:
        """Have a stage come next, after any that are due already. An earlier revision went straight on."""
        due = Due(stage=stage.__name__, what=what)
        if not self.has_stages:
            stage(self, due)
        elif due not in self.state.due:
            self.change(due=(*self.state.due, due))

    def do_next_stage(self) -> None:
        due, *later = self.state.due
        self.change(due=tuple(later))
        self.in_stage = True
        STAGES[due.stage](self, due)
        self.in_stage = False
        if not self.state.due and isinstance(held := self.state.pending, Receipt):
            self.change(pending=None)
            self.work.receipts.append(held)

    def receive(self, message: Message, at: datetime) -> None:
        """Answer a message that Temporal received at this time, if it is its sender's own."""
        if fault := fault_in(message, self.fund_id, self.signers, at):
            return self.work.receipts.append(receipt(message, self.now, "refused", fault))
        if mark := mark_of(message):
            if self.past.keys([mark]):
                repeat = answer_if_seen(message, self.past.keys([message.key]), self.now)
                return self.work.receipts.append(repeat or receipt(message, self.now, "refused", fact("unsigned.used")))
            self.work.keys.append((mark, "used"))
        return self.answer(message)

    def answer(self, message: Message) -> None:
        """Give it its receipt, or leave it pending. One that is refused or meets a bug changes nothing."""
        now, work, state = self.now, self.work, self.state
        if answer := answer_if_seen(message, self.past.keys([message.key]), now):
            return work.receipts.append(answer)
        mark = work.mark()
        try:
            if not self.past.failed(message.id):
                return self._accept(message)
        except Repeat as repeat:  # its key is not used up, or the wire could not be recorded again after a reversal
            answer = receipt(message, now, "repeated", repeat.why, entry=repeat.entry)
        except RuleError as error:
            answer = receipt(message, now, "refused", error.why)
        except Exception as error:  # a bug in one instruction must not stall all the others
            self.on_bug(message, error)
        self.state = state
        work.go_back(mark)
        if answer is None:
            about = {"instruction": message.instruction.kind, "by": message.by, "receipt": message.id}
            work.notice_sets.append(notice_set(now, "failure", self.case, None, **about))
        return work.receipts.append(answer or receipt(message, now, "failed", fact("failed")))

    def answer_pending(self) -> None:
        message = self.state.pending
        assert isinstance(message, Message)
        self.change(pending=None)
        self.answer(message)

    def _accept(self, message: Message) -> None:
        sent = message.instruction
        waiting = self.waiting(sent.proposal) if isinstance(sent, Approve | Reject) else None
        check_sender(self.controls, message, waiting, self.state.revision)
        if (answer := self.obey(message)) is None:
            return self.change(pending=message)
        if self.state.due:
            self._try_stages()
            self.change(pending=answer)
        else:
            self.work.receipts.append(answer)
        if answer.taken:
            self.work.keys.append((message.key, fingerprint(message.instruction)))
        return None

    def _try_stages(self) -> None:
        """A bug in a stage must fail the instruction that leads to it, while that can still be undone."""
        trial = type(self)(self.fund_id, self.state, Work(), self.past)
        while trial.state.due:
            trial.do_next_stage()

    def change(self, **changes: Any) -> None:
        self.state = self.state.but(**changes)

    def tell(self, to: str, content: Content, starts: Child | None = None) -> None:
        self.work.memos.append(Memo.model_construct(to=to, at=self.state.real, content=content, starts=starts))
