"""A member's own affairs. The portal and the API show a member this, and never the fund's or an auction's state."""

from datetime import date
from fractions import Fraction
from typing import Any

from starlette.exceptions import HTTPException

from desk.forecasts.own import BidRisk
from desk.queries.accounts import Offer, committee_has_positions, offers_to
from desk.queries.estates import Estate, estate_of
from desk.queries.notices import WordedNotice, notices_of, worded
from desk.queries.status import MemberStatus, current_fund, member_status, time_of
from records.store import Records
from rulebook.fund import remittance, settlements, winner_claims
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import MarginCall
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money
from rulebook.occ.auction import least_percent, minimum_terms
from rulebook.occ.committee import Topic
from rulebook.occ.cooling_off import Termination
from rulebook.procedure.auction import AuctionView, Phase
from rulebook.procedure.default import Default
from rulebook.procedure.rounds import Round
from rulebook.spelling import suggestion
from rulebook.words import percent


class OwnResult(Frozen):
    """`pays` is negative where the member is paid."""

    round: int
    price: Money | None
    won: str | None
    pays: Money
    failed: bool = False


class OwnAuction(Frozen):
    """`at_risk` is what it stands to lose if it wins no more; once the auction is closed, it is final."""

    default: str
    portfolio: str
    phase: Phase
    round: int
    offered: str
    nav: Money
    closes_at: Instant
    has_positions: bool
    minimum_participation: str
    minimum_bid_size: str
    at_risk: Money
    has_bid: bool
    cancelled: bool
    results: list[OwnResult]
    may_bid: bool = True


class OwnAdvice(Frozen):
    topic: Topic
    text: str
    at: Instant
    accepted: bool | None


class Seat(Frozen):
    """It is `open` until the loss is booked. Management is `waiting` for it only until the deadline or its decision."""

    default: str
    deadline: Instant
    open: bool
    waiting: bool
    advice: list[OwnAdvice]
    has_positions: bool = False


class HowToPay(Frozen):
    """`pay_to` is None until the house has set an account. The wire should quote `reference`."""

    pay_to: str | None
    reference: str


class OwnMarginCall(MarginCall, HowToPay):
    pass


class OwnObligation(settlements.Obligation, HowToPay):
    pass


class OwnClaim(winner_claims.Claim, HowToPay):
    pass


class OwnCall(HowToPay):
    number: int
    why: str
    due: Instant
    owed: Money
    missed: bool


class OwnPeriod(Frozen):
    """A notice of termination is due before `ends_at`."""

    first_day: date
    last_day: date
    ends_at: Instant


class Account(Frozen):
    fund: str
    drill: bool
    now: Instant
    member: MemberStatus
    auctions: list[OwnAuction]
    seats: list[Seat]
    calls: list[OwnCall]
    margin_calls: list[OwnMarginCall]
    period: OwnPeriod | None
    termination: Termination | None
    notices: list[WordedNotice]
    offers: list[Offer] = []
    estate: Estate | None = None
    obligations: list[OwnObligation] = []
    claims: list[OwnClaim] = []


def fund_of(records: Records, id_: str, member: str) -> Fund:
    fund = current_fund(records, id_)
    if member not in fund.members:
        raise HTTPException(404, f"{member} is not a member of this fund.{suggestion(member, fund.members)}")
    return fund


def auctions_open_to(records: Records, fund: Fund, member: str) -> list[AuctionView]:
    if fund.members[member].status == "suspended":
        return []
    return [auction for auction in records.auctions(fund.id) if member in auction.participants]


def account(records: Records, fund: Fund, member: str) -> Account:
    period, seated = fund.period, records.defaults(fund.id) if fund.members[member].status == "active" else []
    pay_to = remittance.account(fund, "CALL")
    return Account(
        fund=fund.id,
        drill=fund.clock.is_drill,
        now=time_of(fund),
        member=member_status(fund, member),
        auctions=[own_auction(records, fund, view, member) for view in auctions_open_to(records, fund, member)],
        seats=[seat for default in seated if (seat := _seat(fund, default, member))],
        calls=[
            OwnCall(
                number=call.number,
                why=str(call.why),
                due=call.due,
                owed=call.owed[member],
                missed=call.missed,
                **_how_to_pay(fund, "CALL", call.number, member),
            )
            for call in fund.calls
            if member in call.owed
        ],
        margin_calls=[
            OwnMarginCall(**dict(call), **_how_to_pay(fund, "MARGIN", call.number, member))
            for call in fund.margin_calls
            if call.member == member and not call.closed
        ],
        period=period and OwnPeriod(first_day=period.first_day, last_day=period.last_day, ends_at=period.ends_at),
        termination=next((notice for notice in fund.terminations if notice.member == member), None),
        notices=[worded(notice) for notice in notices_of(records, fund, member)],
        offers=offers_to(fund, member),
        estate=estate_of(fund, member),
        obligations=[OwnObligation(**dict(o), pay_to=pay_to) for o in settlements.obligations(fund, member=member)],
        claims=[OwnClaim(**dict(c), pay_to=pay_to) for c in winner_claims.claims(fund, member=member)],
    )


def _how_to_pay(fund: Fund, series: remittance.Series, number: int, member: str) -> dict[str, Any]:
    return {"pay_to": remittance.account(fund, series), "reference": remittance.reference(series, number, member)}


def own_auction(records: Records, fund: Fund, view: AuctionView, member: str) -> OwnAuction:
    current = view.round
    terms = minimum_terms(current.risk_margins, fund.rules.auction)[member]
    begun = current.number > 1 or view.phase != "bidding"
    rounds = records.rounds(fund.id, view.default, view.portfolio.id) if begun else []
    if view.settlement:
        at_risk = view.settlement.stake.at_risk.get(member, ZERO)
    elif view.cancelled:
        at_risk = ZERO
    else:
        at_risk = BidRisk.of(fund, view, rounds, member).at(Fraction(0))
    return OwnAuction(
        default=view.default,
        portfolio=view.portfolio.id,
        phase=view.phase,
        round=current.number,
        offered=percent(current.offered),
        nav=current.nav,
        closes_at=current.closes_at,
        has_positions=view.portfolio.positions is not None,
        minimum_participation=percent(terms.participation),
        minimum_bid_size=percent(least_percent(terms) / 100),
        at_risk=at_risk,
        has_bid=member in view.bidders,
        cancelled=view.cancelled,
        results=[result for held in rounds if (result := _result(view, held, member))],
        may_bid=all(each.member != member for each in view.failures),
    )


def _result(view: AuctionView, held: Round, member: str) -> OwnResult | None:
    if (outcome := held.outcome) is None:
        return None
    won = percent(outcome.fills[member]) if member in outcome.fills else None
    pays, failed = outcome.payments.get(member, ZERO), view.failed(member, held.number)
    return OwnResult(round=held.number, price=outcome.price, won=won, pays=pays, failed=failed)


def has_seat(records: Records, fund: Fund, default: str, member: str) -> bool:
    found = records.default(fund.id, default) if member in fund.active else None
    return bool(found and (seat := _seat(fund, found, member)) and seat.open)


def _seat(fund: Fund, default: Default, member: str) -> Seat | None:
    if (consultation := default.consultation) is None or member not in consultation.seats:
        return None
    advice = [
        OwnAdvice(topic=item.topic, text=item.text, at=item.at, accepted=item.accepted)
        for item in consultation.recommendations
        if item.member == member
    ]
    deadline = consultation.deadline
    waiting = not consultation.over and time_of(fund) < deadline
    shown = default.takes_advice and (case := fund.cases.get(default.member)) and committee_has_positions(case)
    return Seat(
        default=default.member,
        deadline=deadline,
        open=default.takes_advice,
        waiting=waiting,
        advice=advice,
        has_positions=bool(shown),
    )
