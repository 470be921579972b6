"""One step of any workflow: its state and what has arrived go in; its next state and its work come out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from rulebook.almanac import Year
from rulebook.approval import Figures
from rulebook.calendar import Calendar
from rulebook.facts import fact
from rulebook.journal import Entry
from rulebook.messages import Message
from rulebook.notices import notice_set
from rulebook.past import Past
from rulebook.procedure import stages
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Arrival, Resumption, Retirement, Unreadable
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.of_auction import AuctionProcedure
from rulebook.procedure.of_default import DefaultProcedure
from rulebook.procedure.of_fund import FundProcedure
from rulebook.procedure.of_period import PeriodProcedure
from rulebook.procedure.of_timers import CallProcedure, PortingProcedure
from rulebook.revisions import NEWEST, Revision
from rulebook.signatures import mark_of

STAGES = stages.STAGES
"""Every stage, now that the procedures which define them are loaded."""
PROCEDURES: dict[Kind, type[Procedure[Any]]] = {
    "Fund": FundProcedure,
    "Default": DefaultProcedure,
    "Auction": AuctionProcedure,
    "CoolingOff": PeriodProcedure,
    "MarginCall": CallProcedure,
    "Porting": PortingProcedure,
}


@dataclass(frozen=True)
class Inheritance:
    """A workflow that began before there were steps, with the business keys that it had used.

    `say_again` tells other workflows whatever it may have failed to.
    """

    state: State
    keys: dict[str, str]
    say_again: Callable[[Any], None] = lambda _: None


@dataclass(frozen=True)
class Outcome:
    """`read` counts the arrivals that the step dealt with. If a stage fell due before the next, that is `until`."""

    state: State
    work: Work
    progress: Progress
    read: int
    now: datetime
    until: datetime | None = None


def report_bug(message: Message, error: Exception) -> None:
    """The rulebook keeps no log, so whoever runs a step passes its own way to report a bug."""
    raise error


def take_step(
    kind: Kind,
    fund: str,
    state: State | None,
    arrivals: Sequence[Arrival],
    past: Past,
    *,
    stage: str | None = None,
    revision: Revision = NEWEST,
    is_full: Callable[[Work], bool] = lambda _: False,
    on_bug: Callable[[Message, Exception], None] = report_bug,
    work: Work | None = None,
    is_trial: bool = False,
) -> Outcome:
    """Do the `stage` that is due, or else read arrivals until a stage is due or the work `is_full`.

    With no state, the first arrival begins one. A trial is thrown away, and so needs no signatures.
    """
    work = work or Work()
    known = _SoFar(past, work)
    procedure = PROCEDURES[kind](fund, state, work, known) if state else _begin(kind, fund, arrivals[0], work, known)
    procedure.on_bug = on_bug
    if procedure.state.revision < revision and not procedure.state.due:
        procedure.take_up(revision)
    if state is None and not procedure.state.inherited:
        procedure.start()
    if stage:
        if stage != next_stage(state):
            raise ValueError(f"the stage {stage} is not due")
        procedure.do_next_stage()
        _meet_deadlines(procedure)
    read, until = (0, None) if stage else _read(procedure, kind, arrivals, 0 if state else 1, is_full, is_trial)
    procedure.end_step()
    progress = procedure.progress()
    if due := next_stage(procedure.state):
        progress = progress.but(due=due, closed=False)
    elif procedure.state.retired or progress.closed:
        progress = progress.but(phase=progress.phase if progress.closed else "closed", alarms=(), closed=True)
    return Outcome(procedure.state, work, progress, read, procedure.now, until)


def take_steps(
    kind: Kind, fund: str, state: State | None, arrivals: Sequence[Arrival], past: Past, **options: Any
) -> Outcome:
    """All the steps that a workflow would take to read these arrivals, with their work put together."""
    work, read = Work(), 0
    while True:
        outcome = take_step(kind, fund, state, arrivals[read:], past, stage=next_stage(state), work=work, **options)
        state, read = outcome.state, read + outcome.read
        if read == len(arrivals) and not state.due:
            return replace(outcome, read=read)


def next_stage(state: State | None) -> str | None:
    return state.due[0].stage if state and state.due else None


def _read(
    procedure: Procedure[Any],
    kind: Kind,
    arrivals: Sequence[Arrival],
    read: int,
    is_full: Callable[[Work], bool],
    is_trial: bool,
) -> tuple[int, datetime | None]:
    procedure.past.keys(list(_likely_keys(procedure, arrivals)))
    resumes = any(isinstance(arrival.content, Resumption) for arrival in arrivals)
    awaited = procedure.awaited() if resumes else ()
    while read < len(arrivals) and not procedure.state.due and not is_full(procedure.work):
        arrival = arrivals[read]
        procedure.change(real=max(procedure.state.real, arrival.at))
        _meet_deadlines(procedure)
        if procedure.state.due and not isinstance(arrival.content, Resumption | None):
            return read, arrival.at
        read += 1
        match content := arrival.content:
            case None:
                pass
            case Message() if is_trial:
                procedure.answer(content)
            case Message():
                procedure.receive(content, arrival.at)
            case Unreadable():
                procedure.work.receipts.append(content.refusal(procedure.now))
            case Resumption():
                reached = (
                    procedure.progress().clock.read(procedure.state.real) if procedure.state.due else procedure.now
                )
                _announce(procedure, kind, content, [alarm for alarm in awaited if alarm.at <= reached])
            case Retirement():
                procedure.retire(content)
            case _:
                procedure.hear(content)  # type: ignore[arg-type]
                _meet_deadlines(procedure)  # a drill's clock may have moved
    return read, None


def _begin(kind: Kind, fund: str, first: Arrival, work: Work, past: Past) -> Procedure[Any]:
    if not isinstance(left := first.content, Inheritance):
        return PROCEDURES[kind].begin(fund, first.content, first.at, work, past)
    procedure = PROCEDURES[kind](fund, left.state.but(inherited=True), work, past)
    work.keys += left.keys.items()
    left.say_again(procedure)
    return procedure


def _likely_keys(procedure: Procedure[Any], arrivals: Sequence[Arrival]) -> Iterator[str]:
    for arrival in arrivals:
        if isinstance(arrival.content, Message):
            if mark := mark_of(arrival.content):
                yield mark
            with suppress(Exception):  # a bug is met again, and reported, when the message is answered
                yield from procedure.keys_for(arrival.content)


def _meet_deadlines(procedure: Procedure[Any]) -> None:
    if not (procedure.state.retired or procedure.state.due):
        procedure.meet_deadlines()


def _announce(procedure: Procedure[Any], kind: Kind, resumption: Resumption, passed: Sequence[Any]) -> None:
    """Tell the operators of the break, and of the deadlines that fell in it."""
    since = resumption.since and procedure.progress().clock.read(resumption.since)
    missed = [fact("fell-in-break", what=alarm.what, at=alarm.at) for alarm in passed]
    facts = {"of": kind, "by": resumption.by, "trouble": resumption.trouble, "since": since, "missed": missed or None}
    procedure.work.notice_sets.append(notice_set(procedure.now, "resumed", procedure.case, None, **facts))


class _SoFar(Past):
    """The past, with what this step has added to it. It looks each key and each file up once."""

    def __init__(self, past: Past, work: Work) -> None:
        self._past, self._work, self._folded = past, work, 0
        self._keys: dict[str, str | None] = {}
        self._files: dict[str, bytes | None] = {}

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        self._keys.update(self._work.keys[self._folded :])
        self._folded = len(self._work.keys)
        if unknown := [key for key in wanted if key not in self._keys]:
            self._keys |= dict.fromkeys(unknown) | self._past.keys(unknown)
        return {key: found for key in wanted if (found := self._keys.get(key))}

    def entry(self, number: int) -> Entry | None:
        return next((entry for entry in self._work.entries if entry.number == number), None) or self._past.entry(number)

    def entries(self, kinds: Collection[str], last: int) -> Iterable[Entry]:
        yield from self._past.entries(kinds, last - len(self._work.entries))
        yield from (entry for entry in self._work.entries if entry.kind in kinds)

    def file(self, sha256: str) -> bytes | None:
        if sha256 not in self._files:
            self._files[sha256] = self._past.file(sha256)
        return self._files[sha256]

    def figures(self, proposal: str) -> Figures | None:
        made = (record.figures for record in reversed(self._work.proposals) if record.proposal.id == proposal)
        return next(made, None) or self._past.figures(proposal)

    def year(self, calendar: Calendar, year: int) -> Year:
        return self._past.year(calendar, year)

    def failed(self, message: str) -> bool:
        return self._past.failed(message)
