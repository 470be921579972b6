"""Writing a step's working, so that each formula can be typed into a calculator as it stands."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor

from desk.explain.model import CitedReading, Input, Line, Step
from rulebook.money import CENT, ZERO, Exact, apportion, rounded, total
from rulebook.register.readings import READINGS
from rulebook.words import amount_prefix, cited, dollars, percent

SHARE_PLACES = 10


def usd(amount: Decimal) -> str:
    """An amount inside a formula."""
    return f"({dollars(amount)})" if amount < 0 else dollars(amount)


def share(value: Exact) -> str:
    """A share inside a formula, exactly: as a percentage where its decimals end, and otherwise as a quotient."""
    exact = Fraction(value)
    return percent(exact, SHARE_PLACES) if _ends(exact) else f"({exact.numerator:,} ÷ {exact.denominator:,})"


def _ends(value: Fraction) -> bool:
    return Fraction(rounded(value * 100, SHARE_PLACES)) == value * 100


def plus(amounts: Iterable[Decimal]) -> str:
    return " + ".join(map(usd, amounts)) or usd(ZERO)


def less(*amounts: Decimal) -> str:
    return " − ".join(map(usd, amounts))


class Working:
    """A step while it is being written."""

    def __init__(self, id_: str, title: str, rule: str, text: str = "", *readings: str) -> None:
        self._id, self._title, self._rule = id_, title, rule
        self._sentences, self._readings = [text] if text else [], list(readings)
        self._inputs: list[Input] = []
        self._lines: list[Line] = []

    def say(self, sentence: str, *readings: str) -> None:
        self._sentences.append(sentence)
        self.rests_on(*readings)

    def rests_on(self, *readings: str) -> None:
        self._readings += readings

    def given(self, label: str, amount: Decimal) -> Decimal:
        self._inputs.append(Input(label=label, value=dollars(amount), amount=amount))
        return amount

    def fact(self, label: str, value: str) -> None:
        self._inputs.append(Input(label=label, value=value))

    def money(self, label: str, formula: str, amount: Decimal) -> Decimal:
        self._lines.append(Line(label=label, formula=formula, value=dollars(amount), amount=amount))
        return amount

    def ratio(self, label: str, formula: str, value: Fraction, core: str | None = None) -> str:
        """Returns the share as later formulas take it. One whose decimals do not end stays a formula, or its `core`."""
        self._lines.append(Line(label=label, formula=formula, value=percent(value, SHARE_PLACES)))
        return share(value) if _ends(value) else f"({core or formula})"

    def part(self, label: str, amount: Decimal, weights: Mapping[str, Decimal], key: str) -> Decimal:
        """One part of an apportionment, with the cent that its remainder may bring."""
        whole, part = total(weights.values()), apportion(amount, weights).get(key, ZERO)
        if weights[key] == whole:
            return self.money(f"{label}: all of it", usd(amount), part)
        formula = f"{usd(amount)} × {usd(weights[key])} ÷ {usd(whole)}"
        cents = {k: Fraction(amount) * 100 * Fraction(weight) / Fraction(whole) for k, weight in weights.items()}
        if cents[key].denominator == 1:
            return self.money(label, formula, part)
        exact = f"{amount_prefix()}{rounded(cents[key] / 100, 6):,f}"
        self._lines.append(Line(label=f"{label}, before rounding", formula=formula, value=exact))
        floored = floor(cents[key]) * CENT
        left = int(amount * 100) - sum(map(floor, cents.values()))
        place = sorted(cents, key=lambda k: (-(cents[k] % 1), k)).index(key) + 1
        self.say(
            f"Every share of {dollars(amount)} is rounded down to the cent, which leaves {left} "
            f"{'cent' if left == 1 else 'cents'}. Each goes to a share with one of the largest remainders, ties to the "
            f"smaller id. This share's remainder is number {place} by size, so it takes "
            f"{'one' if place <= left else 'none'}."
        )
        extra = CENT if place <= left else ZERO
        return self.money(f"{label}: rounded down, plus any odd cent", plus([floored, extra]), part)

    def step(self) -> Step:
        return Step(
            id=self._id,
            title=self._title,
            rule=cited(self._rule),
            text=" ".join(self._sentences),
            inputs=tuple(self._inputs),
            lines=tuple(self._lines),
            readings=tuple(map(_reading, dict.fromkeys(self._readings))),
        )


def _reading(id_: str) -> CitedReading:
    return CitedReading(id=id_, **{name: cited(text) for name, text in READINGS[id_]})
