"""Simulated moves in prices and implied volatilities: Student's t marginals joined by a t copula.

Each scenario mixes the past days' residuals with one set of random normal weights. That gives the sample correlation
exactly, with no matrix to factor, and gives a series the same scenarios whatever else is in the run.
No BLAS routine is called here or in the revaluation, since its order of addition can depend on its threads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from rulebook.margin.estimation import Estimate, Floats
from rulebook.margin.parameters import MarginRules
from rulebook.margin.workers import Workers

_BLOCK = 500


class Draws(NamedTuple):
    """A row for each series, with mean zero and variance one, and a column for each scenario."""

    prices: Floats
    volatilities: Floats | None
    """The moves of implied volatility on each series, if they were asked for."""


def _joint_normals(estimates: Sequence[Estimate], rules: MarginRules, random: np.random.Generator) -> Floats:
    normals = np.empty((len(estimates), rules.scenarios))
    for start in range(0, rules.scenarios, _BLOCK):
        weights = random.standard_normal((min(_BLOCK, rules.scenarios - start), rules.correlation_days))
        for row, estimate in enumerate(estimates):
            normals[row, start : start + _BLOCK] = np.einsum("sd,d->s", weights, estimate.pattern)
    return normals


def standard_moves(
    estimates: Sequence[Estimate], rules: MarginRules, seed: int, with_volatilities: bool, workers: Workers
) -> Draws:
    """Rule 601(c): every series' moves, alone and together.

    Reading: an implied volatility moves partly against its price and partly by itself. The second parts are correlated
    as the prices are. They have a random stream of their own, so that the prices are the same without them.
    """
    streams = [np.random.Generator(np.random.PCG64(key)) for key in (seed, [seed, 1])[: 1 + with_volatilities]]
    normals: dict[int, Floats] = {}

    def draw(piece: slice) -> None:
        normals[piece.start] = _joint_normals(estimates, rules, streams[piece.start])

    workers.part(0, 0.5).each(draw, len(streams), 1)
    prices, volatilities = normals[0], normals.get(1)
    if volatilities is not None:
        correlation = float(rules.implied_correlation)
        volatilities *= np.sqrt(1 - correlation**2)
        volatilities += correlation * prices
    if rules.distribution == "normal":
        return Draws(prices, volatilities)
    calm = np.sqrt(streams[0].chisquare(rules.copula_degrees, rules.scenarios) / rules.copula_degrees)
    prices /= calm
    if volatilities is not None:
        volatilities *= np.sqrt(1 - 2 / rules.copula_degrees) / calm

    def give_own_tails(piece: slice) -> None:
        row, degrees = prices[piece.start], estimates[piece.start].factor.degrees_of_freedom or np.inf
        tail = stdtr(rules.copula_degrees, -np.abs(row))  # the lower tail keeps its precision
        row[:] = np.copysign(stdtrit(degrees, tail), row) * np.sqrt(1 - 2 / degrees)

    workers.part(0.5, 1).each(give_own_tails, len(estimates), 1)
    return Draws(prices, volatilities)


def price_ratios(moves: Floats, daily_percents: Sequence[float], days: int) -> Floats:
    """Each price at the horizon over today's. No price falls below zero."""
    ratios: Floats = np.maximum(1 + moves * (np.array(daily_percents)[:, None] / 100 * np.sqrt(days)), 0)
    return ratios


def expected_shortfall(losses: Floats, confidence: float) -> tuple[float, float]:
    """The mean loss in the worst tail, and that estimate's standard error.

    The mean is the quantile plus the average excess over it, divided by the tail's probability. An error in the
    quantile cancels to first order, so the excesses' spread gives the standard error.
    """
    tail = 1 - confidence
    rank = len(losses) - 1 - int(len(losses) * tail + 1e-9)
    quantile = np.partition(losses, rank)[rank]
    excess = np.maximum(losses - quantile, 0) / tail
    return float(quantile + excess.mean()), float(excess.std(ddof=1) / np.sqrt(len(losses)))
