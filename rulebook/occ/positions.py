"""A portfolio's positions: their value, and their division among an auction's winners (Rule 1106(e)(2))."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from functools import cache
from operator import attrgetter, neg
from typing import NamedTuple

from rulebook.facts import RuleError
from rulebook.money import LARGEST, ZERO, apportion_units, rounded, whole_weights

_BLOCK = 256  # Series turned into winners' columns at a time: few enough to stay in the processor's cache.
_UNSOLD = "\U0010ffff"  # No id can be this, and it sorts last: a tie for a contract goes to a winner.


class Position(NamedTuple):
    """Contracts in one series, negative if short. A tuple, since one portfolio holds hundreds of thousands."""

    series: str
    quantity: int
    multiplier: Decimal
    mark: Decimal


Positions = tuple[Position, ...]


class Returned(NamedTuple):
    """A winner's contracts of one round, which it failed to take. They have `joined` a later round, or not yet."""

    round: int
    winner: str
    joined: int | None
    closed_out: bool


class Allocation(NamedTuple):
    """Who gets what. Each tuple of quantities runs parallel to `offered`."""

    offered: Positions
    won: dict[str, tuple[int, ...]]
    left: tuple[int, ...]

    def of(self, winner: str) -> Positions:
        """A winner's positions, without the series in which it got nothing."""
        return self._holding(self.won[winner])

    def unsold(self) -> Positions:
        return self._holding(self.left)

    def _holding(self, quantities: Sequence[int]) -> Positions:
        pairs = zip(self.offered, quantities, strict=True)
        return tuple(Position(p.series, quantity, p.multiplier, p.mark) for p, quantity in pairs if quantity)


def nav(positions: Iterable[Position]) -> Decimal:
    """Net asset value: the sum of quantity × multiplier × mark, rounded once."""
    with localcontext(prec=MAX_PREC):
        value = sum((p.quantity * p.multiplier * p.mark for p in positions), ZERO)
    if value.copy_abs() >= LARGEST:
        raise RuleError("nav-too-large")
    return rounded(value)


def at_marks(positions: Iterable[Position], marks: Mapping[str, Decimal]) -> Positions:
    """A series that has no new mark keeps its own."""
    return tuple(Position(series, size, each, marks.get(series, own)) for series, size, each, own in positions)


def cut(positions: Iterable[Position], portfolios: Iterable[str]) -> dict[str, Positions]:
    """Cut positions into portfolios, given the portfolio of each. Portfolios and their series come out sorted."""
    parts: dict[str, list[Position]] = {}
    for position, portfolio in zip(positions, portfolios, strict=True):
        parts.setdefault(portfolio, []).append(position)
    return {portfolio: tuple(sorted(parts[portfolio], key=attrgetter("series"))) for portfolio in sorted(parts)}


def joined(parts: Iterable[Positions]) -> Positions:
    """Positions added series by series. A series keeps its first mark, and one that nets to nothing is left out."""
    held: dict[str, Position] = {}
    for position in (position for part in parts for position in part):
        if before := held.get(position.series):
            if before.multiplier != position.multiplier:
                raise RuleError(
                    "multipliers-differ", series=position.series, one=before.multiplier, other=position.multiplier
                )
            held[position.series] = before._replace(quantity=before.quantity + position.quantity)
        else:
            held[position.series] = position
    return tuple(sorted(position for position in held.values() if position.quantity))


def allocate(positions: Sequence[Position], shares: Mapping[str, Fraction]) -> Allocation:
    """Whole contracts for each winner, series by series. What the shares leave of 1 is apportioned as unsold."""
    if any(share < 0 for share in shares.values()) or sum(shares.values()) > 1:
        raise RuleError("shares-impossible")
    everyone = [*sorted(shares), _UNSOLD]
    weights = whole_weights({**shares, _UNSOLD: 1 - sum(shares.values())})

    @cache
    def divided(quantity: int) -> tuple[int, ...]:
        if quantity < 0:
            return tuple(map(neg, divided(-quantity)))
        parts = apportion_units(quantity, weights)
        if sum(parts.values()) != quantity:
            raise ArithmeticError(f"the parts of {quantity} contracts do not add up to it")
        return tuple([parts.get(key, 0) for key in everyone])

    columns: list[list[int]] = [[] for _ in everyone]
    by_series = [divided(position.quantity) for position in positions]
    divided.cache_clear()
    for start in range(0, len(by_series), _BLOCK):
        for column, parts in zip(columns, zip(*by_series[start : start + _BLOCK], strict=True), strict=True):
            column += parts
    won = dict(zip(everyone, map(tuple, columns), strict=True))
    left = won.pop(_UNSOLD)
    return Allocation(tuple(positions), won, left)


def allocate_rounds(
    positions: Sequence[Position],
    rounds: Iterable[Mapping[str, Fraction]],
    returned: Collection[Returned] = (),
    stops: Collection[int] = (),
) -> list[Allocation]:
    """One allocation a round. Each round's shares are of what it offered; a failed round has none."""
    allocations: list[Allocation] = []
    for shares in rounds:
        allocations.append(allocate(offered_next(positions, allocations, returned, stops), shares))
    return allocations


def offered_next(
    positions: Sequence[Position],
    allocations: Sequence[Allocation],
    returned: Collection[Returned] = (),
    stops: Collection[int] = (),
) -> Positions:
    """What the last round left, unless it is among the `stops`, with the very contracts of winners that failed."""
    if not allocations:
        return tuple(positions)
    left = () if len(allocations) in stops else allocations[-1].unsold()
    lots = [allocations[each.round - 1].of(each.winner) for each in returned if each.joined == len(allocations) + 1]
    return joined([left, *lots]) if lots else left


def won_in_all(allocations: Iterable[Allocation], winner: str) -> Positions:
    """What a winner got over several rounds of one portfolio, added series by series."""
    held: dict[str, Position] = {}
    for allocation in allocations:
        for position in allocation.of(winner) if winner in allocation.won else ():
            before = held.get(position.series)
            held[position.series] = (
                before._replace(quantity=before.quantity + position.quantity) if before else position
            )
    return tuple(sorted(held.values()))
