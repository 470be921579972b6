"""Rule 601(c) from end to end. This is Backstop's model of what the rule describes, and not OCC's own."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from rulebook.calendar import Calendar
from rulebook.facts import RuleError
from rulebook.margin import accounts
from rulebook.margin.accounts import Portfolio, Shortfalls, cents
from rulebook.margin.estimation import Estimate, Floats, check_look_back, estimate
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Book, Factor, Margins, Settings
from rulebook.margin.parameters import MarginRules
from rulebook.margin.revaluation import Holdings, Revaluation
from rulebook.margin.scenarios import expected_shortfall, price_ratios, standard_moves
from rulebook.margin.stress import shocks_by_scenario

Progress = Callable[[int, int], None]
"""Told how many scenarios are done, and of how many."""
MOST_CELLS = 100_000_000
"""The limit on scenarios times accounts, and on scenarios times underlyings: 800 MB of floats."""
_CELLS_AT_ONCE = 250_000


def _simulated(
    held: Sequence[Holdings], valuer: Revaluation, ratios: Floats, days: int, rules: MarginRules, done: Progress
) -> list[tuple[float, float]]:
    matrix, losses = valuer.matrix(held), np.empty((len(held), rules.scenarios))
    step = max(16, _CELLS_AT_ONCE // max(len(valuer.contracts), 1))
    for start in range(0, rules.scenarios, step):
        losses[:, start : start + step] = -np.asarray(matrix @ valuer.gains(ratios[:, start : start + step], days))
        done(min(start + step, rules.scenarios), rules.scenarios)
    return [expected_shortfall(row, float(rules.confidence_percent) / 100) for row in losses]


def _shortfalls(
    held: Sequence[Holdings],
    valuer: Revaluation,
    estimates: Sequence[Estimate],
    days: int,
    rules: MarginRules,
    seed: int,
    progress: Progress,
) -> list[Shortfalls]:
    """The floor is a second simulation on the same draws: raising one leg's volatility can lower a hedge's risk."""
    if max(len(held), len(estimates)) * rules.scenarios > MOST_CELLS:
        raise RuleError("too-many-cells", most=MOST_CELLS)
    moves = standard_moves(estimates, rules, seed)
    ratios = price_ratios(moves, [e.factor.current_volatility for e in estimates], rules.horizon_days)
    current = _simulated(held, valuer, ratios, days, rules, lambda done, of: progress(done, 2 * of))
    ratios = price_ratios(moves, [e.factor.floor_volatility for e in estimates], rules.horizon_days)
    floor = _simulated(held, valuer, ratios, days, rules, lambda done, of: progress(of + done, 2 * of))
    return [Shortfalls(cents(a[0]), cents(b[0]), cents(max(a, b)[1])) for a, b in zip(current, floor, strict=True)]


def _stress_losses(
    book: Book, portfolios: Sequence[Portfolio], valuer: Revaluation, factors: Sequence[Factor], days: int
) -> list[dict[str, Decimal]]:
    scenarios = shocks_by_scenario(book.shocks, {contract.underlying for p in portfolios for contract in p.held})
    if not scenarios:
        return [{} for _ in portfolios]
    matrix, losses = valuer.matrix([portfolio.held for portfolio in portfolios]), {}
    for name, shocks in scenarios.items():
        moves = [shocks.get(factor.symbol) for factor in factors]
        changes = np.array([(m.price_change, m.volatility_change) if m else (0, 0) for m in moves], dtype=float)
        ratios = 1 + changes.reshape(-1, 2) / 100
        losses[name] = -np.asarray(matrix @ valuer.gains(ratios[:, :1], days, ratios[:, 1:]))[:, 0]
    return [{name: cents(losses[name][row]) for name in losses} for row in range(len(portfolios))]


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
    contracts = {contract for p in portfolios for contract in (*p.held, *p.uncredited, *p.pledged())}
    symbols = {symbol for c in contracts for symbol in (c.underlying, c.volatility_series) if symbol}
    estimates = [estimate(history, symbol, rules) for symbol in sorted(symbols)]
    factors = [e.factor for e in estimates]
    if not settings.allow_short_history:
        check_look_back(factors, rules)
    valuer = Revaluation(contracts, {f.symbol: f.price for f in factors}, as_of, float(settings.rate) / 100)
    days = (calendar.business_day_after(as_of, rules.horizon_days) - as_of).days
    stress = _stress_losses(book, portfolios, valuer, factors, days)

    held = [p.modelled() for p in portfolios] + [p.with_pledged() for p in portfolios if p.pledged()]
    shortfalls = _shortfalls(held, valuer, estimates, days, rules, settings.seed, progress)
    with_pledged, margins = iter(shortfalls[len(portfolios) :]), []
    for portfolio, own, losses in zip(portfolios, shortfalls, stress, strict=False):
        value = proceeds = accounts.collateral_proceeds(portfolio, history, valuer.marks, rules)
        if portfolio.pledged():  # simulated securities count for what they add to the liquidating value
            value -= next(with_pledged).floored - own.floored
        margins.append(accounts.account_margin(portfolio, own, proceeds, value, losses, valuer.marks, rules))
    return Margins(as_of=as_of, accounts=tuple(margins), factors=tuple(factors))
