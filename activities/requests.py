"""Whoever reaches Temporal can start a workflow of their own, and have it ask for any step.

So a step touches only its workflow's own fund, and meets no deadline before Temporal's clock has reached it.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta

from activities.protocol import StepRequest
from records.conflict import Conflict
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Memo

_SKEW = timedelta(minutes=1)
"""How far the clocks of Temporal's own hosts may differ."""


def check_request(request: StepRequest, workflow: str, started: datetime) -> None:
    is_the_fund = workflow == fund_workflow(request.fund)
    if _fund_of(workflow) != request.fund or is_the_fund != (request.kind == "Fund"):
        raise Conflict(f"{workflow} is no {request.kind} workflow of fund {request.fund}")
    if request.now > started + _SKEW:
        raise Conflict(f"{workflow} asked for a step at {request.now.isoformat()}, which has not yet come")


def check_memos(fund: str, memos: Iterable[Memo]) -> None:
    for memo in memos:
        if _fund_of(memo.to) != fund:
            raise Conflict(f"a workflow of fund {fund} wrote a memo to {memo.to}")


def _fund_of(workflow: str) -> str:
    return workflow.partition("/")[0]
