"""The scenario file's form. It is public: add fields freely, change none."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from desk.files.house import HouseFile
from rulebook.editions import Edition
from rulebook.house import unless
from rulebook.instructions import MOST_PORTFOLIOS, Source
from rulebook.last_resorts import Gain
from rulebook.model import Frozen, Id, Instant, Reason, Text
from rulebook.money import ZERO, Amount, Money, Number, PositiveAmount, Quantity
from rulebook.occ.accounts import MOST_ACCOUNTS, AccountType
from rulebook.occ.borrowing import Officer, Purpose
from rulebook.occ.parameters import Clause
from rulebook.occ.tear_up import MOST_MEMBER_ACCOUNTS, MOST_SERIES, Series
from rulebook.words import from_house_time

MOST_ROUNDS = 36


def parse_time(value: Any) -> datetime:
    """ISO 8601. With no offset it is on the house's clock."""
    moment = value
    if isinstance(value, str) and len(value.strip()) > len("2026-03-02"):
        try:
            moment = datetime.fromisoformat(value.strip())
        except ValueError:
            moment = None
    if not isinstance(moment, datetime):
        raise ValueError(f"{str(value)[:40]!r} is not a date and time such as 2026-03-02T08:00")
    if not 1971 <= moment.year <= 2190:
        raise ValueError("must be in the years 1971 to 2190")
    return from_house_time(moment)


Time = Annotated[Instant, BeforeValidator(parse_time)]


class MemberRow(Frozen):
    id: Id
    name: Text | None = None
    required: Amount | None = None
    otc_risk_margin: Amount | None = None
    otc: bool | None = None
    total_risk: Quantity | None = None
    open_interest: Quantity | None = None
    volume: Quantity | None = None
    lei: Text | None = unless(None)


class BidRow(Frozen):
    member: Id
    percent: Number
    price: Money
    on_behalf_of: Id | None = None


class RoundPlan(Frozen):
    bids: tuple[BidRow, ...]
    accept_price: Money | None = None
    failed: tuple[Id, ...] = ()


class PortfolioPlan(Frozen):
    """With `positions`, the NAV is computed. With `split_by` too, the portfolio is the rows that hold its id there."""

    id: Id
    nav: Money | None = None
    positions: str | None = None
    split_by: str | None = None
    account: Id | None = None
    rounds: Annotated[tuple[RoundPlan, ...], Field(max_length=MOST_ROUNDS)]


class HoldingRow(Frozen):
    member: Id
    account: Id | None = None
    series: Id
    quantity: int
    volunteered: int = 0


class TearUpPlan(Frozen):
    series: Annotated[tuple[Series, ...], Field(max_length=MOST_SERIES)]
    holdings: tuple[HoldingRow, ...]
    forced: bool = True


class LossPlan(Frozen):
    at: Time
    amount: Money = ZERO
    account: Id | None = None
    tear_up: TearUpPlan | None = None


class ResortPlan(Frozen):
    at: Time
    voluntary: dict[Id, Amount] | None = None
    house: Amount | None = None
    gains: Annotated[tuple[Gain, ...], Field(max_length=MOST_MEMBER_ACCOUNTS)] | None = None

    @model_validator(mode="after")
    def _is_one_tool(self) -> Self:
        if [self.voluntary, self.house, self.gains].count(None) != 2:
            raise ValueError("give exactly one of voluntary, house and gains")
        return self


class RecoveryPlan(Frozen):
    at: Time
    amount: Amount
    account: Id | None = None


class AccountPlan(Frozen):
    id: Id
    type: AccountType
    collateral: Amount = ZERO
    nav: Money = ZERO
    ported_to: Id | None = None


class CostPlan(Frozen):
    amount: Money
    reason: Reason
    account: Id | None = None


class DefaultPlan(Frozen):
    member: Id
    suspended_at: Time
    clause: Clause = "iv"
    margin: Amount = ZERO
    accounts: Annotated[tuple[AccountPlan, ...], Field(max_length=MOST_ACCOUNTS)] | None = None
    costs: tuple[CostPlan, ...] = ()
    house_contribution: Amount = ZERO
    house_source: Source = "retained-earnings"
    portfolios: Annotated[tuple[PortfolioPlan, ...], Field(max_length=MOST_PORTFOLIOS)] = ()
    losses: tuple[LossPlan, ...]
    recoveries: tuple[RecoveryPlan, ...] = ()


class TerminationPlan(Frozen):
    member: Id
    notice_at: Time
    closed_out_at: Time | None = None
    opened_position_at: Time | None = None


class RepaymentPlan(Frozen):
    at: Time
    amount: PositiveAmount


class BorrowingPlan(Frozen):
    """What is not repaid is charged at `charged_at`, or else when it becomes a loss."""

    id: Id
    at: Time
    amount: PositiveAmount
    purpose: Purpose = "default"
    default: Id | None = None
    assets: PositiveAmount | None = None
    authority: Officer | None = None
    repayments: tuple[RepaymentPlan, ...] = ()
    charged_at: Time | None = None
    house_contribution: Amount = ZERO
    house_source: Source = "retained-earnings"


class RefundPlan(Frozen):
    member: Id
    at: Time
    deductions: Amount = ZERO
    hold_back: Amount = ZERO


class ScenarioHouse(Frozen):
    """A scenario's house alone, which says how the rest of it is to be read."""

    model_config = ConfigDict(extra="ignore")

    house: HouseFile | None = None


class ScenarioFile(Frozen):
    """With its tables read in."""

    title: Text | None = None
    rulebook: Edition | None = None
    house: HouseFile | None = None
    members: Annotated[tuple[MemberRow, ...], Field(min_length=1)]
    fund_size: PositiveAmount | None = None
    defaults: tuple[DefaultPlan, ...]
    last_resorts: tuple[ResortPlan, ...] | None = None
    terminations: tuple[TerminationPlan, ...] = ()
    borrowings: tuple[BorrowingPlan, ...] = ()
    refunds: tuple[RefundPlan, ...] = ()
    facilities: Amount | None = None
    current_earnings: Amount | None = None
