"""What Procedure XV needs to know of a member, and what it gives back."""

from collections import Counter
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rulebook.facts import Words
from rulebook.model import Frozen, Id, Instant, Reason, Text
from rulebook.money import ZERO, Amount, Money, Number, PositiveAmount, Quantity

System = Literal["cns", "balance_order"]
Treatment = Literal["statistical", "less_amenable", "complex"]
Price = Annotated[Number, Field(gt=0, lt=10**9)]
Units = Annotated[Number, Field(gt=-(10**13), lt=10**13)]
"""A number of shares or bonds: long above zero, short below."""


def _recent(day: date) -> date:
    if not 1970 <= day.year <= 2199:
        raise ValueError("must be in the years 1970 to 2199")
    return day


Day = Annotated[date, AfterValidator(_recent)]


class Security(Frozen):
    id: Id
    kind: Literal["equity", "fixed_income"] = "equity"
    price: Price | None = None
    prior_price: Price | None = None
    treatment: Treatment | None = None
    family_issued: bool = False


class Holding(Frozen):
    security: Id
    quantity: Units
    system: System = "cns"


class Position(Holding):
    contract_price: Price | None = None
    fail: bool = False
    id_net: bool = False
    cross_guaranty: bool = False
    delivered_overnight: Quantity = ZERO

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.system != "cns" and (self.fail or self.id_net or self.delivered_overnight):
            raise ValueError("fail, id_net and delivered_overnight are for CNS positions only")
        if self.fail and self.contract_price is not None:
            raise ValueError("a fail takes no contract_price: it is marked from the prior day's market price")
        if not self.fail and self.contract_price is None:
            raise ValueError("a pending position needs its contract_price")
        if self.delivered_overnight > max(-self.quantity, ZERO):
            raise ValueError("delivered_overnight must not exceed the short position")
        return self


class Activity(Holding):
    """A trade on a shortened settlement cycle."""

    day: Day
    index_receipt: bool = False


class MarketMaker(Frozen):
    """The member or a correspondent, with its net positions in the securities that it dominates."""

    id: Id
    excess_net_capital: Amount
    positions: dict[Id, Units]
    offsets: dict[Id, Units] = Field(default_factory=dict)
    system: System = "cns"
    charge: Literal["excess", "positions", "none"] = "excess"


class SpecialCharge(Frozen):
    amount: Amount
    reason: Reason
    system: System = "cns"


class OtherTransactions(Frozen):
    """Daily averages, without CNS, Mutual Fund Services and the Envelope Settlement Service."""

    debits: Amount = ZERO
    credits: Amount = ZERO
    factor_debits: Amount | None = None


class Pledge(Frozen):
    id: Id
    kind: Literal["treasury", "treasury_zero", "agency", "agency_zero", "mortgage"]
    market_value: Amount
    matures: Day | None = None
    issuer: Id | None = None
    self_issued: bool = False

    @property
    def is_agency(self) -> bool:
        return self.kind in ("agency", "agency_zero")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.matures is None and self.kind != "mortgage":
            raise ValueError("needs the date on which it matures")
        if self.is_agency and self.issuer is None:
            raise ValueError("an agency security needs its issuer")
        if self.self_issued and self.kind.startswith("treasury"):
            raise ValueError("a Treasury security cannot be self-issued")
        return self


_FULL_MEMBERS_ONLY = (
    *("positions", "offsets", "market_makers", "special_charges", "specified_activity", "other_transactions"),
    *("surveillance_deposit", "rule_15_deposit", "premium_limit"),
)


class Member(Frozen):
    id: Id
    name: Text = ""
    as_of: Day
    kind: Literal["member", "fund_services", "fund_or_insurance"] = "member"
    rating: Annotated[int, Field(ge=1, le=7, strict=True)] | None = None
    capital: PositiveAmount | None = None
    broker_dealer: bool = True
    id_net_subscriber: bool = False
    securities: tuple[Security, ...] = ()
    positions: tuple[Position, ...] = ()
    offsets: tuple[Holding, ...] = ()
    market_makers: tuple[MarketMaker, ...] = ()
    special_charges: tuple[SpecialCharge, ...] = ()
    specified_activity: tuple[Activity, ...] = ()
    other_transactions: OtherTransactions | None = None
    mutual_fund_debits: Amount | None = None
    established_deposit: Amount | None = None
    surveillance_deposit: Amount = ZERO
    rule_15_deposit: Amount = ZERO
    premium_limit: Amount | None = None
    cash: Amount = ZERO
    pledges: tuple[Pledge, ...] = ()
    demanded_at: Instant | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := self._kind_problems() + self._list_problems():
            raise ValueError("; ".join(problems))
        return self

    def _kind_problems(self) -> list[str]:
        needed = {
            "member": ("rating", "capital"),
            "fund_services": ("mutual_fund_debits",),
            "fund_or_insurance": ("established_deposit",),
        }[self.kind]
        barred = {
            "member": ("established_deposit",),
            "fund_services": _FULL_MEMBERS_ONLY,
            "fund_or_insurance": (*_FULL_MEMBERS_ONLY, "mutual_fund_debits"),
        }[self.kind]
        problems = [f"{name} is needed for the kind {self.kind}" for name in needed if getattr(self, name) is None]
        return problems + [f"{name} does not apply to the kind {self.kind}" for name in barred if getattr(self, name)]

    def _list_problems(self) -> list[str]:
        problems = []
        for name, keys in (
            ("securities", [security.id for security in self.securities]),
            ("pledges", [pledge.id for pledge in self.pledges]),
            ("market_makers", [f"{maker.id} ({maker.system})" for maker in self.market_makers]),
        ):
            problems += [f"{name} lists {key} more than once" for key, count in Counter(keys).items() if count > 1]
        named = {row.security for row in (*self.positions, *self.offsets, *self.specified_activity)}
        named.update(key for maker in self.market_makers for key in (*maker.positions, *maker.offsets))
        problems += [f"{key} is not in securities" for key in sorted(named - {s.id for s in self.securities})]
        if not self.id_net_subscriber and any(position.id_net for position in self.positions):
            problems.append("only an id_net_subscriber can have id_net positions")
        late = sorted({row.day for row in self.specified_activity if row.day > self.as_of})
        problems += [f"specified_activity on {day} is after as_of" for day in late]
        return problems + [
            f"{p.id} matured on {p.matures}" for p in self.pledges if p.matures and p.matures < self.as_of
        ]


class Line(Frozen):
    """One paragraph's amount, how it was reached, and the assumed parameters behind it."""

    paragraph: str
    title: Words
    amount: Money
    working: Words = ""
    assumed: tuple[str, ...] = ()

    @property
    def citation(self) -> str:
        return self.paragraph if self.paragraph.startswith("Rule") else f"Procedure XV, {self.paragraph}"


class PledgeValue(Frozen):
    id: str
    market_value: Money
    ineligible: Money
    over_limit: Money
    haircut_percent: Number
    over_limit_percent: Number
    value: Money
    assumed: tuple[str, ...] = ()


class Deposit(Frozen):
    member: str
    as_of: date
    lines: tuple[Line, ...]
    required_deposit: Money
    cash_required: Money
    cash: Money
    pledges: tuple[PledgeValue, ...]
    collateral_value: Money
    deficiency: Money
    excess: Money
    call: Money
    call_in_cash: Money
    due: Instant | None
    cash_due: Instant | None
    assumed: tuple[str, ...]

    @property
    def components(self) -> dict[str, Money]:
        return {line.paragraph: line.amount for line in self.lines}
