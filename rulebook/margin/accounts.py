"""Rule 601(c) for one account, once its positions' simulated losses are known. All here is exact."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from rulebook.facts import RuleError
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Account, AccountKey, AccountMargin, Book, Collateral, Contract
from rulebook.margin.parameters import MarginRules
from rulebook.money import LARGEST, ZERO, rounded, total

Marks = Mapping[Contract, Decimal]


class Shortfalls(NamedTuple):
    """Expected shortfall under current volatility and under the floor's, and the standard error of the larger.

    `minimum` is what the short options are charged if that is more than both.
    """

    current: Decimal
    floor: Decimal
    minimum: Decimal
    standard_error: Decimal

    @property
    def floored(self) -> Decimal:
        """Rule 601(c): not lower than with volatility over at least ten years."""
        return max(self.current, self.floor, self.minimum)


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
    contracts: Decimal = Decimal(0)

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
    open_contracts: dict[AccountKey, dict[tuple[Contract, bool], Decimal]] = {}

    def of(key: AccountKey) -> Portfolio:
        return found.get(key) or found.setdefault(key, Portfolio(Account(member=key[0], account=key[1])))

    for position in book.positions:
        key, contract = (position.member, position.account), position.contract
        portfolio = of(key)
        apart = not portfolio.account.credits_long_options and contract.is_option and position.quantity > 0
        held = portfolio.uncredited if apart else portfolio.held
        held[contract] = held.get(contract, ZERO) + position.quantity + position.covered
        if position.kind != "stock":
            net = open_contracts.setdefault(key, {})
            net[contract, apart] = net.get((contract, apart), ZERO) + position.quantity
    for key, net in open_contracts.items():
        found[key].contracts = rounded(total(map(abs, net.values())), 0)
    for asset in book.collateral:
        of((asset.member, asset.account)).collateral.append(asset)
    return [found[key] for key in sorted(found)]


def cents(value: float | Decimal) -> Decimal:
    """The one rounding of a figure."""
    if not abs(float(value)) < float(LARGEST) / 1000:
        raise RuleError("figure-too-large")
    return rounded(Decimal(value))


def net_asset_value(held: Mapping[Contract, Decimal], marks: Marks) -> Decimal:
    """Futures are settled daily, and so add nothing."""
    return cents(total(sorted(held[c] * c.multiplier * marks[c] for c in held if c.kind != "future")))


def liquidation_cost(held: Mapping[Contract, Decimal], marks: Marks, rules: MarginRules) -> Decimal:
    """Rule 601(c): the allowance for bid-ask spreads and illiquidity, on each net position."""
    percents = {"stock": rules.stock_cost_percent, "future": rules.future_cost_percent}

    def of_one(contract: Contract) -> Decimal:
        if contract.liquidation_cost is not None:
            return contract.liquidation_cost
        return contract.multiplier * marks[contract] * percents.get(contract.kind, rules.option_cost_percent) / 100

    return cents(total(sorted(abs(quantity) * of_one(contract) for contract, quantity in held.items())))


def short_option_minimum(
    held: Mapping[Contract, Decimal], prices: Mapping[str, Decimal], rules: MarginRules
) -> Decimal:
    """Reading: every short option is charged a share of its underlying's value, however far out of the money it is."""
    short = (
        -quantity * c.multiplier * prices[c.underlying] for c, quantity in held.items() if quantity < 0 and c.is_option
    )
    return cents(total(sorted(short)) * rules.short_option_percent / 100)


def haircut_value(asset: Collateral, history: PriceHistory) -> Decimal:
    """Rules 601(c) and 604: cash at its face, and a security that is not simulated at its price less its haircut."""
    if asset.security is None:
        return cents(asset.quantity)
    if (price := asset.price or history.close(asset.security, history.days[-1])) is None:
        raise RuleError("collateral-unpriced", security=asset.security, day=history.days[-1])
    return cents(asset.quantity * price * (100 - (asset.haircut or ZERO)) / 100)


def collateral_proceeds(portfolio: Portfolio, history: PriceHistory, marks: Marks, rules: MarginRules) -> Decimal:
    """All the collateral, with each simulated security at its price less the cost of selling it."""
    pledged = portfolio.pledged()
    others = total(haircut_value(asset, history) for asset in portfolio.collateral if asset.treatment != "simulated")
    return others + net_asset_value(pledged, marks) - liquidation_cost(pledged, marks, rules)


def account_margin(
    portfolio: Portfolio,
    shortfalls: Shortfalls,
    proceeds: Decimal,
    collateral_value: Decimal,
    stress_losses: dict[str, Decimal],
    marks: Marks,
    rules: MarginRules,
) -> AccountMargin:
    """Rule 601(c): the cash that brings the minimum expected liquidating value to zero, unless management fixes it."""
    account, held = portfolio.account, portfolio.held
    nav, cost = net_asset_value(held, marks), liquidation_cost(held, marks, rules)
    fixed = cents(total(abs(held[c]) * c.fixed_margin for c in held if c.fixed_margin is not None))
    risk_margin = shortfalls.floored + cost + fixed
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
        uncredited_options=net_asset_value(portfolio.uncredited, marks),
        current_shortfall=shortfalls.current,
        floor_shortfall=shortfalls.floor,
        short_option_minimum=shortfalls.minimum,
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
