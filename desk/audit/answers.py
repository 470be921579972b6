"""Showing that each instruction in the histories has its receipt.

Taking the steps again shows that what a step read was answered. This starts from the signals instead, and so also finds
an instruction that no step read.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from activities import inbox
from activities.inbox import Place
from desk.audit.chains import Chain, Chains
from desk.audit.findings import Finding
from desk.audit.runs import Outline, Runs
from desk.audit.scratch import Scratch, Shelf
from records.step import Position, Step
from rulebook.messages import Message, Receipt
from rulebook.procedure.arrivals import Unreadable
from rulebook.words import spoken
from workflows.first_release import upgrade

_NOTE_RECEIPT = "INSERT INTO answers VALUES (?1, ?2, 0) ON CONFLICT (mark) DO UPDATE SET accepted = accepted + ?2"
_NOTE_SIGNAL = "UPDATE answers SET signals = signals + 1 WHERE mark = ?"
_DOUBLED = "SELECT mark, accepted FROM answers WHERE accepted > signals AND signals > 0"


@dataclass(frozen=True)
class _Reached:
    """How far a workflow has read. With `is_busy`, a stage is due that may yet answer the last instruction."""

    position: Position | None = None
    is_busy: bool = False


class Answers:
    def __init__(self, scratch: Scratch) -> None:
        self._run, self._run_many = scratch.execute, scratch.executemany
        self._run("CREATE TABLE answers (mark PRIMARY KEY, accepted, signals) WITHOUT ROWID")
        self._attachments = Shelf[str, str](scratch, "attachments")
        self._reached: dict[str, _Reached] = {}

    def note_receipts(self, receipts: Iterable[Receipt]) -> None:
        self._run_many(_NOTE_RECEIPT, ((_mark(answer), answer.status == "accepted") for answer in receipts))

    def note_step(self, step: Step, is_busy: bool) -> None:
        self._reached[step.workflow] = _Reached(step.position, is_busy)
        for sha256, text in step.attachments.items():
            if hashlib.sha256(text.encode()).hexdigest() == sha256:
                self._attachments[sha256] = text

    def check(self, runs: Runs, chains: Chains, remarks: list[Finding]) -> Iterator[Finding]:
        """A message that was sent twice is one instruction, so one receipt is enough for both copies."""
        for chain in chains.values():
            for run in chain.runs:
                for place, what in self._unanswered(runs, run, chain.runs[0].is_old):
                    if why := self._why_lost(chain, run, place):
                        yield Finding(chain.workflow, f"{what} has no receipt, and {why}", place.event)
                    else:
                        remarks.append(Finding(chain.workflow, f"{what} is still waiting for its receipt", place.event))
        for mark, accepted in self._run(_DOUBLED):
            yield Finding("receipts.jsonl", f"the message {mark} was accepted {accepted} times")

    def _unanswered(self, runs: Runs, run: Outline, inherited: bool) -> Iterator[tuple[Place, str]]:
        start = Position.model_construct(run=run.id, event=1, item=0, at=run.began)  # past the run's own argument
        signals = runs.history(run.id).inbox
        signals.argument = None
        for item in inbox.unread(upgrade.readable([signals], inherited), start, self._attachments.get):
            sent, at = item.arrival.content, item.arrival.at
            if isinstance(sent, Message):
                mark, what = _mark(sent), f"{sent.instruction.kind} from {sent.by}"
            elif isinstance(sent, Unreadable) and not run.is_old:  # the first release refused these in another form
                mark, what = _mark(sent.refusal(at)), "a message that cannot be read from the bundle"
            else:
                continue
            if item.place and not self._run(_NOTE_SIGNAL, (mark,)).rowcount:
                yield item.place, f"{what}, received on {spoken(at)},"

    def _why_lost(self, chain: Chain, run: Outline, place: Place) -> str | None:
        """None if the workflow is running and has yet to come to this place."""
        reached, ending = self._reached.get(chain.workflow, _Reached()), chain.runs[-1].ending
        if read := reached.position:
            last = Place(read.run, read.event, read.item)
            is_read = place <= last if read.run == run.id else run.began < read.at
            if is_read and not (place == last and reached.is_busy):
                return "its workflow went on past it"
        if ending == "completed":
            return "its workflow has closed"
        if ending and ending != "continued as new":
            return f"its workflow has stopped ({ending}): run `backstop resume`, and export again"
        return None


def _mark(each: Message | Receipt) -> str:
    """What a message and its receipt have in common. Something unreadable may have no id, and then its text serves."""
    if isinstance(each, Receipt) and not each.id:
        return ascii(each.instruction.get("text"))
    return f"{each.id!a} with the key {each.key!a}"
