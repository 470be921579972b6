"""What a workflow is started with, what it asks of a step, and what it is told back. All of these are small."""

from typing import Any

from pydantic import ConfigDict, Field

from rulebook.fund.step import Opening
from rulebook.house import unless
from rulebook.model import Frozen, Instant
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Child, Resumption
from rulebook.procedure.base import Progress
from rulebook.procedure.stepping import STAGES

INSTRUCT = "instruct"
"""The signal for people's instructions: a list of `Message`."""
WAKE_UP = "read-news"
"""The signal that wakes a workflow when another has left a memo for it in the records. It carries only a headline."""
TAKE_STEP, TELL_PIECE = "take_step", "tell_piece"

RUN_EVENTS = 4000
"""A run that has this many events continues as new."""
ATTACHMENT_BYTES = 128 * 1024
"""A larger message or opening is put in the records, and Temporal is sent its hash: `{"parcel": SHA256}`."""


def is_step(activity: str) -> bool:
    """Whether an activity of this name takes a step: the general one, or a stage."""
    return activity == TAKE_STEP or activity in STAGES


class Run(Frozen):
    """The argument of every run. Histories hold its workflow's steps up to `step`. It comes `after` another run.

    A fund's first run has its `opening`, or the hash of the `attachment` that holds it. `follows` is the digest of
    `step`. The messages that `backstop resume` has `rescued` are in attachments, each with the count of its messages.
    """

    fund: str
    drill: bool
    step: int
    member: str | None = None
    after: str | None = None
    opening: Opening | None = None
    attachment: str | None = Field(None, alias="parcel")
    resumption: Resumption | None = None
    run_events: int = RUN_EVENTS
    follows: str = unless("")
    rescued: tuple[tuple[str, int], ...] = unless(())


class StepRequest(Frozen):
    """The step may read the inbox in this run's history `through` an event, and memos up to `now`.

    It `follows` the step that has this digest, and must find the records just as that step left them.
    """

    fund: str
    kind: Kind
    number: int
    through: int
    now: Instant
    follows: str = unless("")


class Head(Frozen):
    """All that a workflow reads of a step's result. With `more`, something may still be unread.

    A step that is too large for one payload is compressed, and passes through the history in `pieces`, of which the
    result holds the first. With no `progress`, the steps up to `number` stand in other histories already. A step
    that `holds_bids` is sealed. `label` is the timeline's row for the stage that is due.
    """

    model_config = ConfigDict(extra="ignore")

    number: int
    progress: Progress | None = Field(None, alias="outlook")
    starts: tuple[Child, ...] = unless(())
    details: dict[str, str] = {}
    more: bool = True
    pieces: int = 0
    holds_bids: bool = unless(False)
    label: str = unless("")
    revision: int = 0
    digest: str = unless("")


class StepResult(Head):
    """A step's whole result."""

    step: dict[str, Any] | None = None
    piece: str | dict[str, str] | None = unless(None)


class PieceRequest(Frozen):
    number: int
    piece: int
