"""A memo in a few words. They ride on the signal that wakes its reader, to name that reader's next step."""

from rulebook.clock import Clock
from rulebook.fund.defaults import Conclusion
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Cancellation, Content, Retirement, SettlementMemo
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.memos import Alarm, Days, DefaultMemo
from rulebook.signers import Roster
from rulebook.words import spoken


def headline(memo: Content, sender: Kind) -> str:
    """It holds no amount. A memo that leads to a stage goes by its sender, since the stage's own row says the rest."""
    match memo:
        case DefaultMemo(stage="charging"):
            return f"{memo.proposal} awaits approval"
        case DefaultMemo(clock=Clock(is_drill=True)):
            return f"the drill's time is {spoken(memo.at)}"
        case DefaultMemo(days=Days() as days):
            return f"cooling-off runs to {days.words}"
        case Cancellation():
            return f"the auction of {memo.cancelled} is cancelled"
        case Conclusion():
            return f"the auctions of {memo.default} are over"
        case SettlementMemo(settled=None, declared=None, members=DefaultMemo() as members):
            return headline(members, sender)
        case CallMemo():
            return f"the call is {memo.call.closed or ('overdue' if memo.call.missed else 'open')}"
        case Alarm():
            return f"the time has come. {memo.what}"
        case Roster():
            return "the signers have changed"
        case Retirement():
            return "the fund is done with this workflow"
    return sender
