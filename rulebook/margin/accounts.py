"""Rule 601(c) for one account, once its positions' simulated losses are known. All here is exact."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from operator import mul
from typing import NamedTuple

from rulebook.facts import RuleError
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Account, AccountKey, AccountMargin, Book, Collateral, Contract
from rulebook.margin.parameters import MarginRules
from rulebook.money import LARGEST, ZERO, rounded, total

_EXACT = Context(prec=500)
"""Wide enough that no sum is rounded, and so none depends on the order of a file's rows."""


class Figures(NamedTuple):
    """What one contract comes to, or some positions together."""

    nav: Decimal
    liquidation_cost: Decimal
    short_option_minimum: Decimal
    fixed_margin: Decimal


Units = Mapping[Contract, Figures]


class Shortfalls(NamedTuple):
    """Expected shortfall under current volatility and under the floor's, and the standard error of the larger."""

    current: Decimal
    floor: Decimal
    standard_error: Decimal

    def at_least(self, minimum: Decimal) -> Decimal:
        """Rule 601(c): not lower than with volatility over at least ten years."""
        return max(self.current, self.floor, minimum)


@dataclass
class Portfolio:
    """An account with its net positions, less those covered by deposits in lieu of margin.

    Long options that give no credit are kept apart. They are not netted even against short ones of the same series,
    which may be another customer's.
    """

    account: Account
    held: dict[Contract, Decimal] = field(default_factory=dict)
    uncredited: dict[Contract, Decimal] = field(default_factory=dict)
    collateral: list[Collateral] = field(default_factory=list)
    covered: dict[Contract, Decimal] = field(default_factory=dict)

    @property
    def contracts(self) -> Decimal:
        """Open futures and options, covered or not."""
        net = self.held | {contract: self.held[contract] - covered for contract, covered in self.covered.items()}
        quantities = (abs(q) for held in (net, self.uncredited) for c, q in held.items() if c.kind != "stock")
        return rounded(total(quantities), 0)

    def modelled(self) -> dict[Contract, Decimal]:
        """The positions whose margin management has not fixed by the contract."""
        return {contract: quantity for contract, quantity in self.held.items() if contract.fixed_margin is None}

    def pledged(self) -> dict[Contract, Decimal]:
        """The securities that are simulated with the positions."""
        pledged: dict[Contract, Decimal] = {}
        for asset in self.collateral:
            if asset.treatment == "simulated" and asset.security:
                stock = Contract("stock", asset.security)
                pledged[stock] = pledged.get(stock, ZERO) + asset.quantity
        return pledged

    def with_pledged(self) -> dict[Contract, Decimal]:
        held = self.modelled()
        return held | {stock: held.get(stock, ZERO) + quantity for stock, quantity in self.pledged().items()}


def portfolios(book: Book) -> list[Portfolio]:
    found = {(account.member, account.account): Portfolio(account) for account in book.accounts}

    def of(key: AccountKey) -> Portfolio:
        return found.get(key) or found.setdefault(key, Portfolio(Account(member=key[0], account=key[1])))

    for member, account, contract, quantity, covered in book.positions:
        portfolio = of((member, account))
        apart = quantity > 0 and not portfolio.account.credits_long_options and contract.is_option
        held = portfolio.uncredited if apart else portfolio.held
        held[contract] = held.get(contract, ZERO) + quantity + covered
        if covered:
            portfolio.covered[contract] = portfolio.covered.get(contract, ZERO) + covered
    for asset in book.collateral:
        of((asset.member, asset.account)).collateral.append(asset)
    return [found[key] for key in sorted(found)]


def cents(value: float | Decimal) -> Decimal:
    """The one rounding of a figure."""
    if not abs(float(value)) < float(LARGEST) / 1000:
        raise RuleError("figure-too-large")
    return rounded(Decimal(value))


def unit_figures(contract: Contract, mark: Decimal, spot: Decimal, rules: MarginRules) -> Figures:
    """Rule 601(c), with its allowance for bid-ask spreads and illiquidity. Futures are settled daily, and have no NAV.

    Reading: a short option is charged a share of its underlying's value, however far out of the money it is.
    """
    value = contract.multiplier * mark
    percent = {"stock": rules.stock_cost_percent, "future": rules.future_cost_percent}
    cost = value * percent.get(contract.kind, rules.option_cost_percent) / 100
    has_minimum = contract.is_option and contract.fixed_margin is None
    return Figures(
        nav=ZERO if contract.kind == "future" else value,
        liquidation_cost=cost if contract.liquidation_cost is None else contract.liquidation_cost,
        short_option_minimum=contract.multiplier * spot * rules.short_option_percent / 100 if has_minimum else ZERO,
        fixed_margin=contract.fixed_margin or ZERO,
    )


def figures_of(held: Mapping[Contract, Decimal], units: Units) -> Figures:
    """Each figure over all of the net positions, rounded once."""
    columns = list(zip(*map(units.__getitem__, held), strict=True)) or [()] * len(Figures._fields)
    with localcontext(_EXACT):
        sizes, shorts = list(map(abs, held.values())), [-q if q < 0 else ZERO for q in held.values()]
        weights = (held.values(), sizes, shorts, sizes)
        sums = [total(map(mul, weight, column)) for weight, column in zip(weights, columns, strict=True)]
    return Figures(*map(cents, sums))


def haircut_value(asset: Collateral, history: PriceHistory) -> Decimal:
    """Rules 601(c) and 604: cash at its face, and a security that is not simulated at its price less its haircut."""
    if asset.security is None:
        return cents(asset.quantity)
    if (price := asset.price or history.close(asset.security, history.days[-1])) is None:
        raise RuleError("collateral-unpriced", security=asset.security, day=history.days[-1])
    return cents(asset.quantity * price * (100 - (asset.haircut or ZERO)) / 100)


def collateral_proceeds(portfolio: Portfolio, history: PriceHistory, units: Units) -> Decimal:
    """All the collateral, with each simulated security at its price less the cost of selling it."""
    pledged = figures_of(portfolio.pledged(), units)
    others = total(haircut_value(asset, history) for asset in portfolio.collateral if asset.treatment != "simulated")
    return others + pledged.nav - pledged.liquidation_cost


def account_margin(
    portfolio: Portfolio,
    shortfalls: Shortfalls,
    with_pledged: Shortfalls,
    proceeds: Decimal,
    stress_losses: dict[str, Decimal],
    units: Units,
) -> AccountMargin:
    """Rule 601(c): the cash that brings the minimum expected liquidating value to zero, unless management fixes it.

    Simulated securities count for what they add to that value.
    """
    account, (nav, cost, minimum, fixed) = portfolio.account, figures_of(portfolio.held, units)
    collateral_value = proceeds - (with_pledged.at_least(minimum) - shortfalls.at_least(minimum))
    risk_margin = shortfalls.at_least(minimum) + cost + fixed
    requirement = model_requirement = max(risk_margin - nav, ZERO)
    if account.fixed_requirement is not None:
        requirement = account.fixed_requirement
        risk_margin = max(risk_margin + requirement - model_requirement, ZERO)
    return AccountMargin(
        member=account.member,
        account=account.account,
        type=account.type,
        otc_eligible=account.otc_eligible,
        nav=nav,
        uncredited_options=figures_of(portfolio.uncredited, units).nav,
        current_shortfall=shortfalls.current,
        floor_shortfall=shortfalls.floor,
        short_option_minimum=minimum,
        standard_error=shortfalls.standard_error,
        liquidation_cost=cost,
        fixed_margin=fixed,
        model_requirement=model_requirement,
        override_reason=None if account.fixed_requirement is None else account.reason,
        requirement=requirement,
        risk_margin=risk_margin,
        collateral_value=collateral_value,
        collateral_proceeds=proceeds,
        excess=collateral_value - requirement,
        contracts=portfolio.contracts,
        stress_losses=stress_losses,
    )
