"""Members' charges in many cases at once. A row is a case, and amounts are cents.

Both functions follow `rulebook.occ.waterfall` for a case of the sweep, which has no margin, priority charge or
election. `losses` are what the defaulters' own contributions leave, one column after another.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cents = NDArray[Any]
"""64-bit integers while every amount is under `LARGEST_FAST`, and Python's own beyond that."""
Floats = NDArray[np.float64]
LARGEST_FAST = 2**50


def roughly(losses: Floats, surviving: Floats, most: float, own_funds: Sequence[int]) -> tuple[Floats, Floats]:
    """The multiple of its contribution that each survivor bears, and the own funds left that stand among the members'.

    With no rounding, all survivors bear the same multiple, up to the cap's `most`. `surviving` is their contributions.
    """
    before, alongside, after = (np.full(len(losses), float(amount)) for amount in own_funds)
    borne = np.zeros(len(losses))
    for loss in losses.T:
        left = loss - _draw(before, loss)
        funded = np.minimum(left * surviving / np.maximum(surviving + alongside, 1), np.maximum(surviving - borne, 0))
        left -= funded
        left -= _draw(alongside, left)
        left -= _draw(after, left)
        borne = np.minimum(borne + funded + left, most * surviving)
    return borne / np.maximum(surviving, 1), alongside + after


def to_the_cent(losses: Cents, required: Cents, room: Cents, own_funds: Sequence[int]) -> Cents:
    """Each member's charge. `required` and `room` have a column for each member, which is zero for a defaulter."""
    before, alongside, after = (np.full(len(losses), amount, dtype=losses.dtype) for amount in own_funds)
    charged = np.zeros_like(required)
    for loss in losses.T:
        left = loss - _draw(before, loss)
        if (rows := np.flatnonzero((left > 0) & (alongside + after > 0))).size:
            # The house comes first, since it wins a tie for a cent.
            house, funded = alongside[rows, None], np.maximum(required[rows] - charged[rows], 0)
            parts = _apportion_with_limits(left[rows], np.hstack([house, required[rows]]), np.hstack([house, funded]))
            alongside[rows] -= parts[:, 0]
            charged[rows] += parts[:, 1:]
            left[rows] -= parts.sum(axis=1)
        left -= _draw(after, left)
        if left.any():
            charged += _apportion_with_limits(left, required, room - charged)
    return charged


def _draw(held: Cents, wanted: Cents) -> Cents:
    taken: Cents = np.minimum(held, wanted)
    held -= taken
    return taken


def _apportion_with_limits(amount: Cents, weights: Cents, limits: Cents) -> Cents:
    """As `rulebook.money.apportion_with_limits`, with ties to the earlier column."""
    whole = weights.sum(axis=1)
    parts, remainders = _divide(amount[:, None], weights, np.maximum(whole, 1)[:, None])
    over = parts + (remainders > 0) > limits
    limited = over.any(axis=1)
    parts += _largest(remainders, np.where(whole > 0, amount - parts.sum(axis=1), 0).astype(np.int64))
    rows = np.flatnonzero(limited)
    if rows.size:
        fixed = limits[rows] * over[rows]
        rest = _apportion_with_limits(amount[rows] - fixed.sum(axis=1), weights[rows] * ~over[rows], limits[rows])
        parts[rows] = fixed + rest
    return parts


def _divide(amount: Cents, weights: Cents, whole: Cents) -> tuple[Cents, Cents]:
    """The quotient and remainder of amount × weight ÷ whole."""
    if weights.dtype == object:
        return amount * weights // whole, amount * weights % whole
    # The product overflows 64 bits. But a float gives the quotient to within one, so the remainder is small, and
    # arithmetic that wraps around still gives it exactly.
    quotient = (amount / whole * weights).astype(np.int64)
    remainder = amount * weights - quotient * whole
    slip = (remainder >= whole).astype(np.int8) - (remainder < 0)
    if slip.any():
        return quotient + slip, remainder - slip * whole
    return quotient, remainder


def _largest(values: Cents, count: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Marks that many of each row's largest values, the earlier of equal ones first."""
    cut = np.sort(values, axis=1)[np.arange(len(values)), -np.maximum(count, 1)][:, None]
    above, level = values > cut, values == cut
    wanted = (count - above.sum(axis=1))[:, None]
    marked: NDArray[np.bool_] = above | (level & (level.cumsum(axis=1, dtype=np.int16) <= wanted))
    return marked
