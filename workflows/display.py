"""What a workflow shows of itself: in the Temporal UI, and in the log."""

import re
from typing import Any

import structlog
from temporalio import workflow
from temporalio.common import SearchAttributePair, TypedSearchAttributes

from workflows.protocol import FUND, MEMBER, PHASE

_SUMMARY_BYTES = 200
_log = structlog.get_logger("workflows")


def as_text(text: str) -> str:
    """The UI reads Markdown, and ids are users' text."""
    return re.sub(r"([\\`*_\[\]<>&|~#!@]|:(?=//)|(?<=www)\.)", r"\\\1", text)


def summary(text: str, drill: bool = False) -> str:
    return as_text(f"DRILL: {text}" if drill else text).encode()[:_SUMMARY_BYTES].decode(errors="ignore")


def headline(phase: str, awaited: str) -> str:
    return phase.capitalize() + ("" if awaited == "Nothing" else f": awaiting {awaited[0].lower()}{awaited[1:]}")


def attributes(fund: str, phase: str, member: str | None = None) -> TypedSearchAttributes:
    pairs = [SearchAttributePair(FUND, fund), SearchAttributePair(PHASE, phase)]
    return TypedSearchAttributes([*pairs, SearchAttributePair(MEMBER, member)] if member else pairs)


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
