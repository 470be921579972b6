"""The log's account of a step."""

from typing import Any

import structlog

from records.step import Step
from rulebook.messages import Message, Receipt

_CROWD = 10
_log = structlog.get_logger("workflows")


def log_step(step: Step) -> None:
    """A crowd of answers of one kind gets one line. A bid's receipt would give its price away."""
    log, groups = _log.bind(fund=step.fund, workflow=step.workflow), dict[tuple[str, str, str | None], list[Receipt]]()
    for answer in step.trail.receipts:
        groups.setdefault((answer.status, answer.kind, answer.case), []).append(answer)
    for (status, kind, case), answers in groups.items():
        facts: dict[str, Any] = {"kind": kind} | ({"default": case} if case else {})
        write = log.info if answers[0].taken else log.warning
        if len(answers) > _CROWD:
            write(status, count=len(answers), **facts)
            continue
        for answer in answers:
            text = {} if kind in ("submit-bids", "unreadable") else {"text": answer.text}
            write(status, by=answer.by, key=answer.key, **facts | text)
    for circular in step.trail.circulars:
        if circular.each is None:
            log.warning(circular.kind, text=next(circular.notices()).text)


def log_bug(message: Message, error: Exception) -> None:
    _log.error("bug", kind=message.instruction.kind, receipt=message.id, by=message.by, exc_info=error)
