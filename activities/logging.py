"""The log's account of a step."""

from typing import Any

import structlog

from records import security
from records.step import Step
from rulebook.messages import Message, Receipt

_CROWD = 10
_log = structlog.get_logger("workflows")


def log_step(step: Step) -> None:
    """A crowd of answers of one kind gets one line. A bid's receipt would give its price away."""
    log, groups = _log.bind(fund=step.fund, workflow=step.workflow), dict[tuple[str, str, str | None], list[Receipt]]()
    for answer in step.output.receipts:
        groups.setdefault((answer.status, answer.kind, answer.case), []).append(answer)
    for (status, kind, case), answers in groups.items():
        facts: dict[str, Any] = {"kind": kind} | ({"default": case} if case else {})
        write = log.info if answers[0].taken else log.warning
        if len(answers) > _CROWD:
            write(status, count=len(answers), **facts)
            continue
        for answer in answers:
            text = {} if _may_quote_bids(answer) else {"text": answer.text}
            write(status, by=answer.by, key=answer.key, **facts | text)
    for event in security.of_steps(step.fund, step.output.receipts, step.output.proposals):
        (_log.warning if event.kind.endswith("refused") else _log.info)("security", **event.line)
    for notice_set in step.output.notice_sets:
        if notice_set.each is None:
            log.warning(notice_set.kind, text=next(notice_set.notices()).text)


def _may_quote_bids(answer: Receipt) -> bool:
    """Until its outcome is approved a round can be reopened or cancelled, and a log line cannot be sealed again."""
    if answer.kind == "reject" or (answer.kind == "approve" and not answer.taken):
        return str(answer.instruction["proposal"]).startswith("outcome-")
    return answer.kind in ("submit-bids", "unreadable", "propose-outcome")


def log_bug(message: Message, error: Exception) -> None:
    _log.error("bug", kind=message.instruction.kind, receipt=message.id, by=message.by, exc_info=error)
