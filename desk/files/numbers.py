"""Numbers as people write them. The result is the exact value, or a refusal."""

import re
from decimal import Decimal
from typing import NamedTuple

from desk.errors import InputError
from desk.files.currencies import other_code, own_name, own_pattern
from desk.files.grid import trimmed
from desk.files.source import quoted
from rulebook.money import ZERO, exact, money
from rulebook.words import currency, currency_name, currency_sign, dollars

_SAME = str.maketrans(dict.fromkeys("−–‒‐‑﹣－", "-") | dict.fromkeys("\xa0\u202f\u2009\u2007", " ") | {"’": "'"})
PLAIN = re.compile(r"-?\d{1,18}(\.(?:\d{1,2}|\d{4,40}))?", re.ASCII)
_PARTS = re.compile(r"([^\d.,]*)([\d.,](?:[\d.,' ]*[\d.,])?)(e[+-]?\d{1,3})?([^\d.,]*)", re.ASCII)
_SIGNS = {"#": "", "+#": "", "-#": "-", "#-": "-", "(#)": "-"}
_THOUSANDS_BY_COMMA = ("USD", "GBP")
_SCALES = {"thousand|k": 3, "million|mln|mio|mm|mn|m": 6, "billion|bln|bn|b": 9}
_SCALED = re.compile(rf"(?<=\d)[ \xa0]*({'|'.join(_SCALES)})(?![a-z])(?=\D*$)", re.IGNORECASE | re.ASCII)
_BODY = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\2\d{3})*)(?:\.(\d+))?", re.ASCII),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\2\d{3})*)(?:,(\d+))?", re.ASCII),
}


class Spelling(NamedTuple):
    """A number's value if the decimal mark is a point, and if it is a comma; None where it cannot be read so."""

    point: Decimal | None
    comma: Decimal | None
    unit: str = ""  # or "%"; or "$" for the fund's currency, whichever that is; or "$ first"

    def proves(self) -> str | None:
        """The decimal mark, if only one is possible."""
        return "point" if self.comma is None else "comma" if self.point is None else None

    def under(self, mark: str) -> Decimal | None:
        return self.point if mark == "point" else self.comma

    def thousands(self, mark: str) -> bool:
        """For a number such as 1,234: whether this decimal mark makes it the larger of its two readings."""
        point, comma = (self.point or ZERO).copy_abs(), (self.comma or ZERO).copy_abs()
        return point > comma if mark == "point" else comma > point


def spelling(text: str) -> Spelling:
    if len(text) > 60:
        raise ValueError(f"{quoted(text)} is not a number")
    if plain := PLAIN.fullmatch(text):
        number = Decimal(text)
        return Spelling(number, None if plain[1] else number)
    cleaned = text.translate(_SAME).lower()
    if "-" in cleaned and cleaned.replace(" ", "").replace("-", "", 1) == currency_sign().lower():  # an accounting zero
        return Spelling(Decimal(0), Decimal(0), "$")
    parts = _PARTS.fullmatch(cleaned)
    if not parts:
        raise ValueError(f"{quoted(text)} is not a number")
    before, body, exponent, after = parts.groups("")
    sign, unit = _sign_and_unit(f"{before}#{after}", text)
    point, comma = (_value(sign, body, exponent, mark) for mark in _BODY)
    if point is None and comma is None:
        raise ValueError(f"{quoted(text)} is not a number: its separators are out of place")
    if exponent and any(n is not None and int(n.as_tuple().exponent) > 0 for n in (point, comma)):
        raise ValueError(f"{quoted(text)} may have lost digits to a spreadsheet's rounding; write it in full")
    return Spelling(point, comma, unit)


def _sign_and_unit(frame: str, text: str) -> tuple[str, str]:
    """Read what stands around the digits, which are shown as #."""
    bare, named = re.subn(own_pattern(), "", frame, count=1)
    first = named and currency() in _THOUSANDS_BY_COMMA and currency_sign() in frame.partition("#")[0]
    unit = "$ first" if first else "$" if named else ""
    if not unit and "%" in bare.partition("#")[2]:
        bare, unit = bare.replace("%", "", 1), "%"
    if (sign := _SIGNS.get(bare.replace(" ", ""))) is None:
        if other := other_code(frame):
            raise ValueError(f"{quoted(text)} is in {other}, not in {own_name()}")
        raise ValueError(f"{quoted(text)} is not a number such as -1234.50")
    return sign, unit


def _value(sign: str, body: str, exponent: str, mark: str) -> Decimal | None:
    found = _BODY[mark].fullmatch(body)
    if not found or (exponent and found[2]):
        return None
    whole, separator, decimals = found.groups("")
    return Decimal(f"{sign}{whole.replace(separator, '')}.{decimals}{exponent}")


def settled(spelt: Spelling, kind: str, mark: str | None) -> Decimal | None:
    """The value that needs no guess, given the decimal mark if it is known."""
    if mark := mark or spelt.proves():
        return spelt.under(mark)
    if spelt.point == spelt.comma:
        return spelt.point
    if kind == "percent" and not spelt.thousands("point"):  # 33.333 is not thirty-three thousand per cent.
        return spelt.point
    if kind == "money" and spelt.unit == "$ first" and spelt.thousands("point"):  # $1,234 is American.
        return spelt.point
    return None


def both_readings(text: str, spelt: Spelling) -> str:
    return f"{quoted(text)} could be {spelt.point} or {spelt.comma}"


def check_unit(text: str, unit: str, kind: str) -> None:
    if unit == "%" and kind != "percent":
        raise ValueError(f"{quoted(text)} is a percentage, but {'an amount' if kind == 'money' else 'a number'} is due")
    if unit.startswith("$") and kind in ("percent", "integer"):
        due = "percentage" if kind == "percent" else "count"
        raise ValueError(f"{quoted(text)} is in {currency_name()}, but a {due} is due")


def as_kind(number: Decimal, kind: str) -> Decimal | int:
    if kind == "money":
        return money(number)
    number = exact(number)
    if kind != "integer":
        return number or abs(number)
    if number != int(number):
        raise ValueError(f"{number} is not a whole number")
    return int(number)


def parse_amount(text: str, place: str = "") -> Decimal:
    """One amount typed in a command or a form, such as $1,234.50, (35,000,000) or $40m.

    An error begins with `place`. A file's cells are never read as $40m is, because there it marks a rounded figure.
    """
    return _typed(text, "money", place)


def is_scaled(text: str) -> bool:
    return _SCALED.search(text) is not None


def in_full(amount: Decimal) -> str:
    """With its size in words, in which a zero too many shows: $40,000,000.00 (40 million)"""
    for words, power in reversed(_SCALES.items()):
        if (size := abs(amount).scaleb(-power)) >= 1:
            short = round(size, 2)
            return (
                f"{dollars(amount)} ({'' if short == size else 'about '}{short.normalize():,f} {words.split('|')[0]})"
            )
    return dollars(amount)


def parse_percent(text: str) -> Decimal:
    """One percentage typed in a command or a form. 27.6% and 27.6 are both 27.6."""
    return _typed(text, "percent")


def _typed(text: str, kind: str, place: str = "") -> Decimal:
    text = trimmed(text)
    try:
        if kind == "money" and (scale := _SCALED.search(text)):
            return money(_scaled(text, scale))
        spelt = spelling(text)
        check_unit(text, spelt.unit, kind)
        if (number := settled(spelt, kind, None)) is None:
            example = "1234.00" if kind == "money" else "12.345"
            raise ValueError(f"{both_readings(text, spelt)}; write it in the form {example}")
        return Decimal(as_kind(number, kind))
    except ValueError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def _scaled(text: str, scale: re.Match[str]) -> Decimal:
    bare = text[: scale.start()] + text[scale.end() :]
    try:
        spelt = spelling(bare)
    except ValueError as error:
        raise ValueError(str(error).replace(quoted(bare), quoted(text))) from None
    check_unit(text, spelt.unit, "money")
    number = settled(spelt, "money", None)
    if number is None and currency() in _THOUSANDS_BY_COMMA and not spelt.thousands("point"):  # as in 1.234 billion
        number = spelt.point
    if number is None:
        raise ValueError(f"{both_readings(text, spelt)} times its unit; write it in full")
    power = next(power for words, power in _SCALES.items() if scale[1].casefold() in words.split("|"))
    sign, digits, exponent = number.as_tuple()
    return Decimal((sign, digits, int(exponent) + power))  # multiplying could round
