"""What the fund tells a margin call's workflow."""

from rulebook.clock import Clock
from rulebook.fund.deadlines import of_margin_call
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import MarginCall
from rulebook.instructions import ReportDefault
from rulebook.model import Frozen
from rulebook.procedure.memos import Alarm


class CallMemo(Frozen):
    """`suspension` is the proposal that waits, if one does."""

    clock: Clock
    call: MarginCall
    alarms: tuple[Alarm, ...] = ()
    suspension: str | None = None


def call_memo(fund: Fund, call: MarginCall) -> CallMemo:
    reports = (p for p in fund.proposals.values() if isinstance(p.instruction, ReportDefault))
    return CallMemo(
        clock=fund.clock,
        call=call,
        alarms=tuple(Alarm(at=due.at, what=due.what) for due in of_margin_call(call)),
        suspension=next((p.id for p in reports if getattr(p.instruction, "member", None) == call.member), None),
    )
