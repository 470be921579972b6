"""What a workflow shows of itself in the Temporal UI: what it awaits, from whom and by when."""

from datetime import datetime

from rulebook.fund.deadlines import deadlines
from rulebook.fund.margin_calls import subject
from rulebook.fund.state import Fund
from rulebook.procedure.auction import view
from rulebook.procedure.base import State
from rulebook.procedure.margin_call import CallMemo
from rulebook.procedure.of_auction import AuctionState
from rulebook.procedure.of_default import DefaultState
from rulebook.procedure.of_fund import FundState
from rulebook.procedure.of_period import PeriodState
from rulebook.procedure.of_timers import CallState, PortingState
from rulebook.procedure.porting import PortingMemo
from rulebook.words import dollars, listed, spoken

_LONGEST_LINE = 600


def details(state: State, now: datetime) -> dict[str, str]:
    return {label: text[:_LONGEST_LINE] for label, text in _lines(state, now).items() if text}


def _lines(state: State, now: datetime) -> dict[str, str]:
    match state:
        case FundState():
            return _of_fund(state.fund)
        case DefaultState():
            began = {phase.capitalize(): f"from {spoken(at)}" for phase, at in state.default.phases.items()}
            story = {f"{number}": str(what) for number, what in enumerate(state.story, 1)}
            return {"Awaiting": str(state.default.awaited(now))} | began | story
        case AuctionState():
            shown = view(state.auction)
            bids = f"{len(shown.bidders)} of {len(shown.participants)} participants in round {shown.round.number}"
            terms = {"NAV": dollars(shown.portfolio.nav), "Opened": spoken(shown.round.opens_at)}
            return {"Awaiting": str(shown.awaited), "Bids from": bids} | terms
        case PeriodState():
            return _of_period(state)
        case CallState():
            return _of_call(state.memo)
        case PortingState():
            return _of_porting(state.memo)
    return {}


def _of_fund(fund: Fund) -> dict[str, str]:
    due = deadlines(fund)
    approvals = [f"{proposal.id}, from anyone but {proposal.by}" for proposal in fund.proposals.values()]
    calls = [f"{listed(list(call.owed))}, by {spoken(call.due)}" for call in fund.calls[:10]]
    return {
        "Drill clock": spoken(fund.now) if fund.clock.is_drill else "",
        "Defaults": listed([case.id for case in fund.cases.values() if case.clause]),
        "Cooling-off": f"{fund.period.first_day} through {fund.period.last_day}" if fund.period else "",
        "Open losses": "; ".join(f"{case}, {dollars(amount)}" for case, amount in fund.open_losses.items()),
        "Approvals awaited": "; ".join(approvals[:10]),
        "Payments awaited": "; ".join(calls),
        "Next deadline": f"{due[0].what}, {spoken(due[0].at)}" if due else "none",
    }


def _of_period(state: PeriodState) -> dict[str, str]:
    memo = state.memo
    alarms = (*memo.alarms, state.days.end) if state.days else memo.alarms
    if memo.over:
        return {"Period": f"{memo.first_day} through {memo.last_day}"}
    days = (memo.last_day - memo.first_day).days
    return {
        "Period": f"{memo.first_day} through {memo.last_day} (day {days}), and never past {memo.latest_day}",
        "Held open for the first loss of": listed(memo.holding_open),
        "Awaiting": "; ".join(f"{alarm.what}, {spoken(alarm.at)}" for alarm in alarms),
    }


def _of_call(memo: CallMemo) -> dict[str, str]:
    call = memo.call
    awaiting = f"Payment from {call.member}, by {spoken(call.due)}"
    if call.missed:
        awaiting = f"Approval of {memo.suspension}" if memo.suspension else "Payment, cancellation or a suspension"
    return {
        "Number": str(call.number),
        "Call": f"{dollars(call.amount)} from {call.member}, as {subject(call)}",
        "Due": spoken(call.due),
        "Paid": dollars(call.paid),
        "Outcome": call.closed or "",
        "Awaiting": "" if call.closed else awaiting,
    }


def _of_porting(memo: PortingMemo) -> dict[str, str]:
    steps = [
        f"answers from {listed(memo.awaiting)}" if memo.awaiting else "",
        "a proposal to port, and its approval" if "accepted" in memo.counts else "",
        "an offer, or a close-out" if {"not offered", "declined"} & set(memo.counts) else "",
    ]
    awaiting = "; ".join(filter(None, steps)) or "the end of the window"
    return {
        "Window": f"until {spoken(memo.ends_at)}",
        "Accounts": ", ".join(f"{count:,} {standing}" for standing, count in memo.counts.items()),
        "Awaiting": "" if memo.over else awaiting[0].upper() + awaiting[1:],
    }
