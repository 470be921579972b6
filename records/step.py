"""One step of a workflow, as it passes through the workflow's history and is written to the records."""

from dataclasses import dataclass
from typing import Any

from rulebook.fund.state import PeriodRecord
from rulebook.model import Frozen, Instant
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import News
from rulebook.procedure.rounds import Round
from rulebook.revisions import Revision
from rulebook.trail import Trail

NewsId = tuple[str, int, int]
"""Its sender, the sender's step, and its place in that step's news."""


class Position(Frozen):
    """The last piece of mail that has been read: an item in an event of a run's history, and when it was received."""

    run: str
    event: int
    item: int
    at: Instant


class Step(Frozen):
    """What it read, and all that followed. The records can be rebuilt from the steps alone.

    It read the mail up to `position`, and `heard` that news. `received` is when each instruction that it answered
    reached Temporal. If nothing was left unread, it then met the deadlines `until` a real time. `parcels` are the
    messages that were too large for a signal, by their hashes.

    `change` is a patch of the workflow's state. In `keys`, one with no fingerprint is free again.
    """

    fund: str
    workflow: str
    kind: Kind
    number: int
    revision: Revision
    position: Position | None
    heard: tuple[NewsId, ...] = ()
    received: tuple[Instant, ...] = ()
    until: Instant | None = None
    parcels: dict[str, str] = {}
    change: dict[str, Any]
    closed: bool = False
    trail: Trail = Trail()
    keys: dict[str, str | None] = {}
    news: tuple[News, ...] = ()
    periods: tuple[PeriodRecord, ...] = ()
    rounds: tuple[Round, ...] = ()


@dataclass(frozen=True)
class Stored:
    """A step's result, kept until an archived history holds it. `body` is the step's JSON, compressed."""

    head: str
    body: bytes
