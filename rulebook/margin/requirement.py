"""Rule 601(c) from end to end. This is Backstop's model of what the rule describes, and not OCC's own."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from rulebook.calendar import Calendar
from rulebook.facts import RuleError
from rulebook.margin import accounts, implied, shocks
from rulebook.margin.accounts import Portfolio, Shortfalls, cents
from rulebook.margin.estimation import Estimate, check_look_back, estimate
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Book, Contract, Margins, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.revaluation import Holdings, Revaluation
from rulebook.margin.scenarios import expected_shortfall, price_ratios, standard_moves
from rulebook.margin.workers import Progress as Progress
from rulebook.margin.workers import Workers

MOST_CELLS = 100_000_000
"""The limit on scenarios times accounts, and on scenarios times underlyings: 800 MB of floats."""


def _shortfalls(
    held: Sequence[Holdings],
    valuer: Revaluation,
    estimates: Sequence[Estimate],
    rules: MarginRules,
    seed: int,
    workers: Workers,
) -> list[Shortfalls]:
    """The floor is a second simulation on the same draws: raising one leg's volatility can lower a hedge's risk."""
    if max(len(held), len(estimates), len(valuer.drivers)) * rules.scenarios > MOST_CELLS:
        raise RuleError("too-many-cells", most=MOST_CELLS)
    draws = standard_moves(estimates, rules, seed, implied.is_assumed(valuer, rules), workers.part(0, 0.1))
    matrix, confidence = valuer.matrix(held), float(rules.confidence_percent) / 100

    def simulated(volatilities: Sequence[float], workers: Workers) -> list[tuple[float, float]]:
        ratios = price_ratios(draws.prices, volatilities, rules.horizon_days)
        moves = implied.simulated_moves(valuer, ratios, draws.volatilities, rules)
        return [expected_shortfall(row, confidence) for row in valuer.losses(matrix, moves, workers)]

    current = simulated([e.factor.current_volatility for e in estimates], workers.part(0.1, 0.55))
    floor = simulated([e.factor.floor_volatility for e in estimates], workers.part(0.55, 1))
    return [Shortfalls(cents(a[0]), cents(b[0]), cents(max(a, b)[1])) for a, b in zip(current, floor, strict=True)]


def _stress_losses(
    scenarios: Mapping[str, shocks.Scenario], portfolios: Sequence[Portfolio], valuer: Revaluation, workers: Workers
) -> list[dict[str, Decimal]]:
    if not scenarios:
        return [{} for _ in portfolios]
    matrix = valuer.matrix([portfolio.held for portfolio in portfolios])
    losses = valuer.losses(matrix, shocks.stress_moves(scenarios.values(), valuer), workers)
    return [dict(zip(scenarios, map(cents, row), strict=True)) for row in losses]


def margin_requirements(
    book: Book,
    history: PriceHistory,
    rules: MarginRules,
    settings: Settings,
    calendar: Calendar,
    progress: Progress = lambda done, of: None,
) -> Margins:
    """Every account's margin as of the history's last day. An account's figures do not depend on the others."""
    if not history.days:
        raise RuleError("history-empty")
    as_of, portfolios = history.days[-1], accounts.portfolios(book)
    margined = set[Contract]().union(*(p.held for p in portfolios))
    contracts = margined.union(*(held for p in portfolios for held in (p.uncredited, p.pledged())))
    symbols = {symbol for c in contracts for symbol in (c.underlying, c.volatility_series) if symbol}
    estimates = [estimate(history, symbol, rules) for symbol in sorted(symbols)]
    factors = [e.factor for e in estimates]
    if not settings.allow_short_history:
        check_look_back(factors, rules)
    scenarios = shocks.scenarios_of(book.shocks, {contract.underlying for contract in margined})
    days = (calendar.business_day_after(as_of, rules.horizon_days) - as_of).days
    workers, rate = Workers(settings.threads, progress), float(settings.rate) / 100
    valuer = Revaluation(contracts, {f.symbol: f for f in factors}, as_of, days, rate, workers.part(0, 0.1))
    stress = _stress_losses(scenarios, portfolios, valuer, workers.part(0.1, 0.15))

    held = [p.modelled() for p in portfolios] + [p.with_pledged() for p in portfolios if p.pledged()]
    shortfalls = _shortfalls(held, valuer, estimates, rules, settings.seed, workers.part(0.15, 1))
    units = {c: accounts.unit_figures(c, mark, valuer.prices[c.underlying], rules) for c, mark in valuer.marks.items()}
    others, margins = iter(shortfalls[len(portfolios) :]), []
    for portfolio, own, losses in zip(portfolios, shortfalls, stress, strict=False):
        with_pledged = next(others) if portfolio.pledged() else own
        proceeds = accounts.collateral_proceeds(portfolio, history, units)
        margins.append(accounts.account_margin(portfolio, own, with_pledged, proceeds, losses, units))
    warnings = (*valuer.today.warnings, *dict.fromkeys(shocks.overruled(scenarios, valuer.drivers)))
    return Margins(as_of=as_of, accounts=tuple(margins), factors=tuple(factors), warnings=warnings)
