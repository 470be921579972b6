"""One step of a workflow, as it passes through the workflow's history and is written to the records."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import Field

from rulebook.fund.state import PeriodRecord
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.output import Output
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Memo
from rulebook.procedure.rounds import Round
from rulebook.revisions import Revision

MemoId = tuple[str, int, int]
"""Its sender, the sender's step, and its place in that step's memos."""


class Position(Frozen):
    """The last message that has been read: an item in an event of a run's history, and when it was received."""

    run: str
    event: int
    item: int
    at: Instant


class Step(Frozen):
    """What it read, and all that followed. The records can be rebuilt from the steps alone.

    It read its inbox up to `position`, and `heard` those memos. `received` is when each instruction that it answered
    reached Temporal. It then met the deadlines, or stopped at one, `until` a real time. `attachments` are the
    messages that were too large for a signal, by their hashes.

    A step that does a `stage` reads nothing. `change` is a patch of the workflow's state. In `keys`, one
    with no fingerprint is free again. A step that is sealed has a random `salt`.
    """

    fund: str
    workflow: str
    kind: Kind
    number: int
    revision: Revision
    position: Position | None
    heard: tuple[MemoId, ...] = unless(())
    received: tuple[Instant, ...] = ()
    until: Instant | None = None
    attachments: dict[str, str] = Field({}, alias="parcels")
    change: dict[str, Any]
    closed: bool = False
    stage: str | None = unless(None)
    output: Output = Field(Output(), alias="trail")
    keys: dict[str, str | None] = {}
    memos: tuple[Memo, ...] = Field((), alias="news")
    periods: tuple[PeriodRecord, ...] = unless(())
    rounds: tuple[Round, ...] = unless(())
    salt: str = unless("")


class Proof(NamedTuple):
    """See `records.proof`. The steps of earlier releases have none."""

    link: str = ""
    digest: str = ""


@dataclass(frozen=True)
class Stored:
    """A step's result, kept until an archived history holds it. `body` is the step's JSON, compressed.

    Its `proof` is written to the workflow's row.
    """

    head: str
    body: bytes
    proof: Proof = field(default=Proof(), compare=False)
