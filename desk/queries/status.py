"""Where a fund stands, from its records: what is due next and from whom, and each member's position."""

from datetime import UTC, date, datetime
from typing import Literal

from desk.errors import InputError
from desk.queries.alerts import standing
from records.illnesses import HINDRANCES
from records.store import Records
from rulebook.approval import Proposal
from rulebook.facts import Words, fact
from rulebook.fund import open_matters, periods, terminations
from rulebook.fund.deadlines import deadlines, of_porting
from rulebook.fund.resorts import open_loss
from rulebook.fund.state import Call, Fund, PeriodRecord
from rulebook.fund.upkeep_state import Increase, MarginCall
from rulebook.house import OCC, House, Tranche
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money
from rulebook.notices import Notice
from rulebook.occ.borrowing import Borrowing
from rulebook.occ.cooling_off import latest_day
from rulebook.occ.waterfall import LAYERS
from rulebook.procedure.arrivals import Trouble
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default
from rulebook.procedure.memos import Alarm, default_memo
from workflows.protocol import default_workflow

RECENT_ALERTS = 10
_PHASE_AT = {"suspended": "loss", "charging": "charge", "open-loss": "open-loss", "cooling-off": "cooling-off"}


class MemberStatus(Frozen):
    """`room`, `cap`, `replenishment` and `assessments` are of the running period, and None outside one."""

    id: str
    name: str
    status: Literal["active", "suspended", "gone"]
    required: Money
    balance: Money
    called: Money
    paid: Money
    owed: Money
    overdue: Money
    held: Money
    room: Money | None = None
    cap: Money | None = None
    replenishment: Money | None = None
    assessments: Money | None = None
    lei: str | None = None


class AuctionStatus(Frozen):
    """`unsettled` are the winners that are still awaited, and `overdue` those of them whose deadline has passed."""

    portfolio: str
    round: int
    phase: str
    closes_at: Instant
    awaiting: Words
    unsettled: list[str] = []
    overdue: list[str] = []

    @property
    def is_running(self) -> bool:
        return self.phase != "closed" or bool(self.unsettled)


class DefaultStatus(Frozen):
    """`liable_for` is what others have borne for it and not got back."""

    member: str
    phase: str
    awaiting: Words
    workflow: str
    uncovered: Money
    liable_for: Money
    auctions: list[AuctionStatus]


class PeriodStatus(Frozen):
    first_day: date
    last_day: date
    latest_day: date
    ends_at: Instant
    held_open_for: list[str]
    to_be_barred: list[str]
    terminations: list[Words]
    caught_by_bar: list[Words] = []


class RefundDue(Frozen):
    """`open_matters` are from the time of its membership, and can still become losses."""

    member: str
    balance: Money
    open_matters: list[Words]


class OwnFundsStatus(Frozen):
    tranche: Tranche
    label: Words
    committed: Money
    left: Money


class IllWorkflow(Frozen):
    """`since` is a real time, even in a drill. `text` says what is wrong, and what to do."""

    workflow: str
    trouble: Trouble
    since: Instant
    text: str

    @property
    def needs_resuming(self) -> bool:
        return self.trouble not in HINDRANCES


class Status(Frozen):
    """`open_losses` are by default, or by the name of a loss with no defaulter, and `next_for_open_losses` is what they
    await. `below_size` is how far the members' prefunded resources are below the fund's size.
    """

    fund: str
    title: str
    drill: bool
    edition: str
    now: Instant
    deadlines: list[Alarm]
    approvals: list[Proposal]
    defaults: list[DefaultStatus]
    period: PeriodStatus | None
    past_periods: list[PeriodRecord]
    calls: list[Call]
    borrowings: list[Borrowing]
    members: list[MemberStatus]
    alerts: list[Notice]
    margin_calls: list[MarginCall] = []
    increases: list[Increase] = []
    refunds_due: list[RefundDue] = []
    ill: list[IllWorkflow] = []
    retired_at: Instant | None = None
    house: House = OCC
    own_funds: list[OwnFundsStatus] = []
    open_losses: ByMember = {}
    next_for_open_losses: Words | None = None
    below_size: Money = ZERO


def current_fund(records: Records, id_: str) -> Fund:
    if (fund := records.fund(id_)) is None:
        raise InputError(f"There is no fund {id_} here.")
    return fund


def time_of(fund: Fund) -> datetime:
    return fund.retired_at or max(fund.now, fund.clock.read(datetime.now(UTC)))


def status(records: Records, id_: str) -> Status:
    fund, auctions = current_fund(records, id_), records.auctions(id_)
    defaults, now = [d for d in records.defaults(id_) if d.phase != "withdrawn"], time_of(fund)
    return Status(
        fund=fund.id,
        title=fund.title,
        drill=fund.clock.is_drill,
        edition=fund.rules.edition,
        now=now,
        deadlines=[] if fund.retired_at else _deadlines(fund, defaults, auctions, now),
        approvals=[*fund.proposals.values(), *(auction.proposal for auction in auctions if auction.proposal)],
        defaults=[_default(fund, default, auctions, now) for default in defaults if default.member in fund.cases],
        period=_period(fund),
        past_periods=records.periods(id_),
        calls=list(fund.calls),
        borrowings=[b for b in fund.borrowings.values() if b.status in ("open", "matured")],
        members=[member_status(fund, member) for member in fund.members],
        alerts=standing(fund, records.alerts(id_))[-RECENT_ALERTS:],
        margin_calls=sorted((call for call in fund.margin_calls if not call.closed), key=lambda call: call.due),
        increases=list(fund.upkeep.increases),
        refunds_due=[
            RefundDue(member=m, balance=fund.balance(m), open_matters=open_matters.of_former_member(fund, m))
            for m in open_matters.awaiting_refund(fund)
        ],
        ill=ill_workflows(records, id_),
        retired_at=fund.retired_at,
        house=fund.house,
        own_funds=own_funds_status(fund),
        open_losses=fund.open_losses,
        next_for_open_losses=open_loss.next_step(fund) if fund.open_losses else None,
        below_size=open_loss.below_size(fund),
    )


def own_funds_status(fund: Fund) -> list[OwnFundsStatus]:
    if (committed := fund.house.own_funds) is None:
        return []
    return [
        OwnFundsStatus(
            tranche=name, label=layer.label, committed=committed.of(name), left=fund.account("own-funds", name)
        )
        for layer in LAYERS
        if (name := layer.tranche)
    ]


def ill_workflows(records: Records, fund: str) -> list[IllWorkflow]:
    return [
        IllWorkflow(workflow=each.workflow, trouble=each.trouble, since=each.since, text=each.text)
        for each in records.illnesses.current(fund)
    ]


def member_status(fund: Fund, id_: str) -> MemberStatus:
    member = fund.members[id_]
    row = MemberStatus(
        id=id_,
        name=member.name,
        status=member.status,
        required=member.requirement,
        balance=fund.balance(id_),
        called=member.called,
        paid=member.paid,
        owed=fund.owed(id_),
        overdue=fund.overdue(id_),
        held=fund.account("payable", id_),
        lei=member.lei or None,
    )
    if fund.period is None or member.status != "active":
        return row
    cap = fund.period.cap
    called = cap.called.get(id_, ZERO)
    replenishment = min(called, cap.base.get(id_, ZERO))
    return row.but(
        room=cap.room(id_), cap=cap.most_called(id_), replenishment=replenishment, assessments=called - replenishment
    )


def _deadlines(fund: Fund, defaults: list[Default], auctions: list[AuctionView], now: datetime) -> list[Alarm]:
    # A window stays open for accounts that may yet be recorded. While all have moved, nobody need be reminded of it.
    moved = (case for case in fund.cases.values() if all(a.ported_to for a in case.accounts.values() if a.restricted))
    idle = [deadline.what for case in moved for deadline in of_porting(case)]
    due = [Alarm(at=deadline.at, what=deadline.what) for deadline in deadlines(fund) if deadline.what not in idle]
    for default in defaults:
        if (c := default.consultation) and not c.over and c.silent and c.deadline > now:
            due.append(Alarm(at=c.deadline, what=fact("due.advice", default=default.member)))
    for auction in auctions:
        if auction.phase == "bidding":
            what = fact("due.bids", portfolio=auction.portfolio.id, default=auction.default)
            due.append(Alarm(at=auction.round.closes_at, what=what))
    return sorted(due, key=lambda alarm: alarm.at)


def _default(fund: Fund, default: Default, auctions: list[AuctionView], now: datetime) -> DefaultStatus:
    if (
        default.phase == "closed"
    ):  # its workflow is over, but a reversal or a further loss can put its loss in question again
        memo = default_memo(fund, fund.cases[default.member])
        default = default.but(memo=memo, phase=_PHASE_AT.get(memo.stage, "closed"))
    awards = fund.cases[default.member].awards
    own = [
        AuctionStatus(
            portfolio=a.portfolio.id,
            round=a.round.number,
            phase=a.phase,
            closes_at=a.round.closes_at,
            awaiting=a.awaited,
            unsettled=sorted({m for w in awards if w.portfolio == a.portfolio.id for m in w.awaited}),
            overdue=sorted({m for w in awards if w.portfolio == a.portfolio.id and w.missed for m in w.awaited}),
        )
        for a in auctions
        if a.default == default.member
    ]
    return DefaultStatus(
        member=default.member,
        phase=default.phase,
        awaiting=default.awaited(now),
        workflow=default_workflow(fund.id, default.member, default.attempt),
        uncovered=fund.open_loss(default.member),
        liable_for=fund.cases[default.member].claims.total,
        auctions=own,
    )


def _period(fund: Fund) -> PeriodStatus | None:
    if (period := fund.period) is None:
        return None
    return PeriodStatus(
        first_day=period.first_day,
        last_day=period.last_day,
        latest_day=latest_day(period, fund.rules.cooling_off),
        ends_at=period.ends_at,
        held_open_for=periods.holding_open(fund, period),
        to_be_barred=periods.to_be_barred(fund, period),
        caught_by_bar=periods.caught_by_bar(fund, period),
        terminations=[terminations.standing(notice, period) for notice in fund.terminations],
    )


def next_deadline(status: Status) -> datetime:
    """Where a drill's clock goes when it is moved to the next thing due."""
    ahead = [alarm.at for alarm in status.deadlines if alarm.at > status.now]
    if not ahead:
        raise InputError("No deadline is ahead. Give a time.")
    return ahead[0]
