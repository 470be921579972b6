"""Each workflow's runs in order, its steps as they were recorded, and the memos that those steps sent."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import ConfigDict, Field, ValidationError
from pydantic_core import from_json, to_json

from activities import results
from activities.protocol import TAKE_STEP, Head, StepRequest
from desk.audit.bundle import STEPS, Bundle
from desk.audit.findings import Finding, difference
from desk.audit.histories import RunHistory, read_json
from desk.audit.runs import Outline, Runs
from desk.audit.scratch import Scratch, Shelf
from records.step import MemoId, Step
from rulebook.instructions import Portfolio
from rulebook.model import Frozen
from rulebook.procedure.arrivals import AuctionOrder, Memo

UNREADABLE = ValueError, TypeError, RecursionError, zlib.error


@dataclass(frozen=True)
class Recorded:
    """A step, with the event that holds it and the time at which its workflow asked for it.

    A step with no `event` had reached the records when its run was ended or the bundle was made, but no history.
    """

    step: Step
    text: bytes
    event: int | None = None
    head: Head | None = None
    asked_at: datetime | None = None


@dataclass(frozen=True)
class Filed:
    """A `Recorded` whose step is still text. If it `is_plain`, the text is known to repeat no key."""

    text: bytes
    is_plain: bool
    event: int | None = None
    head: Head | None = None
    asked_at: datetime | None = None

    def read(self) -> Recorded:
        step = Step.model_validate_json(self.text) if self.is_plain else Step.model_validate(read_json(self.text))
        return Recorded(step, self.text, self.event, self.head, self.asked_at)


class _Cover(Frozen):
    """As much of a step as is needed to file it. The rest is read when its turn comes."""

    model_config = ConfigDict(extra="ignore")

    workflow: str
    kind: str
    number: int = Field(ge=1, lt=2**63)
    stage: str | None = None
    memos: tuple[Memo, ...] = Field((), alias="news")


def _cover_of(text: bytes, is_afresh: bool = False) -> tuple[_Cover, bool]:
    """And whether the text was written out afresh, or would come out the same. It can then repeat no key."""
    if is_afresh:
        return _Cover.model_validate_json(text), True
    parsed = from_json(text)
    return _Cover.model_validate(parsed), to_json(parsed) == text


@dataclass
class Chain:
    workflow: str
    runs: list[Outline] = field(default_factory=list)

    @property
    def was_lost(self) -> bool:
        """Whether Temporal lost this workflow once, and with it whatever had not been archived."""
        return any(run.resumption and run.resumption.trouble == "missing" for run in self.runs)


class Chains(dict[str, Chain]):
    """By workflow. `started` are those that a step started, and `offered` the portfolios that a step put to auction.

    A memo is taken out of `unheard` as it is heard, so that none is heard twice.
    """

    def __init__(self, scratch: Scratch, bundle: Bundle, runs: Runs) -> None:
        self._scratch, self._bundle, self._runs = scratch, bundle, runs
        self._steps = Shelf[tuple[str, int], Filed](scratch, "steps")
        scratch.execute("CREATE TABLE numbers (workflow, number, PRIMARY KEY (workflow, number)) WITHOUT ROWID")
        self.unheard = Shelf[MemoId, Memo](scratch, "unheard")
        self.started: set[str] = set()
        self.offered: list[tuple[str, Portfolio]] = []

    def read(self) -> Iterator[Finding]:
        for run in sorted(self._runs.outlines.values(), key=lambda run: run.began):
            chain = self.setdefault(run.workflow, Chain(run.workflow))
            chain.runs.append(run)
            try:
                yield from self._read_run(chain, self._runs.history(run.id))
            except UNREADABLE as error:
                yield Finding(run.workflow, f"a step cannot be read: {cause_of(error)}")
        for name, text in self._bundle.under(STEPS):
            try:
                cover, is_plain = _cover_of(text)
                self.setdefault(cover.workflow, Chain(cover.workflow))
                yield from self._file(cover, Filed(text, is_plain))
            except UNREADABLE as error:
                yield Finding(name, f"it is no step: {cause_of(error)}")

    def step(self, workflow: str, number: int) -> Filed:
        return self._steps[workflow, number]

    def steps(self, workflow: str) -> Iterator[tuple[int, Filed]]:
        query = "SELECT number FROM numbers WHERE workflow = ? ORDER BY number"
        return ((number, self.step(workflow, number)) for (number,) in self._scratch.execute(query, (workflow,)))

    def _read_run(self, chain: Chain, run: RunHistory) -> Iterator[Finding]:
        limits, is_unbroken = self._bundle.files.limits, not any(each.follows_a_break for each in chain.runs)
        for told in results.found_in(run.calls()):
            text = limits.unpacked(f"a step of {run.workflow}", told.body) if told.head.pieces else told.body
            asked = StepRequest.model_validate_json(told.request)
            cover, is_plain = _cover_of(text, is_afresh=not told.head.pieces)
            if (cover.workflow, cover.kind) != (run.workflow, run.type):
                yield Finding(run.workflow, "this step is another workflow's", told.event)
            elif not cover.number == asked.number == told.head.number:
                yield Finding(run.workflow, "this step is not the one that was asked for", told.event)
            elif told.activity != (cover.stage or TAKE_STEP) and is_unbroken:
                fault = f"the activity {told.activity} took a step of {cover.stage or TAKE_STEP}"
                yield Finding(run.workflow, fault, told.event)
            else:
                yield from self._file(cover, Filed(text, is_plain, told.event, told.head, asked.now))

    def _file(self, cover: _Cover, filed: Filed) -> Iterator[Finding]:
        """After a break a step is told again, and must be the same."""
        id_ = cover.workflow, cover.number
        if first := self._steps.get(id_):
            both = (each.read().step.model_dump(mode="json") for each in (filed, first))
            if found := difference(cover.workflow, filed.event, f"the second copy of step {cover.number}", *both):
                yield found
            return
        self._steps[id_] = filed
        self._scratch.execute("INSERT INTO numbers VALUES (?, ?)", id_)
        for item, memo in enumerate(cover.memos):
            self.unheard[*id_, item] = memo
            if memo.starts:
                self.started.add(memo.to)
            if isinstance(memo.content, AuctionOrder):
                self.offered.append((memo.to, memo.content.auction.portfolio))


def cause_of(error: Exception) -> str:
    return str(error.errors()[0]["msg"] if isinstance(error, ValidationError) else error)[:200]
