"""What a workflow shows of itself: in the Temporal UI, and in the log."""

import re
from collections.abc import Sequence
from typing import Any

import structlog
from temporalio import workflow
from temporalio.common import RawValue, SearchAttributePair, TypedSearchAttributes

from activities.protocol import WAKE_UP
from workflows.protocol import FUND, MEMBER, PHASE

_SUMMARY_BYTES = 200
FIRST_PHASES = {
    "Fund": "open",
    "Default": "suspension",
    "Auction": "bidding",
    "CoolingOff": "cooling-off",
    "MarginCall": "margin-call",
    "Porting": "porting",
}
_SENDERS = {
    "Fund": "the fund",
    "Default": "a default",
    "Auction": "an auction",
    "CoolingOff": "the cooling-off period's timer",
    "MarginCall": "a margin call's timer",
    "Porting": "a porting window's timer",
}
_MOST_READ = 50
_MOST_NAMED, _PEEK_BYTES = 3, 256 * 1024
_log = structlog.get_logger("workflows")


def as_text(text: str) -> str:
    """The UI reads Markdown, and ids are users' text."""
    return re.sub(r"([\\`*_\[\]<>&|~#!@]|:(?=//)|(?<=www)\.)", r"\\\1", text)


def summary(text: str, drill: bool = False) -> str:
    return as_text(f"DRILL: {text}" if drill else text).encode()[:_SUMMARY_BYTES].decode(errors="ignore")


def attributes(fund: str, phase: str, member: str | None = None) -> TypedSearchAttributes:
    pairs = [SearchAttributePair(FUND, fund), SearchAttributePair(PHASE, phase)]
    return TypedSearchAttributes([*pairs, SearchAttributePair(MEMBER, member)] if member else pairs)


class Arrived:
    """A signal has no summary in the UI, so the step after it says what arrived. This only ever makes words."""

    def __init__(self) -> None:
        self._named: list[str] = []
        self._more = self._read = 0

    def note(self, name: str, arguments: Sequence[RawValue]) -> None:
        # A backlog's signals all come in one task. Reading each would take longer than Temporal lets a task run.
        self._read += 1
        if len(self._named) >= _MOST_NAMED or self._read > _MOST_READ:
            self._more += 1
        elif (words := _what_is(name, arguments)) not in self._named:
            self._named.append(words)

    def take(self) -> str:
        words = "; ".join([*self._named, *([f"and {self._more} more signals"] if self._more else [])])
        self._named, self._more, self._read = [], 0, 0
        return words and f"Read {words}"


def _what_is(name: str, arguments: Sequence[RawValue]) -> str:
    try:
        if len(arguments[0].payload.data) > _PEEK_BYTES:
            return "many instructions"
        sent = workflow.payload_converter().from_payload(arguments[0].payload)
        if name == WAKE_UP:
            return f"a memo from {_SENDERS[sent]}" if sent in _SENDERS else f"a memo: {sent[:_SUMMARY_BYTES]}"
        if isinstance(sent, dict) and "parcel" in sent:
            return "a large instruction"
        first, *others = sent if isinstance(sent, list) else [sent]
        said = first["instruction"]
        about = f" {said['proposal']}" if "proposal" in said else f" for {said['member']}" if "member" in said else ""
        words = f"“{said['kind'].replace('-', ' ')}{about}” from {first['by']}"
        return f"{words}, and {len(others)} more" if others else words
    except Exception:  # whatever was sent, it must not stall the workflow
        return "a memo" if name == WAKE_UP else "a signal that is no instruction"


class Display:
    def __init__(self, fund: str, drill: bool, default: str | None = None) -> None:
        self._drill = drill
        self._context = {"fund": fund} | ({"default": default} if default else {})

    def show(self, phase: str, lines: dict[str, str]) -> None:
        """Say the phase, and what is awaited from whom and by when."""
        if workflow.info().typed_search_attributes.get(PHASE) != phase:
            workflow.upsert_search_attributes([PHASE.value_set(phase)])
            self.log("phase", phase=phase)
        head = f"**{'DRILL. ' if self._drill else ''}Phase: {phase}**"
        body = [f"- **{label}:** {as_text(text)}" for label, text in lines.items() if text]
        workflow.set_current_details("\n".join([head, "", *body]))

    def log(self, event: str, *, warning: bool = False, **facts: Any) -> None:
        if not workflow.unsafe.is_replaying_history_events():
            with workflow.unsafe.sandbox_unrestricted():
                write = _log.warning if warning else _log.info
                write(event, **self._context | facts, workflow=workflow.info().workflow_id)
