"""How a step passes through a history: whole if it is small, and otherwise compressed and in pieces."""

import base64
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pydantic_core import from_json, to_json
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import HistoryEvent

from activities.protocol import TELL_PIECE, Head, PieceRequest, StepResult, is_step
from records.proof import prove
from records.step import Step, Stored
from rulebook.facts import with_words
from rulebook.output import Output

if TYPE_CHECKING:  # verifying a bundle needs no database, and need not load SQLAlchemy
    from records.sealing import Sealed, Seals

WHOLE_BYTES = 96 * 1024
"""A step up to this size stays plain, so that the Temporal UI shows it."""
PIECE_BYTES = 96 * 1024
MOST_BYTES = 2**30
"""No step unpacks beyond this."""


def as_sent(output: Output) -> Output:
    """With today's words, which are kept as evidence of what people were told."""
    worded = Output.model_validate(with_words(output.but(notice_sets=()).model_dump(mode="json")))
    return worded.but(notice_sets=tuple(notice_set.sent() for notice_set in output.notice_sets))


def to_store(head: Head, step: Step, link_before: str, state: str) -> Stored:
    text = step.model_dump_json().encode()
    proof = prove(link_before, text, step, state, head.progress.due if head.progress else None)
    body = zlib.compress(text, 1 if len(text) <= WHOLE_BYTES else 3)
    pieces = 0 if len(text) <= WHOLE_BYTES else -(-len(body) // PIECE_BYTES)
    return Stored(head.but(pieces=pieces, digest=proof.digest).model_dump_json(), body, proof)


def told(stored: Stored, seals: "Seals") -> StepResult:
    result = StepResult.model_validate_json(stored.head)
    if result.pieces:
        return result.but(piece=piece_of(stored, 0, seals))
    text = zlib.decompress(stored.body)
    return result.but(step=seals.seal(text) if result.holds_bids else from_json(text))


def piece_of(stored: Stored, piece: int, seals: "Seals") -> "str | Sealed":
    text = base64.b64encode(stored.body[piece * PIECE_BYTES : (piece + 1) * PIECE_BYTES]).decode()
    return seals.seal(to_json(text)) if from_json(stored.head).get("holds_bids") else text


def unpacked(body: bytes) -> bytes:
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(body, MOST_BYTES)
    if not unpacker.eof:
        raise ValueError("the step is cut short, or unpacks to too much")
    return text


@dataclass(frozen=True)
class Found:
    """A step as one history tells it. `body` is compressed if the head has pieces."""

    event: int
    activity: str
    request: bytes
    head: Head
    body: bytes

    @property
    def text(self) -> bytes:
        return unpacked(self.body) if self.head.pieces else self.body

    @property
    def stored(self) -> Stored:
        return Stored(self.head.model_dump_json(), self.body if self.head.pieces else zlib.compress(self.body, 1))


def calls_in(
    events: Sequence[HistoryEvent], plain: Callable[[Sequence[Payload]], bytes]
) -> Iterator[tuple[int, str, bytes, bytes]]:
    """What `found_in` needs, from a whole history."""
    for event in events:
        if (done := event.activity_task_completed_event_attributes).scheduled_event_id:
            asked = events[done.scheduled_event_id - 1].activity_task_scheduled_event_attributes
            if is_step(name := asked.activity_type.name) or name == TELL_PIECE:
                yield event.event_id, name, plain(asked.input.payloads), plain(done.result.payloads)


def found_in(calls: Iterable[tuple[int, str, bytes, bytes]]) -> Iterator[Found]:
    """The steps that stand whole in a history, from the event, name, argument and result of each finished activity."""
    begun, pieces = None, list[bytes]()
    for event, name, argument, result in calls:
        if is_step(name) and (whole := StepResult.model_validate_json(result)).progress:
            head = Head.model_construct(**{name: getattr(whole, name) for name in Head.model_fields})
            begun = Found(event, name, argument, head, to_json(whole.step))
            pieces = [base64.b64decode(whole.piece)] if isinstance(whole.piece, str) else []
        elif name == TELL_PIECE and begun:
            due = PieceRequest(number=begun.head.number, piece=len(pieces))
            pieces += [base64.b64decode(from_json(result))] if PieceRequest.model_validate_json(argument) == due else []
        if begun and len(pieces) == begun.head.pieces:
            yield replace(begun, body=b"".join(pieces) or begun.body)
            begun = None
