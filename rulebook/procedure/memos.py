"""What the fund tells its defaults, their auctions and its cooling-off period."""

from datetime import date
from typing import Literal

from rulebook.clock import Clock
from rulebook.facts import Words
from rulebook.fund import periods
from rulebook.fund.deadlines import deadlines
from rulebook.fund.state import Case, Fund
from rulebook.house import unless
from rulebook.instructions import RecordLoss, ReportDefault
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember
from rulebook.occ.cooling_off import Period, latest_day
from rulebook.revisions import Revision

Stage = Literal["reported", "withdrawn", "suspended", "charging", "cooling-off", "closed"]


class DefaultMemo(Frozen):
    """Where a default stands with the fund. The clock and the members are sent only until its loss is booked.

    `suspended` maps the suspended members to their names.
    """

    at: Instant
    stage: Stage
    proposal: str | None = None
    proposed_by: str | None = None
    clock: Clock | None = None
    risk_margins: ByMember = {}
    consultation_minutes: int | None = None
    last_day: date | None = None
    suspended: dict[str, str] = unless({})


class Alarm(Frozen):
    at: Instant
    what: Words


class PeriodMemo(Frozen):
    clock: Clock
    first_day: date
    last_day: date
    latest_day: date
    alarms: tuple[Alarm, ...]
    holding_open: tuple[str, ...] = ()
    over: bool = False


def default_memo(fund: Fund, case: Case) -> DefaultMemo:
    if case.losses:
        if fund.period and any(other.id == case.id for other in periods.defaults_of(fund, fund.period)):
            return DefaultMemo(at=fund.now, stage="cooling-off", last_day=fund.period.last_day)
        return DefaultMemo(at=fund.now, stage="closed")
    memo = DefaultMemo(at=fund.now, stage="reported" if case.stage == "reported" else "suspended")
    for proposal in fund.proposals.values():
        match proposal.instruction:
            case ReportDefault(member=case.id) if case.stage == "reported":
                memo = memo.but(proposal=proposal.id, proposed_by=proposal.by)
            case RecordLoss(default=case.id, nature="close-out"):
                memo = memo.but(stage="charging", proposal=proposal.id, proposed_by=proposal.by)
    committee_goes_on = fund.revision >= Revision.COMMITTEE_ASSISTS_TO_THE_END and case.stage != "reported"
    if case.stage != "suspended" and not committee_goes_on:
        return memo
    if fund.revision >= Revision.NO_BIDS_FOR_THE_SUSPENDED:
        memo = memo.but(suspended={id_: m.name for id_, m in fund.members.items() if m.status == "suspended"})
    return memo.but(clock=fund.clock, risk_margins=fund.risk_margins, consultation_minutes=case.consultation_minutes)


def period_memo(fund: Fund, period: Period) -> PeriodMemo:
    return PeriodMemo(
        clock=fund.clock,
        first_day=period.first_day,
        last_day=period.last_day,
        latest_day=latest_day(period, fund.rules.cooling_off),
        alarms=tuple(Alarm(at=due.at, what=due.what) for due in deadlines(fund) if due.of_period),
        holding_open=tuple(periods.holding_open(fund, period)),
    )
