"""One step of any workflow: its state and what has arrived go in; its next state and its work come out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from rulebook.almanac import Year
from rulebook.approval import Figures
from rulebook.calendar import Calendar
from rulebook.facts import RuleError, fact
from rulebook.fund.wires import Repeat
from rulebook.journal import Entry
from rulebook.messages import Message, Receipt, answer_if_seen, fingerprint, receipt
from rulebook.notices import notice_set
from rulebook.past import Past
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Arrival, Resumption, Retirement, Unreadable
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.of_auction import AuctionProcedure
from rulebook.procedure.of_default import DefaultProcedure
from rulebook.procedure.of_fund import FundProcedure
from rulebook.procedure.of_timers import CallProcedure, PeriodProcedure, PortingProcedure
from rulebook.revisions import NEWEST, Revision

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
    """`read` counts the arrivals that the step dealt with."""

    state: State
    work: Work
    progress: Progress
    read: int
    now: datetime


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
    revision: Revision = NEWEST,
    is_full: Callable[[Work], bool] = lambda _: False,
    on_bug: Callable[[Message, Exception], None] = report_bug,
) -> Outcome:
    """With no state, the first arrival begins one. The step ends early once its work `is_full`."""
    work = Work()
    known = _SoFar(past, work)
    procedure = PROCEDURES[kind](fund, state, work, known) if state else _begin(kind, fund, arrivals[0], work, known)
    if procedure.state.revision < revision:
        procedure.take_up(revision)
    known.keys(list(_likely_keys(procedure, arrivals)))
    resumes = any(isinstance(arrival.content, Resumption) for arrival in arrivals)
    awaited, read = procedure.awaited() if resumes else (), 0 if state else 1
    while read < len(arrivals) and not is_full(work):
        arrival, read = arrivals[read], read + 1
        procedure.change(real=max(procedure.state.real, arrival.at))
        _meet_deadlines(procedure)
        match content := arrival.content:
            case None:
                pass
            case Message():
                work.receipts.append(_answer(procedure, content, known, on_bug))
            case Unreadable():
                work.receipts.append(content.refusal(procedure.now))
            case Resumption():
                _announce(procedure, kind, content, [alarm for alarm in awaited if alarm.at <= procedure.now])
            case Retirement():
                procedure.retire(content)
            case _:
                procedure.hear(content)  # type: ignore[arg-type]
                _meet_deadlines(procedure)  # a drill's clock may have moved
    procedure.end_step()
    progress = procedure.progress()
    if procedure.state.retired or progress.closed:
        progress = progress.but(phase=progress.phase if progress.closed else "closed", alarms=(), closed=True)
    return Outcome(procedure.state, work, progress, read, procedure.now)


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
            with suppress(Exception):  # a bug is met again, and reported, when the message is answered
                yield from procedure.keys_for(arrival.content)


def _meet_deadlines(procedure: Procedure[Any]) -> None:
    if not procedure.state.retired:
        procedure.meet_deadlines()


def _answer(
    procedure: Procedure[Any], message: Message, past: Past, on_bug: Callable[[Message, Exception], None]
) -> Receipt:
    now, work, state = procedure.now, procedure.work, procedure.state
    if answer := answer_if_seen(message, past.keys([message.key]), now):
        return answer
    mark = work.mark()
    try:
        if not past.failed(message.id):
            answer = procedure.obey(message)
            if answer.taken:
                work.keys.append((message.key, fingerprint(message.instruction)))
            return answer
    except Repeat as repeat:  # its key is not used up, or the wire could not be recorded again after a reversal
        answer = receipt(message, now, "repeated", repeat.why, entry=repeat.entry)
    except RuleError as error:
        answer = receipt(message, now, "refused", error.why)
    except Exception as error:  # a bug in one instruction must not stall all the others
        on_bug(message, error)
    procedure.state = state
    work.go_back(mark)
    if answer and answer.status in ("refused", "repeated"):
        return answer
    about = {"instruction": message.instruction.kind, "by": message.by, "receipt": message.id}
    work.notice_sets.append(notice_set(now, "failure", procedure.case, None, **about))
    return receipt(message, now, "failed", fact("failed"))


def _announce(procedure: Procedure[Any], kind: Kind, resumption: Resumption, passed: Sequence[Any]) -> None:
    """Tell the operators of the break, and of the deadlines that fell in it."""
    since = resumption.since and procedure.progress().clock.read(resumption.since)
    missed = [fact("fell-in-break", what=alarm.what, at=alarm.at) for alarm in passed]
    facts = {"of": kind, "by": resumption.by, "trouble": resumption.trouble, "since": since, "missed": missed or None}
    procedure.work.notice_sets.append(notice_set(procedure.now, "resumed", procedure.case, None, **facts))


class _SoFar(Past):
    """The past, with what this step has added to it. It looks each key up once."""

    def __init__(self, past: Past, work: Work) -> None:
        self._past, self._work, self._folded = past, work, 0
        self._keys: dict[str, str | None] = {}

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

    def figures(self, proposal: str) -> Figures | None:
        made = (record.figures for record in reversed(self._work.proposals) if record.proposal.id == proposal)
        return next(made, None) or self._past.figures(proposal)

    def year(self, calendar: Calendar, year: int) -> Year:
        return self._past.year(calendar, year)

    def failed(self, message: str) -> bool:
        return self._past.failed(message)
