"""A piece of news in a few words. They ride on the signal that wakes its reader, to name that reader's next step."""

from rulebook.fund.defaults import Conclusion, Sale
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Cancellation, Content, Retirement
from rulebook.procedure.bulletins import Alarm, Bulletin, PeriodBulletin, Stage
from rulebook.procedure.margin_call import CallBulletin
from rulebook.words import spoken

_STAGES: dict[Stage, str] = {
    "reported": "the suspension awaits approval",
    "withdrawn": "the report is withdrawn",
    "suspended": "the suspension stands",
    "charging": "the charge awaits approval",
    "cooling-off": "the loss is booked, in a cooling-off period",
    "closed": "the default is closed",
}


def headline(news: Content, sender: Kind) -> str:
    """It holds no amount. News that has no words of its own goes by its sender."""
    match news:
        case Bulletin(clock=clock, stage="suspended") if clock:
            time = f"; drill time {spoken(news.at)}" if clock.is_drill else ""
            return f"suspended; {len(news.risk_margins)} may bid{time}"
        case Bulletin():
            return _STAGES[news.stage]
        case Sale():
            return f"the auction of {news.stake.portfolio} is over"
        case Cancellation():
            return f"the auction of {news.cancelled} is cancelled"
        case Conclusion():
            return f"the auctions of {news.default} are over"
        case PeriodBulletin():
            return "the period is over" if news.over else f"the period runs through {news.last_day}"
        case CallBulletin():
            return f"the call is {news.call.closed or ('overdue' if news.call.missed else 'open')}"
        case Alarm():
            return str(news.what)
        case Retirement():
            return "the fund is done with this workflow"
    return sender
