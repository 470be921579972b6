"""What every workflow's procedure is: a state, and how it answers instructions, memos and the passing of time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, ClassVar, Generic, Self, TypeVar

from rulebook.approval import ProposalRecord
from rulebook.clock import Clock
from rulebook.facts import RuleError
from rulebook.fund.state import PeriodRecord
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt
from rulebook.model import Frozen, Instant
from rulebook.notices import NoticeSet
from rulebook.output import Output
from rulebook.past import Past
from rulebook.procedure.arrivals import Child, Content, Memo
from rulebook.procedure.memos import Alarm
from rulebook.procedure.rounds import Round
from rulebook.revisions import Revision


class State(Frozen):
    """`real` is the latest real time that it has seen. An `inherited` state was begun before there were steps."""

    real: Instant
    revision: Revision = Revision.FIRST_RELEASE
    inherited: bool = False
    retired: bool = False


class Progress(Frozen):
    """Where a workflow stands, and the times by its clock at which it must be woken."""

    phase: str
    clock: Clock
    alarms: tuple[Alarm, ...] = ()
    closed: bool = False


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
        return [len(getattr(self, each.name)) for each in fields(self)]

    def go_back(self, mark: Sequence[int]) -> None:
        for each, length in zip(fields(self), mark, strict=True):
            del getattr(self, each.name)[length:]


S = TypeVar("S", bound=State)


class Procedure(ABC, Generic[S]):
    """It lives for one step. The workflows, the audit and `whatif` all run these, so their steps are written once."""

    state_model: ClassVar[type[State]]

    def __init__(self, fund: str, state: S, work: Work, past: Past) -> None:
        self.fund_id, self.state, self.work, self.past = fund, state, work, past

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

    def obey(self, message: Message) -> Receipt:
        """A RuleError undoes all that this did, and becomes the refusal."""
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

    def change(self, **changes: Any) -> None:
        self.state = self.state.but(**changes)

    def tell(self, to: str, content: Content, starts: Child | None = None) -> None:
        self.work.memos.append(Memo.model_construct(to=to, at=self.state.real, content=content, starts=starts))
