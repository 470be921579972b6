"""A stress file's rows, as moves in prices and in implied volatilities."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal

import numpy as np

from rulebook.facts import Fact, RuleError, fact
from rulebook.margin.model import EVERY_UNDERLYING, Shock
from rulebook.margin.revaluation import Driver, Moves, Revaluation, logarithms

Scenario = Mapping[str, Shock]
"""One scenario's rows, by the symbol that each names."""


def scenarios_of(shocks: Iterable[Shock], underlyings: Collection[str]) -> dict[str, Scenario]:
    """The scenarios by name, in order. An underlying that one of them forgets is refused, never left unmoved."""
    named: dict[str, dict[str, Shock]] = {}
    for shock in shocks:
        if named.setdefault(shock.scenario, {}).setdefault(shock.underlying, shock) != shock:
            raise RuleError("shock-repeated", scenario=shock.scenario, underlying=shock.underlying)
    for name, rows in named.items():
        if EVERY_UNDERLYING not in rows and (missing := sorted(set(underlyings) - set(rows))):
            raise RuleError("shock-missing", scenario=name, underlyings=missing, every=EVERY_UNDERLYING)
    return {name: named[name] for name in sorted(named)}


def stress_moves(scenarios: Collection[Scenario], valuer: Revaluation) -> Moves:
    prices = [[_row(scenario, symbol).price_change for scenario in scenarios] for symbol in valuer.rows]
    volatilities = [[_volatility_change(scenario, driver) for scenario in scenarios] for driver in valuer.drivers]
    ratios, swings = (1 + np.array(c, dtype=float).reshape(-1, len(scenarios)) / 100 for c in (prices, volatilities))
    return Moves(ratios, logarithms(swings), np.ones(len(valuer.options)))


def overruled(scenarios: Mapping[str, Scenario], drivers: Collection[Driver]) -> Iterator[Fact]:
    """Each change in volatility that was written for a symbol by name, and that gave way to a series' own change."""
    with_options = {driver.underlying for driver in drivers}
    for name, scenario in scenarios.items():
        for driver in drivers:
            if driver.series in scenario:
                used = _volatility_change(scenario, driver)
                for symbol in sorted({driver.underlying} | ({driver.series} - with_options)):
                    if symbol in scenario and (unused := scenario[symbol].volatility_change) not in (0, used):
                        values = {"scenario": name, "series": driver.series, "symbol": symbol}
                        yield fact("shock-overruled", used=used, unused=unused, **values)


def _row(scenario: Scenario, symbol: str) -> Shock:
    unmoved = Shock.model_construct(scenario="", underlying=symbol, price_change=Decimal(0))
    return scenario.get(symbol) or scenario.get(EVERY_UNDERLYING) or unmoved


def _volatility_change(scenario: Scenario, driver: Driver) -> Decimal:
    """A row for the option's series takes the place of its underlying's change, so that no move counts twice."""
    if series := scenario.get(driver.series):
        return series.price_change or series.volatility_change
    return _row(scenario, driver.underlying).volatility_change
