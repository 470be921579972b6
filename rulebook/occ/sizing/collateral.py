"""What a deposit counts for (Rule 1002(a), (b) and Interpretation .01)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from rulebook.facts import RuleError
from rulebook.house import DOLLAR, unless
from rulebook.model import Frozen, Id, Text
from rulebook.money import LARGEST, ZERO, Amount, Money, Number, PositiveAmount, Quantity, percent_of, rounded, total
from rulebook.occ.sizing.months import Day, months_after
from rulebook.occ.sizing.parameters import SizingRules

Currency = Annotated[str, StringConstraints(to_upper=True, pattern="^[A-Za-z]{3}$")]


class Holding(Frozen):
    """Cash or a Government security. `market_value` is in its own `currency`, at the bid.

    `valued_in` is the fund's currency, and `rate` is how much of that one unit of a foreign `currency` buys.
    """

    member: Id
    asset: Text = ""
    kind: Literal["cash", "government"]
    market_value: Amount
    maturity: Day | None = None
    priced_on: Day | None = None
    currency: Currency = DOLLAR
    rate: Annotated[Quantity, Field(gt=0)] | None = None
    haircut: Annotated[Quantity, Field(le=100)] | None = None
    income: Amount = ZERO
    """Interest received on a security, in the fund's currency."""
    custodian_equity: Amount | None = None
    member_capital: PositiveAmount | None = None
    valued_in: Currency = unless(DOLLAR)

    @property
    def is_foreign(self) -> bool:
        return self.currency != self.valued_in

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "government" and self.maturity is None:
            raise ValueError("a Government security needs its maturity")
        if self.kind == "cash" and (self.maturity or self.income):
            raise ValueError("cash has no maturity and no income")
        if self.is_foreign and (self.rate is None or self.haircut is None):
            raise ValueError(f"an asset in {self.currency} needs a rate and a haircut (Rule 1002(a)(iii))")
        if not self.is_foreign and (self.rate not in (None, 1) or self.haircut):
            raise ValueError("a rate and a haircut are only for an asset in a foreign currency")
        if self.market_value * (self.rate or 1) >= LARGEST:
            raise ValueError("the market value is too large to be meant")
        if (self.custodian_equity is None) != (self.member_capital is None):
            raise ValueError("give both custodian_equity and member_capital, or neither")
        return self


class Valued(Frozen):
    holding: Holding
    dollars: Money
    """Its market value in the fund's currency, whichever that is."""
    counted_percent: Number
    value: Money
    refused: bool
    """Its custodian owns too much of the member, so it counts for nothing."""
    stale: bool
    """Its price is more than a month old. It still counts."""


class Deposit(Frozen):
    """A member's contribution, by form. Foreign cash meets no cash requirement; income is no part of the total."""

    cash: Money = ZERO
    securities: Money = ZERO
    foreign: Money = ZERO
    total: Money = ZERO
    income: Money = ZERO


def security_percent(maturity: date, on: date, rules: SizingRules) -> Decimal:
    """Rule 1002(a)(ii): 99.5% under one year, 98% under five, 96.5% up to and including ten, and 95% beyond."""
    if maturity < on:
        raise RuleError("security-matured", maturity=maturity)
    short, middle, long = (months_after(on, 12 * years) for years in rules.maturity_years)
    return rules.security_value_percents[(maturity >= short) + (maturity >= middle) + (maturity > long)]


def revaluation_due(priced_on: date, rules: SizingRules) -> date:
    """Rule 1002(a)(ii): securities are valued at least monthly."""
    return months_after(priced_on, rules.revaluation_months)


def custodian_refused(equity: Decimal, member_capital: Decimal, rules: SizingRules) -> bool:
    """Rule 1002, Interpretation .01: the custodian, with its parent and affiliates, holds 20% or more."""
    if equity < 0 or member_capital <= 0:
        raise RuleError("custodian-figures")
    return Fraction(equity) * 100 >= Fraction(member_capital) * Fraction(rules.custodian_percent)


def valued(holding: Holding, on: date, rules: SizingRules) -> Valued:
    """Rule 1002(a): one holding, rounded once. A foreign asset takes its stated haircut in place of the table's."""
    if holding.priced_on and holding.priced_on > on:
        raise RuleError("priced-ahead", priced_on=holding.priced_on, on=on)
    counted = security_percent(holding.maturity, on, rules) if holding.maturity else Decimal(100)
    if holding.is_foreign:
        counted = 100 - (holding.haircut or ZERO)
    equity, capital = holding.custodian_equity, holding.member_capital
    refused = equity is not None and capital is not None and custodian_refused(equity, capital, rules)
    if refused:
        counted = Decimal(0)
    dollars = Fraction(holding.market_value) * Fraction(holding.rate or 1)
    return Valued(
        holding=holding,
        dollars=rounded(dollars),
        counted_percent=counted,
        value=percent_of(dollars, counted),
        refused=refused,
        stale=holding.priced_on is not None and on > revaluation_due(holding.priced_on, rules),
    )


def deposits(holdings: Sequence[Valued]) -> dict[str, Deposit]:
    """Each member's contribution, with the income on its securities, which is its own (Rule 1002(b))."""
    by_member: dict[str, list[Valued]] = {}
    for item in holdings:
        by_member.setdefault(item.holding.member, []).append(item)
    return {member: _deposit(by_member[member]) for member in sorted(by_member)}


def _deposit(items: Sequence[Valued]) -> Deposit:
    domestic = [item for item in items if not item.holding.is_foreign]
    return Deposit(
        cash=total(item.value for item in domestic if item.holding.kind == "cash"),
        securities=total(item.value for item in domestic if item.holding.kind == "government"),
        foreign=total(item.value for item in items if item.holding.is_foreign),
        total=total(item.value for item in items),
        income=total(item.holding.income for item in items),
    )
