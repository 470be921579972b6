"""A memo in a few words. They ride on the signal that wakes its reader, to name that reader's next step."""

from rulebook.fund.defaults import Conclusion, Sale
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Cancellation, Content, Retirement
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.memos import Alarm, DefaultMemo, PeriodMemo, Stage
from rulebook.words import spoken

_STAGES: dict[Stage, str] = {
    "reported": "the suspension awaits approval",
    "withdrawn": "the report is withdrawn",
    "suspended": "the suspension stands",
    "charging": "the charge awaits approval",
    "cooling-off": "the loss is booked, in a cooling-off period",
    "closed": "the default is closed",
}


def headline(memo: Content, sender: Kind) -> str:
    """It holds no amount. A memo that has no words of its own goes by its sender."""
    match memo:
        case DefaultMemo(clock=clock, stage="suspended") if clock:
            time = f"; drill time {spoken(memo.at)}" if clock.is_drill else ""
            return f"suspended; {len(memo.risk_margins)} may bid{time}"
        case DefaultMemo():
            return _STAGES[memo.stage]
        case Sale():
            return f"the auction of {memo.stake.portfolio} is over"
        case Cancellation():
            return f"the auction of {memo.cancelled} is cancelled"
        case Conclusion():
            return f"the auctions of {memo.default} are over"
        case PeriodMemo():
            return "the period is over" if memo.over else f"the period runs through {memo.last_day}"
        case CallMemo():
            return f"the call is {memo.call.closed or ('overdue' if memo.call.missed else 'open')}"
        case Alarm():
            return str(memo.what)
        case Retirement():
            return "the fund is done with this workflow"
    return sender
