"""Exact money and shares: cents, rounding and apportionment. No float gets in."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

ZERO = Decimal("0.00")
CENT = Decimal("0.01")
LARGEST = Decimal(10) ** 18
"""No number reaches this, so that sums stay far inside Decimal's 28 exact digits."""

Exact = Decimal | Fraction | int
_Key = TypeVar("_Key", str, int, tuple[str, str])
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_RATIO = re.compile(r"\d{1,30}/[1-9]\d{0,29}", re.ASCII)


def exact(value: Any) -> Decimal:
    """Read a plain number with no loss. A float is refused, because it may already be another number."""
    return _exact_of_text(value) if type(value) is str and len(value) < 30 else _exact(value)


@lru_cache(maxsize=2**12)
def _exact_of_text(text: str) -> Decimal:
    """A bid's share is read several times on its way to the records."""
    return _exact(text)


def _exact(value: Any) -> Decimal:
    if type(value) is not Decimal:
        _check_is_plain(value)
    number = Decimal(value)
    if not number.is_finite() or number.copy_abs() >= LARGEST:
        raise ValueError("must be a number of at most 18 digits before the point")
    if number and number.adjusted() < -40:
        raise ValueError("is too close to zero to be meant")
    return number


def _check_is_plain(value: Any) -> None:
    if isinstance(value, str):
        if len(value) > 80 or not _PLAIN.fullmatch(value.strip()):
            raise ValueError(f"{value[:40]!r} is not a plain number such as -1234.50")
    elif isinstance(value, float):
        raise ValueError("a number with decimals must be sent as a string, so that it stays exact")
    elif isinstance(value, bool) or not isinstance(value, int | Decimal):
        raise ValueError("must be a number")


def money(value: Any) -> Decimal:
    """Read an amount. A fraction of a cent is refused, never rounded."""
    if type(value) is Decimal and value.same_quantum(CENT) and value.copy_abs() < LARGEST:
        return value or ZERO
    return _money_of_text(value) if type(value) is str and len(value) < 30 else _money(value)


@lru_cache(maxsize=2**16)
def _money_of_text(text: str) -> Decimal:
    """A fund's state is read at every turn, and most of its amounts are as they were."""
    return _money(text)


def _money(value: Any) -> Decimal:
    number = _exact(value)
    amount = number.quantize(CENT)
    if amount != number:
        raise ValueError(f"{number} has a fraction of a cent")
    return amount or ZERO


def _fraction(value: Any) -> Any:
    return _fraction_of_text(value) if type(value) is str and _RATIO.fullmatch(value) else value


@lru_cache(maxsize=2**13)
def _fraction_of_text(text: str) -> Fraction:
    """A fund keeps the shares that each auction's winners won, and they too are read at every turn."""
    return Fraction(text)


def _not_negative(number: Decimal) -> Decimal:
    if number < 0:
        raise ValueError(f"{number} must not be negative")
    return number


def _positive(number: Decimal) -> Decimal:
    if number <= 0:
        raise ValueError(f"{number} must be above zero")
    return number


_AS_TEXT = WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]{1,18}(\.[0-9]+)?$"})
_AS_CENTS = WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]{1,18}(\.[0-9]{1,2})?$"})
Number = Annotated[Decimal, BeforeValidator(exact), _AS_TEXT]
Quantity = Annotated[Number, AfterValidator(_not_negative)]
Money = Annotated[Decimal, BeforeValidator(money), _AS_CENTS]
Amount = Annotated[Money, AfterValidator(_not_negative)]
PositiveAmount = Annotated[Money, AfterValidator(_positive)]
ByMember = dict[str, Money]
Share = Annotated[Fraction, BeforeValidator(_fraction)]


def rounded(value: Exact, places: int = 2) -> Decimal:
    """Round once, half away from zero."""
    return _rounded(*value.as_integer_ratio(), places)


def _rounded(numerator: int, denominator: int, places: int) -> Decimal:
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(units if numerator >= 0 else -units).scaleb(-places)


def percent_of(amount: Exact, percent: Exact) -> Decimal:
    """`percent` per cent of an amount, to the cent."""
    (a, b), (c, d) = amount.as_integer_ratio(), percent.as_integer_ratio()
    return _rounded(a * c, b * d * 100, 2)


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def nonzero(amounts: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """The same map in id order, without its zeros."""
    return {key: amounts[key] for key in sorted(amounts) if amounts[key]}


def added(first: Mapping[str, Decimal], second: Mapping[str, Decimal], sign: int = 1) -> dict[str, Decimal]:
    """Two maps added key by key (subtracted with `sign=-1`), without zeros."""
    result = dict(first)
    for key, amount in second.items():
        if value := result.get(key, ZERO) + sign * amount:
            result[key] = value
        else:
            result.pop(key, None)
    return result


def whole_weights(weights: Mapping[str, Exact]) -> dict[str, int]:
    """The weights above zero, scaled to integers in the same proportions."""
    ratios = {key: weight.as_integer_ratio() for key, weight in weights.items()}
    if any(numerator < 0 for numerator, _ in ratios.values()):
        raise ValueError("a weight is negative")
    scale = lcm(*{denominator for _, denominator in ratios.values()})
    return {key: numerator * (scale // denominator) for key, (numerator, denominator) in ratios.items() if numerator}


def apportion_units(units: int, weights: Mapping[_Key, int]) -> dict[_Key, int]:
    """Floor each share, then give the units left to the largest remainders, ties to the smaller id.

    A negative number is apportioned by its size, and the parts take its sign.
    """
    whole = sum(weights.values())
    if not whole:
        if units:
            raise ValueError("there is nobody to apportion among")
        return {}
    size = abs(units)
    parts = {key: size * weight // whole for key, weight in weights.items()}
    remainders = {key: size * weight % whole for key, weight in weights.items()}
    # The second sort leaves equal remainders in the order of the first.
    for key in sorted(sorted(parts), key=remainders.__getitem__, reverse=True)[: size - sum(parts.values())]:
        parts[key] += 1
    return parts if units >= 0 else {key: -part for key, part in parts.items()}


def apportion(amount: Decimal, weights: Mapping[str, Exact]) -> dict[str, Decimal]:
    """Share an amount by weights, to the cent. Parts of zero are left out."""
    cents = apportion_units(int(amount * 100), whole_weights(weights))
    parts = nonzero({key: Decimal(part).scaleb(-2) for key, part in cents.items()})
    if total(parts.values()) != amount:
        raise ArithmeticError(f"the parts of {amount} do not add up to it")
    return parts


def at_their_limit(amount: Decimal, weights: Mapping[str, Exact], limits: Mapping[str, Decimal]) -> set[str]:
    """Those whose exact share exceeds their limit, at once or after others have been taken out."""
    rest, left, limited = whole_weights(weights), int(amount * 100), set[str]()
    room = {key: int(limits[key] * 100) for key in rest}
    while True:
        whole = sum(rest.values())
        over = [key for key, weight in rest.items() if left * weight > room[key] * whole]
        if not over:
            return limited
        for key in over:
            left -= room[key]
            del rest[key]
        limited.update(over)


def apportion_with_limits(
    amount: Decimal, weights: Mapping[str, Exact], limits: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """Share an amount so that nobody passes its limit. What nobody has room for is left out."""
    parts = {key: limits[key] for key in at_their_limit(amount, weights, limits)}
    if rest := {key: weight for key, weight in weights.items() if weight and key not in parts}:
        parts |= apportion(amount - total(parts.values()), rest)
    return nonzero(parts)
