"""Simulated price moves: Student's t marginals joined by a t copula.

Each scenario mixes the past days' residuals with one set of random normal weights. That gives the sample correlation
exactly, with no matrix to factor, and gives a series the same scenarios whatever else is in the run.
No BLAS routine is called here or in the revaluation, since its order of addition can depend on its threads.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr, stdtrit

from rulebook.margin.estimation import Estimate, Floats
from rulebook.margin.parameters import MarginRules

_BLOCK = 500


def _joint_normals(estimates: Sequence[Estimate], rules: MarginRules, random: np.random.Generator) -> Floats:
    normals = np.empty((len(estimates), rules.scenarios))
    for start in range(0, rules.scenarios, _BLOCK):
        weights = random.standard_normal((min(_BLOCK, rules.scenarios - start), rules.correlation_days))
        for row, estimate in enumerate(estimates):
            normals[row, start : start + _BLOCK] = np.einsum("sd,d->s", weights, estimate.pattern)
    return normals


def standard_moves(estimates: Sequence[Estimate], rules: MarginRules, seed: int) -> Floats:
    """Rule 601(c): a row of moves for each series, with mean zero and variance one, and a column for each scenario."""
    random = np.random.Generator(np.random.PCG64(seed))
    moves = _joint_normals(estimates, rules, random)
    if rules.distribution == "normal":
        return moves
    moves /= np.sqrt(random.chisquare(rules.copula_degrees, rules.scenarios) / rules.copula_degrees)
    for row, estimate in zip(moves, estimates, strict=True):
        degrees = estimate.factor.degrees_of_freedom or np.inf
        tail = stdtr(rules.copula_degrees, -np.abs(row))  # the lower tail keeps its precision
        row[:] = np.copysign(stdtrit(degrees, tail), row) * np.sqrt(1 - 2 / degrees)
    return moves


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
