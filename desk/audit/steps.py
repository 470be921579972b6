"""Taking every step of a workflow again, from the messages in its histories and the memos that other workflows sent it.

The state and the business keys are carried from step to step here, so nothing is taken on the records' word.
"""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache, partial
from typing import Any

from pydantic_core import to_json, to_jsonable_python

from activities import inbox
from activities.inbox import Inbox, Item, Place
from activities.states import Read
from desk.audit import tables, today
from desk.audit.books import Books
from desk.audit.bundle import TABLES, Files
from desk.audit.chains import Chain, Chains, Recorded
from desk.audit.findings import NO_VERDICT, Finding, difference
from desk.audit.first_release.inherited import Inherited
from desk.audit.runs import Runs
from desk.audit.scratch import Keys, Scratch, Shelf
from desk.audit.signers import Signers
from records.proof import prove
from records.step import MemoId, Position, Step
from rulebook import almanac
from rulebook.approval import Figures, ProposalRecord
from rulebook.calendar import Calendar
from rulebook.facts import bare
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt
from rulebook.output import Output
from rulebook.past import Past
from rulebook.procedure.arrivals import Arrival, Memo, Unreadable
from rulebook.procedure.base import State
from rulebook.procedure.of_fund import FundState
from rulebook.procedure.stepping import PROCEDURES, Outcome, next_stage, take_step, take_steps
from rulebook.revisions import Revision
from workflows.first_release import upgrade

_SKEW = timedelta(seconds=1)
"""How far apart Temporal may stamp a signal and the task that saw it."""


class _Fault(Exception):
    """A step cannot be taken again, and so neither can the later ones."""


class Setting:
    """What a fund's workflows share. Their keys and figures are filed by workflow."""

    def __init__(
        self,
        scratch: Scratch,
        fund: str,
        runs: Runs,
        chains: Chains,
        books: Books,
        remarks: list[Finding],
        files: Files,
    ) -> None:
        self.files = files
        self.fund, self.chains, self.books, self.remarks = fund, chains, books, remarks
        self.inherited = Inherited(scratch, books)
        self.keys, self.signers = Keys(scratch), Signers(fund)
        self.figures = Shelf[tuple[str, str], Figures](scratch, "figures")
        self.inbox: Callable[[str], Inbox] = lru_cache(maxsize=2)(lambda run: runs.history(run).inbox)


class Retaking(Past):
    """One workflow, which is given its steps in order."""

    def __init__(self, chain: Chain, setting: Setting) -> None:
        self._chain, self._setting = chain, setting
        first_release = sum(run.is_old for run in chain.runs)
        self._runs = chain.runs[max(0, first_release - 1) :]
        self._read = Read()
        self._state: State | None = None
        self._disputed: set[tuple[int, almanac.Year]] = set()
        self._position: Position | None = None
        self._failed: set[str] = set()
        self._missed: set[str] = set()
        self._taken, self._is_stopped = 0, False
        self._last_year: tuple[tuple[object, ...], almanac.Year | None] = (), None  # each message of a step asks again
        self._link: str | None = ""

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        return self._setting.keys.used(self._chain.workflow, wanted)

    def entry(self, number: int) -> Entry | None:
        return self._setting.books.entry(number)

    def entries(self, kinds: Collection[str], last: int) -> Iterable[Entry]:
        return (entry for entry in self._setting.books.entries(kinds) if entry.number <= last)

    def file(self, sha256: str) -> bytes | None:
        """That a step found no table is an input, as its messages are."""
        files, name = self._setting.files, f"{TABLES}{sha256}.json"
        if sha256 in self._missed:
            return None
        if files.hashes.get(name) != sha256:
            raise _Fault(f"{name} is missing, or is not the table that was named")
        return files[name]

    def figures(self, proposal: str) -> Figures | None:
        return self._setting.figures.get((self._chain.workflow, proposal))

    def year(self, calendar: Calendar, year: int) -> almanac.Year:
        """The step's own record is an input, as its messages are. One that today's libraries dispute is remarked on."""
        asked, answer = self._last_year
        if not (answer and asked[0] is calendar and asked[1] is self._read and asked[2] == year):
            self._last_year = (calendar, self._read, year), (answer := self._look_up_year(calendar, year))
        return answer

    def _look_up_year(self, calendar: Calendar, year: int) -> almanac.Year:
        today = almanac.published(calendar, year)
        after = self._read.state
        then = almanac.recorded(after.fund.rules.calendar, year) if isinstance(after, FundState) else None
        if then and then != today and (year, then) not in self._disputed:
            self._disputed.add((year, then))
            what = f"the installed `holidays` and `tzdata` differ from the fund's record of {year}, which was used"
            self._setting.remarks.append(Finding(self._chain.workflow, what, None, *almanac.apart(then, today)))
        return then or today

    def failed(self, message: str) -> bool:
        return message in self._failed

    @property
    def is_busy(self) -> bool:
        """Whether the last step left an instruction for a stage to answer."""
        return bool(self._state and self._state.pending)

    def check(self, recorded: Recorded) -> Iterator[Finding]:
        """Once a step is missing or cannot be taken again, the later ones are let by."""
        workflow, number = self._chain.workflow, self._taken + 1
        if self._is_stopped:
            return
        self._taken, self._is_stopped = number, True
        if recorded.step.number != number:
            yield Finding(workflow, f"step {number} is missing")
            return
        try:
            yield from self._retake(recorded)
            self._is_stopped = False
        except NO_VERDICT:
            raise
        except Exception as error:  # a changed bundle can fail in any way, and each is a finding
            cause = str(error) if isinstance(error, _Fault) else repr(error)[:300]
            yield Finding(workflow, f"step {number} cannot be taken again: {cause}", recorded.event)

    def _check_digest(self, recorded: Recorded, state: State) -> Iterator[Finding]:
        """Earlier releases made no digests. One break spoils all the later digests, so it is reported once."""
        step, head = recorded.step, recorded.head
        is_chained = head.digest if head else step.revision >= Revision.STAGES_ARE_STEPS
        if self._link is None or not (self._link or is_chained):
            return
        self._link, digest = prove(
            self._link, recorded.text, step, to_json(self._read.json).decode(), next_stage(state)
        )
        if head and head.digest != digest:
            self._link = None
            fault = f"the chain of digests breaks at step {step.number}"
            yield Finding(step.workflow, fault, recorded.event, head.digest, digest)

    def _retake(self, recorded: Recorded) -> Iterator[Finding]:
        step, workflow, remarks = recorded.step, self._chain.workflow, self._setting.remarks
        if step.fund != self._setting.fund:
            raise _Fault(f"it belongs to fund {step.fund}")
        if step.until and recorded.asked_at and step.until > recorded.asked_at + _SKEW:
            raise _Fault("it met deadlines that had not yet come")
        stopped = [answer for answer in step.output.receipts if answer.status == "failed"]
        self._failed, self._missed = {answer.id for answer in stopped}, tables.missed_by(step.output.receipts)
        remarks += [Finding(workflow, f"a bug stopped {r.kind} from {r.by}", recorded.event) for r in stopped]
        self._read = self._read.after(step.change, PROCEDURES[step.kind].state_model)
        arrivals, before = self._arrivals(recorded), self._state
        if step.stage and arrivals:
            raise _Fault(f"it read messages in the stage {step.stage}")
        outcome = take_step(step.kind, step.fund, before, arrivals, self, stage=step.stage, revision=step.revision)
        if today.may_differ(step.revision, step.output):
            take = take_steps if step.revision < Revision.STAGES_ARE_STEPS else partial(take_step, stage=step.stage)
            newest = take(step.kind, step.fund, before, arrivals, self).work.output
            remarks += today.differences(workflow, recorded.event, step.output, newest)
        self._state = self._read.state
        assert self._state is not None
        yield from self._setting.signers.note(step, arrivals, outcome.work, recorded.event)
        yield from _differences(workflow, recorded, self._state, outcome, arrivals)
        yield from self._check_digest(recorded, self._state)
        self._position = step.position
        self._setting.keys.note(workflow, step.keys)
        self._note_figures(step.output.proposals)

    def _note_figures(self, proposals: Iterable[ProposalRecord]) -> None:
        for record in proposals:
            self._setting.figures[self._chain.workflow, record.proposal.id] = record.figures

    def _arrivals(self, recorded: Recorded) -> list[Arrival]:
        step, first = recorded.step, list[Arrival]()
        if self._state is None and self._runs and self._runs[0].is_old:
            written, runs = self._setting.inherited, [self._setting.inbox(run.id) for run in self._runs[:2]]
            left, self._position = upgrade.take_over(step.kind, step.fund, runs, written, written.answered)
            first = [left]
            self._note_figures(written.proposals(step.fund))
        messages = self._messages(recorded, bool(first or (self._state and self._state.inherited)))
        items = inbox.in_order([(id_, self._hear(id_)) for id_ in step.heard], messages)
        return [*first, *(item.arrival for item in items), *([Arrival(step.until)] if step.until else [])]

    def _hear(self, id_: MemoId) -> Memo:
        memo = self._setting.chains.unheard.pop(id_)
        if memo is None or memo.to != self._chain.workflow:
            raise _Fault(f"it heard a memo that step {id_[1]} of {id_[0]} did not send it, or heard it twice")
        return memo

    def _messages(self, recorded: Recorded, inherited: bool) -> list[Item]:
        """All the messages between the last step's position and this one's. None can be passed over or read twice."""
        step, ids = recorded.step, [run.id for run in self._runs]
        if self._position and self._position.run in ids:
            del self._runs[: ids.index(self._position.run)]
        elif self._position:  # Temporal lost that run, and all the messages of the runs before it had been read
            self._runs = [run for run in self._runs if run.began > self._position.at]

        def attachment(sha256: str) -> str | None:
            text = step.attachments.get(sha256)
            return text if text and hashlib.sha256(text.encode()).hexdigest() == sha256 else None

        runs = (upgrade.readable([self._setting.inbox(run.id)], inherited) for run in self._runs)
        unread, read = (item for run in runs for item in inbox.unread(run, self._position, attachment)), list[Item]()
        while (inbox.position_of(read[-1]) if read else self._position) != step.position:
            item = next(unread, None)
            if item is None or step.position is None or self._is_beyond(item, step.position):
                return self._lost_messages(recorded, read)
            read.append(item)
        if step.until and (waiting := next(unread, None)) and waiting.arrival.at < step.until - _SKEW:
            raise _Fault(f"it passed over a message that was received at {waiting.arrival.at.isoformat()}")
        return read

    @staticmethod
    def _is_beyond(item: Item, position: Position) -> bool:
        if item.place and item.place.run == position.run:
            return item.place > Place(position.run, position.event, position.item)
        return item.arrival.at > position.at

    def _lost_messages(self, recorded: Recorded, found: Sequence[Item]) -> list[Item]:
        """Where Temporal lost the end of a history, the receipts say what was asked and the step says when."""
        step = recorded.step
        if step.position is None or not (self._chain.was_lost or recorded.event is None):
            raise _Fault("the messages that it read are not in the history")
        skipped = sum(isinstance(item.arrival.content, Message | Unreadable) for item in found)
        pending = self._read.state and self._read.state.pending if step.received else None
        answers = [*step.output.receipts, *([pending] if pending else [])]
        lost = list(zip(step.received, answers, strict=True))[skipped:]
        if lost:
            fault = f"no history holds {len(lost)} of the instructions of step {step.number}; their receipts are used"
            self._setting.remarks.append(Finding(step.workflow, fault, recorded.event))
        rebuilt = [Arrival(at, _as_sent(answer)) for at, answer in lost]
        return [*found, *map(Item, [*rebuilt, Arrival(step.position.at)])]


def _as_sent(answer: Receipt | Message) -> Message | Unreadable:
    if isinstance(answer, Message):
        return answer
    if answer.kind == "unreadable":
        return _Refused(None, "", answer)
    return Message.model_validate(answer.model_dump(include={"id", "key", "by", "instruction", "signature"}))


@dataclass(frozen=True)
class _Refused(Unreadable):
    """Something unreadable, of which only its refusal is left."""

    answer: Receipt

    def refusal(self, at: Any) -> Receipt:
        return self.answer.but(at=at, status="refused")


def _differences(
    workflow: str, recorded: Recorded, state: State, outcome: Outcome, arrivals: Sequence[Arrival]
) -> Iterator[Finding]:
    step, work = recorded.step, outcome.work
    received = tuple(each.at for each in arrivals if isinstance(each.content, Message | Unreadable))
    pairs: dict[str, tuple[Any, Any]] = {
        "output": (_without_texts(step.output), work.output),
        "state": (state, outcome.state),
        "keys": (step.keys, dict(work.keys)),
        "memos": (step.memos, tuple(work.memos)),
        "periods": (step.periods, tuple(work.periods)),
        "rounds": (step.rounds, tuple(work.rounds)),
        "times of receipt": (step.received, received),
        "end": (step.closed, outcome.progress.closed),
    }
    if recorded.head:
        pairs["phase and timers"] = recorded.head.progress, outcome.progress
        pairs["children"] = recorded.head.starts, _starts(step)
    for what, (then, again) in pairs.items():
        if then != again:
            facts = (bare(to_jsonable_python(each, by_alias=True)) for each in (then, again))
            if found := difference(workflow, recorded.event, f"the {what} of step {step.number}", *facts):
                yield found


def _starts(step: Step) -> tuple[Any, ...]:
    return tuple(memo.starts for memo in step.memos if memo.starts)


def _without_texts(output: Output) -> Output:
    return output.but(notice_sets=tuple(notice_set.but(texts=None) for notice_set in output.notice_sets))
