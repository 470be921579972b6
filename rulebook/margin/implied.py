"""How implied volatility moves in the simulation: with a series that the user names, or else by assumption."""

import numpy as np

from rulebook.margin.estimation import Floats
from rulebook.margin.parameters import MarginRules
from rulebook.margin.revaluation import Moves, Revaluation, logarithms

_MONTH = 30 / 365


def is_assumed(valuer: Revaluation, rules: MarginRules) -> bool:
    return rules.implied_daily_percent > 0 and not all(driver.series for driver in valuer.drivers)


def share_of_move(years: Floats, rules: MarginRules) -> Floats:
    """Reading: volatility moves less for longer expiries. Under a month, it moves as it does at a month."""
    share: Floats = (_MONTH / np.maximum(years, _MONTH)) ** float(rules.implied_expiry_power)
    return share


def simulated_moves(valuer: Revaluation, ratios: Floats, draws: Floats | None, rules: MarginRules) -> Moves:
    """The moves of prices, with those of volatility beside them. An option follows its own series in full."""
    size = float(rules.implied_daily_percent) / 100 * np.sqrt(rules.horizon_days)
    swings = np.zeros((len(valuer.drivers), ratios.shape[1]))
    for driver, row in valuer.drivers.items():
        if driver.series:
            swings[row] = logarithms(ratios[valuer.rows[driver.series]])
        elif draws is not None:
            swings[row] = size * draws[valuer.rows[driver.underlying]]
    named = np.array([option.volatility_series is not None for option in valuer.options], dtype=bool)
    return Moves(ratios, swings, np.where(named, 1, share_of_move(valuer.today.options.years, rules)))
