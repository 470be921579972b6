"""A scenario's result. Its form is public: add fields freely, change none."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from pydantic import ConfigDict

from desk.drills.engine import Outturn
from desk.drills.format import LossPlan, ResortPlan
from desk.drills.last_resorts import files_of
from desk.drills.scenario import Scenario
from desk.explain.accounts import account_lines
from rulebook.by_account import by_member
from rulebook.fund.calls import PaymentDetail
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.resort_state import TearUpDetail
from rulebook.fund.resorts.tool import ResortDetail, Taking
from rulebook.fund.state import Fund
from rulebook.house import OwnFunds, unless
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, nonzero, rounded
from rulebook.occ.auction import Outcome
from rulebook.occ.tear_up import Holdings, Terms, tear_up
from rulebook.occ.waterfall import layers_shown
from rulebook.words import house_time


class RoundResult(Frozen):
    clearing_price: Money | None
    allocations: dict[str, Decimal]


class PortfolioResult(Frozen):
    id: str
    rounds: list[RoundResult]
    at_risk: ByMember


class TearUpResult(Frozen):
    contracts: dict[str, dict[str, int]]
    left_open: dict[str, int]
    owed: ByMember
    withheld: ByMember


class ResortResult(Frozen):
    date: date
    members: ByMember
    house: Money


class ChargeResult(Frozen):
    """It also has a key for each of the waterfall's other layers."""

    model_config = ConfigDict(extra="allow")

    date: date
    loss: Money
    calls: ByMember
    due: str | None
    own_funds: OwnFunds | None = unless(None)
    tear_up: TearUpResult | None = unless(None)


class RecoveryResult(Frozen):
    members: ByMember = {}
    house: Money = ZERO
    estate: Money = ZERO


class AccountResult(Frozen):
    id: str
    ported_to: str | None
    shortfall: Money
    surplus: Money


class DefaultResult(Frozen):
    member: str
    portfolios: list[PortfolioResult]
    charges: list[ChargeResult]
    recoveries: list[RecoveryResult]
    accounts: list[AccountResult] | None = unless(None)
    firm_surplus: Money | None = unless(None)
    open_loss: Money | None = unless(None)


class PeriodResult(Frozen):
    first_day: date
    last_day: date
    top_ups: ByMember
    terminated: list[str]


class BorrowingResult(Frozen):
    """It has no `charge` if it was repaid, or if it was added to its default's first loss."""

    id: str
    status: str
    charge: ChargeResult | None


class RefundResult(Frozen):
    member: str
    amount: Money


class Result(Frozen):
    required: ByMember
    defaults: list[DefaultResult]
    cooling_off: list[PeriodResult]
    borrowings: list[BorrowingResult] | None = unless(None)
    refunds: list[RefundResult] | None = unless(None)
    last_resorts: list[ResortResult] | None = unless(None)


def result_of(scenario: Scenario, outturn: Outturn, numbers: Mapping[str, int]) -> Result:
    """`numbers` maps the place of each loss and recovery to its journal entry."""
    journal = {entry.number: entry for entry in outturn.journal}
    entries = {place: journal[number] for place, number in numbers.items() if number in journal}
    resorts = scenario.file.last_resorts
    has_tools = resorts is not None or any(loss.tear_up for plan in scenario.file.defaults for loss in plan.losses)
    defaults = [
        DefaultResult(
            member=plan.member,
            portfolios=[_portfolio(outturn, plan.member, portfolio.id) for portfolio in plan.portfolios],
            charges=[_loss(entries[f"defaults[{index}].losses[{n}]"], loss) for n, loss in enumerate(plan.losses)],
            recoveries=[
                _recovery(entries.get(f"defaults[{index}].recoveries[{n}]")) for n in range(len(plan.recoveries))
            ],
            accounts=None if plan.accounts is None else _accounts(outturn.fund, plan.member),
            firm_surplus=None if plan.accounts is None else outturn.fund.account("margin", plan.member),
            open_loss=outturn.fund.open_loss(plan.member) if has_tools else None,
        )
        for index, plan in enumerate(scenario.file.defaults)
    ]
    periods = [
        PeriodResult(first_day=p.first_day, last_day=p.last_day, top_ups=p.top_ups, terminated=list(p.terminated))
        for p in outturn.periods
    ]
    required = nonzero({id_: member.required for id_, member in outturn.fund.members.items()})
    borrowings = [
        _borrowing(outturn, plan.id, entries.get(f"borrowings[{index}].charged_at"))
        for index, plan in enumerate(scenario.file.borrowings)
    ]
    refunds = [_refund(entries[f"refunds[{index}]"]) for index in range(len(scenario.file.refunds))]
    return Result(
        required=required,
        defaults=defaults,
        cooling_off=periods,
        borrowings=borrowings or None,
        refunds=refunds or None,
        last_resorts=resorts and [_resort(plan, entries.get(f"last_resorts[{n}]")) for n, plan in enumerate(resorts)],
    )


def _resort(plan: ResortPlan, entry: Entry | None) -> ResortResult:
    """One that takes nothing is never booked."""
    taking = ResortDetail.model_validate(entry.detail).taking if entry else Taking()
    return ResortResult(date=house_time(plan.at).date(), members=by_member(taking.members), house=taking.house)


def _loss(entry: Entry, plan: LossPlan) -> ChargeResult:
    detail = ChargeDetail.model_validate(entry.detail)
    if not (plan.tear_up and detail.tear_up):
        return charge_result(detail)
    return charge_result(detail).but(tear_up=_tear_up(detail.tear_up, *files_of(plan.tear_up)))


def _tear_up(booked: TearUpDetail, series: bytes, held: bytes) -> TearUpResult:
    """The journal holds no contracts, so they are worked out from the tables that it names."""
    terms, holdings, ending = Terms.model_validate_json(series), Holdings.model_validate_json(held), booked.ending
    contracts: dict[str, dict[str, int]] = {member: {} for member in ending.contracts}
    for torn in tear_up(terms, holdings, {}, ending.left_out, booked.forced):
        for place, count in torn.ended.items():
            own = contracts[holdings.accounts[place][0]]
            own[torn.series.id] = own.get(torn.series.id, 0) + count
    owed, withheld = by_member(ending.owed), by_member(booked.withheld)
    return TearUpResult(contracts=contracts, left_open=ending.left_open, owed=owed, withheld=withheld)


def _borrowing(outturn: Outturn, id_: str, entry: Entry | None) -> BorrowingResult:
    charge = _charge(entry) if entry and entry.kind == "charge" else None
    return BorrowingResult(id=id_, status=outturn.fund.borrowings[id_].status, charge=charge)


def _refund(entry: Entry) -> RefundResult:
    detail = PaymentDetail.model_validate(entry.detail)
    return RefundResult(member=detail.member, amount=detail.amount)


def _accounts(fund: Fund, default: str) -> list[AccountResult]:
    lines = (line for line in account_lines(fund, fund.cases[default]) if line.restricted)
    return [AccountResult(**line.model_dump(include=set(AccountResult.model_fields))) for line in lines]


def _portfolio(outturn: Outturn, default: str, id_: str) -> PortfolioResult:
    outcomes = [r.outcome or Outcome() for r in outturn.rounds if (r.default, r.portfolio.id) == (default, id_)]
    settled = [a.settlement for a in outturn.auctions if (a.default, a.portfolio.id) == (default, id_) and a.settlement]
    rounds = [
        RoundResult(clearing_price=o.price, allocations=nonzero({m: rounded(f * 100, 6) for m, f in o.fills.items()}))
        for o in outcomes
    ]
    return PortfolioResult(id=id_, rounds=rounds, at_risk=settled[0].stake.at_risk if settled else {})


def _charge(entry: Entry) -> ChargeResult:
    return charge_result(ChargeDetail.model_validate(entry.detail))


def charge_result(detail: ChargeDetail) -> ChargeResult:
    charge, due = detail.charge, house_time(detail.due).isoformat() if detail.due else None
    layers = {layer.name: layer.of(charge) for layer, _ in layers_shown(charge) if not layer.tranche}
    own = detail.basis.own_funds and charge.own_funds
    return ChargeResult(date=detail.day, loss=charge.loss, calls=charge.calls, due=due, own_funds=own, **layers)


def _recovery(entry: Entry | None) -> RecoveryResult:
    """A recovery of nothing is never booked."""
    if entry is None:
        return RecoveryResult()
    shares = RecoveryDetail.model_validate(entry.detail).distribution
    return RecoveryResult(members=shares.members, house=shares.house, estate=shares.estate)
