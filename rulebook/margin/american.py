"""What the right to exercise early adds to a put struck at one, under Black–Scholes–Merton.

The method is Andersen, Lake and Offengelden's ("High-performance American option pricing", 2016). The exercise
boundary solves an integral equation, which is iterated at a few times to expiry and interpolated between them. The
premium is then the interest earned, less the dividends lost, while the price is under the boundary.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import ndtr

from rulebook.margin.estimation import Floats

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 0.002, 20.0
"""Beyond these, the premium is taken to be as it is at them."""
_TIMES, _ITERATIONS, _BOUNDARY_POINTS, _PREMIUM_POINTS = 7, 9, 10, 24
_TINY = 1e-300

_ROOTS = (1 - np.cos(np.pi * np.arange(_TIMES + 1) / _TIMES)) / 2
"""The square roots of the shares of a put's life at which its boundary is found. At the first, it is known."""


def _quadrature(points: int) -> tuple[Floats, Floats]:
    """Shares of a period, and their weights. They crowd at both ends, where the integrands go as square roots."""
    nodes, weights = legendre.leggauss(points)
    angles = (nodes + 1) * np.pi / 4
    weights = weights * np.sin(2 * angles)
    return np.sin(angles) ** 2, weights / weights.sum()


def _interpolation(roots: Floats) -> Floats:
    """The weights that give a polynomial at `roots` from its values at `_ROOTS`, the first of which is zero."""
    weights = []
    for root in _ROOTS[1:]:
        others = _ROOTS[root != _ROOTS]
        weights.append(np.prod((roots[..., None] - others) / (root - others), axis=-1))
    return np.stack(weights, axis=-1)


_SHARES, _WEIGHTS = _quadrature(_BOUNDARY_POINTS)
_PREMIUM_SHARES, _PREMIUM_WEIGHTS = _quadrature(_PREMIUM_POINTS)
_ON_THE_WAY = _interpolation(_ROOTS[1:, None] * np.sqrt(1 - _SHARES))
_OVER_ITS_LIFE = _interpolation(np.sqrt(1 - _PREMIUM_SHARES))


def is_exercised_early(rate: Floats, dividend_yield: Floats) -> NDArray[np.bool_]:
    """Whether a put has a price under which it is best exercised."""
    return np.where(rate == 0, dividend_yield < 0, rate > 0)


def has_two_boundaries(rate: Floats, dividend_yield: Floats) -> NDArray[np.bool_]:
    """Whether a put is best exercised only between two prices, which this method does not solve."""
    return (dividend_yield < rate) & (rate < 0)


@dataclass(frozen=True)
class Puts:
    """Puts that may be exercised early and have time left, an element for each. Prices are logarithms."""

    rate: Floats
    dividend_yield: Floats
    volatility: Floats
    years: Floats

    @cached_property
    def last_boundary(self) -> Floats:
        """The boundary at expiry: the strike, or else the price at which the dividends equal the interest."""
        rate, dividend_yield = self.rate, self.dividend_yield
        return np.log(np.divide(rate, dividend_yield, out=np.ones_like(rate), where=dividend_yield > rate))

    @property
    def boundary(self) -> Floats:
        """The price at or under which the put is best exercised now."""
        return self.last_boundary - self._depths[:, -1]

    @property
    def reach(self) -> Floats:
        """How far above the boundary the premium matters. It is smooth in volatility, so that it interpolates."""
        deviation, travel = self.volatility * np.sqrt(self.years), self._drift * self.years
        length = np.hypot(travel, deviation / 2)
        up, down = (length + travel) / 2, (length - travel) / 2
        reach: Floats = self._depths[:, -1] + down + deviation / (1 / 5.5 + up / deviation / 10)
        return reach

    @cached_property
    def _drift(self) -> Floats:
        return self.rate - self.dividend_yield - self.volatility**2 / 2

    @cached_property
    def _life(self) -> Floats:
        """The years that matter. Once the price has drifted five deviations upward, it does not come back."""
        life: Floats = np.minimum(self.years, (5 * self.volatility / np.maximum(self._drift, 1e-50)) ** 2)
        return life

    @cached_property
    def _depths(self) -> Floats:
        """How far the boundary lies under its last, at each of the times."""
        r, q, sigma, last = (a[:, None] for a in (self.rate, self.dividend_yield, self.volatility, self.last_boundary))
        left = self._life[:, None] * _ROOTS[1:] ** 2
        # The integrals over the time left, with the European part as one more point of each.
        ahead = left[..., None] * np.append(_SHARES, 1)
        spread = sigma[..., None] * np.sqrt(ahead)
        drift = self._drift[:, None, None] * ahead
        interest, dividends = (np.exp(-rate[..., None] * ahead) for rate in (r, q))
        interest[..., :-1] *= (r * left)[..., None] * _WEIGHTS
        dividends[..., :-1] *= (q * left)[..., None] * _WEIGHTS
        depths, above = self._first_guess(left), np.empty_like(ahead)
        for _ in range(_ITERATIONS):
            later = np.sqrt(np.maximum(np.einsum("pt,ist->pis", depths**2, _ON_THE_WAY), 0))
            above[..., :-1], above[..., -1] = later - depths[..., None], last - depths
            lower = (above + drift) / spread
            cash, asset = (interest * ndtr(lower)).sum(axis=-1), (dividends * ndtr(lower + spread)).sum(axis=-1)
            depths = np.maximum(last - np.log(np.maximum(cash, _TINY) / np.maximum(asset, _TINY)), 0)
        return depths

    def _first_guess(self, left: Floats) -> Floats:
        """A curve from the boundary at expiry towards that of a put that never expires."""
        variance, drift, last = self.volatility**2, self._drift, self.last_boundary
        power = np.maximum((drift + np.sqrt(drift**2 + 2 * self.rate * variance)) / variance, 1e-9)
        deepest = np.maximum(last + np.log1p(1 / power), 1e-12)[:, None]
        deviations = np.where(last < 0, 0.7, 2)[:, None] * self.volatility[:, None] * np.sqrt(left)
        depths: Floats = -deepest * np.expm1(-deviations / deepest)
        return depths

    def premium(self, prices: Floats) -> Floats:
        """The premium at a row of prices for each put."""
        r, q, sigma, years = (a[:, None, None] for a in (self.rate, self.dividend_yield, self.volatility, self._life))
        depths = np.sqrt(np.maximum(np.einsum("pt,st->ps", self._depths**2, _OVER_ITS_LIFE), 0))
        ahead, above = years * _PREMIUM_SHARES, prices[..., None] - (self.last_boundary[:, None] - depths)[:, None]
        spread, weights = sigma * np.sqrt(ahead), years * _PREMIUM_WEIGHTS
        lower = (above + self._drift[:, None, None] * ahead) / spread
        interest = (r * weights * np.exp(-r * ahead) * ndtr(-lower)).sum(axis=-1)
        dividends = (q * weights * np.exp(-q * ahead) * ndtr(-lower - spread)).sum(axis=-1)
        premium: Floats = interest - np.exp(np.minimum(prices, 200)) * dividends
        return premium
