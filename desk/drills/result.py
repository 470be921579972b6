"""A scenario's result. Its form is public: add fields freely, change none."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from pydantic import ConfigDict

from desk.drills.engine import Outturn
from desk.drills.scenario import Scenario
from desk.explain.accounts import account_lines
from rulebook.fund.calls import PaymentDetail
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.state import Fund
from rulebook.house import OwnFunds, unless
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, nonzero, rounded
from rulebook.occ.auction import Outcome
from rulebook.occ.waterfall import layers_shown
from rulebook.words import house_time


class RoundResult(Frozen):
    clearing_price: Money | None
    allocations: dict[str, Decimal]


class PortfolioResult(Frozen):
    id: str
    rounds: list[RoundResult]
    at_risk: ByMember


class ChargeResult(Frozen):
    """It also has a key for each of the waterfall's other layers."""

    model_config = ConfigDict(extra="allow")

    date: date
    loss: Money
    calls: ByMember
    due: str | None
    own_funds: OwnFunds | None = unless(None)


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


def result_of(scenario: Scenario, outturn: Outturn, numbers: Mapping[str, int]) -> Result:
    """`numbers` maps the place of each loss and recovery to its journal entry."""
    journal = {entry.number: entry for entry in outturn.journal}
    entries = {place: journal[number] for place, number in numbers.items() if number in journal}
    defaults = [
        DefaultResult(
            member=plan.member,
            portfolios=[_portfolio(outturn, plan.member, portfolio.id) for portfolio in plan.portfolios],
            charges=[_charge(entries[f"defaults[{index}].losses[{n}]"]) for n in range(len(plan.losses))],
            recoveries=[
                _recovery(entries.get(f"defaults[{index}].recoveries[{n}]")) for n in range(len(plan.recoveries))
            ],
            accounts=None if plan.accounts is None else _accounts(outturn.fund, plan.member),
            firm_surplus=None if plan.accounts is None else outturn.fund.account("margin", plan.member),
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
    )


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
