"""Positions, accounts and collateral, and the margin that Rule 601(c) gives for them."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, InstanceOf, model_validator

from rulebook.facts import Fact
from rulebook.model import Frozen, Id, Text
from rulebook.money import ZERO, Amount, Money, Number, Quantity

AccountKey = tuple[str, str]
"""A member's id and its account's."""
EVERY_UNDERLYING = "*"
AccountType = Literal["firm", "market_maker", "cross_margin", "customer", "firm_non_lien", "segregated_futures"]
_SPELLINGS = {"customers": "customer", "non_lien": "firm_non_lien", "a": "american", "e": "european"}
_OPTIONS_ONLY = ("strike", "style", "volatility", "price", "dividend_yield", "volatility_series")


def _word(value: object) -> object:
    return "_".join(value.casefold().replace("-", " ").replace("'", "").split()) if isinstance(value, str) else value


def _spelt(value: object) -> object:
    word = _word(value)
    return _SPELLINGS.get(word, word) if isinstance(word, str) else word


def _in_percent(volatility: Decimal) -> Decimal:
    if volatility < 1:
        raise ValueError("must be at least 1: it is in per cent a year, so write 20 for 20%")
    return volatility


_Positive = Annotated[Number, Field(gt=0, lt=10**9)]


class Contract(NamedTuple):
    """What is held, with all that its valuation needs. Equal contracts are netted and valued once."""

    kind: str
    underlying: str
    multiplier: Decimal = Decimal(1)
    expiry: date | None = None
    strike: Decimal | None = None
    volatility: Decimal | None = None
    price: Decimal | None = None
    dividend_yield: Decimal | None = None
    volatility_series: str | None = None
    liquidation_cost: Decimal | None = None
    fixed_margin: Decimal | None = None
    is_american: bool = False

    @property
    def is_option(self) -> bool:
        return self.kind in ("call", "put")

    @property
    def name(self) -> str:
        strike = self.strike and f"{self.strike.normalize():f}"
        return " ".join(str(part) for part in (self.underlying, self.expiry, strike, self.kind) if part)

    def order(self) -> tuple[tuple[bool, object], ...]:
        return tuple((term is not None, term) for term in self)


class Line(NamedTuple):
    """A position that has been checked. It takes a tenth of a `Position`'s memory, and a book can have a million."""

    member: str
    account: str
    contract: Contract
    quantity: Decimal
    covered: Decimal


class Position(Frozen):
    member: Id
    account: Id = "firm"
    kind: Annotated[Literal["stock", "future", "call", "put"], BeforeValidator(_word)]
    underlying: Id
    quantity: Annotated[Number, Field(gt=-(10**12), lt=10**12)]
    multiplier: _Positive | None = None
    expiry: date | None = None
    strike: _Positive | None = None
    style: Annotated[Literal["american", "european"], BeforeValidator(_spelt)] | None = None
    volatility: Annotated[Number, Field(le=1000), AfterValidator(_in_percent)] | None = None
    price: Annotated[Number, Field(ge=0, lt=10**9)] | None = None
    dividend_yield: Annotated[Number, Field(ge=-50, le=50)] | None = None
    volatility_series: Id | None = None
    covered: Quantity = ZERO
    liquidation_cost: Quantity | None = None
    fixed_margin: Amount | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind != "stock" and self.multiplier is None:
            raise ValueError(f"a {self.kind} needs its multiplier")
        if self.kind in ("call", "put"):
            if self.expiry is None or self.strike is None:
                raise ValueError("an option needs its expiry and strike")
            if (self.volatility is None) == (self.price is None):
                raise ValueError("an option needs its volatility or its price, and not both")
        elif stray := [name for name in _OPTIONS_ONLY if getattr(self, name) is not None]:
            raise ValueError(f"{stray[0]} is for options only; a {self.kind} is priced from the history")
        if self.covered and self.covered > -self.quantity:
            raise ValueError("covered must not exceed the short position")
        return self

    @property
    def is_american(self) -> bool:
        return self.style == "american"

    @property
    def contract(self) -> Contract:
        return Contract(
            *(self.kind, self.underlying, self.multiplier or Decimal(1), self.expiry, self.strike, self.volatility),
            *(self.price, self.dividend_yield, self.volatility_series, self.liquidation_cost, self.fixed_margin),
            self.is_american,
        )

    @property
    def line(self) -> Line:
        return Line(self.member, self.account, self.contract, self.quantity, self.covered)


class Account(Frozen):
    member: Id
    account: Id = "firm"
    type: Annotated[AccountType, BeforeValidator(_spelt)] = "firm"
    otc_eligible: bool = False
    fixed_requirement: Amount | None = None
    reason: Text = ""

    @model_validator(mode="after")
    def _explained(self) -> Self:
        if self.fixed_requirement is not None and not self.reason:
            raise ValueError("a fixed_requirement needs management's reason")
        return self

    @property
    def credits_long_options(self) -> bool:
        """Reading: the house has no lien on the long options of a customers' or a firm non-lien account."""
        return self.type not in ("customer", "firm_non_lien")


class Collateral(Frozen):
    """Cash, in dollars, or a quantity of a security that is either haircut or simulated."""

    member: Id
    account: Id = "firm"
    treatment: Annotated[Literal["cash", "haircut", "simulated"], BeforeValidator(_word)]
    security: Id | None = None
    quantity: Annotated[Number, Field(ge=0, lt=10**14)]
    price: _Positive | None = None
    haircut: Annotated[Number, Field(ge=0, le=100)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.security is None) != (self.treatment == "cash"):
            raise ValueError("a security must be named, unless the treatment is cash, which takes none")
        if (self.haircut is None) == (self.treatment == "haircut"):
            raise ValueError("a haircut goes with the treatment haircut, and with no other")
        if self.price is not None and self.treatment != "haircut":
            raise ValueError("a price goes only with the treatment haircut")
        return self


class Shock(Frozen):
    """A stress scenario's move in one underlying, in per cent of its price and of its options' volatilities."""

    scenario: Id
    underlying: Id
    price_change: Annotated[Number, Field(ge=-100, le=10_000)]
    volatility_change: Annotated[Number, Field(ge=-100, le=10_000)] = ZERO


def _as_line(value: object) -> Line:
    return value if isinstance(value, Line) else Position.model_validate(value).line


class Book(Frozen):
    """All that is margined in one run. An account that is not listed is a firm account, and not OTC-eligible."""

    positions: tuple[Annotated[InstanceOf[Line], BeforeValidator(_as_line)], ...]
    accounts: tuple[Account, ...] = ()
    collateral: tuple[Collateral, ...] = ()
    shocks: tuple[Shock, ...] = ()


class Settings(Frozen):
    seed: Annotated[int, Field(ge=0)] = 0
    rate: Annotated[Number, Field(ge=-50, le=50)] = ZERO
    allow_short_history: bool = False
    threads: Annotated[int, Field(ge=1, le=256)] = 1


class AccountMargin(Frozen):
    member: str
    account: str
    type: AccountType
    otc_eligible: bool
    nav: Money
    uncredited_options: Money
    """The value of the long options that give no credit, which `nav` leaves out."""
    current_shortfall: Money
    floor_shortfall: Money
    short_option_minimum: Money
    standard_error: Money
    liquidation_cost: Money
    fixed_margin: Money
    model_requirement: Money
    override_reason: str | None
    requirement: Money
    risk_margin: Money
    collateral_value: Money
    collateral_proceeds: Money
    """What the collateral would fetch by itself, with no credit for hedging the positions."""
    excess: Money
    contracts: Number
    stress_losses: dict[str, Money]


class Factor(Frozen):
    """What the model took from one price series. Volatilities are daily, and in per cent."""

    symbol: str
    price: Number
    current_volatility: float
    floor_volatility: float
    degrees_of_freedom: float | None
    first_day: date
    short_history: bool
    missing_prices: int


class Margins(Frozen):
    as_of: date
    accounts: tuple[AccountMargin, ...]
    factors: tuple[Factor, ...]
    warnings: tuple[Fact, ...] = ()
