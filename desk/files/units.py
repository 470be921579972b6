"""Titles and notes which say that a table's figures are not plain amounts in the fund's currency."""

import re
from collections.abc import Collection, Sequence
from functools import cache

from desk.files.columns import Column
from desk.files.currencies import other_currency, other_pattern, own_name, own_pattern
from desk.files.grid import Line
from desk.files.source import quoted
from rulebook.words import currency_name

_WORDS = r"(?:thousands|millions|billions)"
_SHORT = r"(?:thousand|million|billion|k|mm?|mn|mln|mio|bn|bln)"


@cache
def _scaled(own: str, other: str) -> re.Pattern[str]:
    money = f"(?:{own}|{other})".replace("(?![a-z])", "")  # as in USDm
    return re.compile(
        rf"(?:\bin|{money}) ?{_WORDS}\b|(?:{money} ?|\bin |\()['’]?000['’]?s?\b"
        rf"|(?<![\d.])(?<!\d ){money}[ ,]*(?:in )?(?:{_SHORT}|b)\b(?![-&/])|[$€£]mm?\b"
        rf"|[(\[] ?(?:in )?(?:{_WORDS}|thousand|million|billion|mn|mln|bn) ?[)\]]|(?:^|[,:;–-] ){_WORDS}\W*$"
        rf"|(?:\b{_WORDS}|(?:\bin |\(){_SHORT}) (?:of )?(?:u\.?s\.? ?)?{money}|\bin {_SHORT}\W*$"
        rf"|\b[kmt]{own.replace('(?<![a-z])', '')}",
        re.IGNORECASE,
    )


def _stated_currency(text: str) -> str | None:
    """Another currency that the figures are said to be in, unless they are also said to be converted."""
    other = other_pattern()
    said = rf"(?:\bin |\b(?:currency|ccy)\W+){other}(?![/-]| ?\d)|[(\[]{other}[)\]]|(?:^|[,:;–-] ){other}\W*$"
    found = re.search(said, text := text.lower())
    return other_currency(found[0]) if found and not re.search(rf"\b(?:in|to|into) {own_pattern()}", text) else None


def unit_problems(name: str, lines: Sequence[Line], columns: Collection[Column]) -> list[str]:
    amounts = any(column.kind == "money" or column.may_be_money for column in columns)
    priced = amounts or any(column.price_like for column in columns)
    one_currency = priced and all(column.name != "currency" for column in columns)
    problems = []
    for number, cell in ((number, cell) for number, cells in lines for cell in cells if cell and isinstance(cell, str)):
        place = f"{name}, row {number}: {quoted(cell)}"
        if amounts and _scaled(own_pattern(), other_pattern()).search(cell):
            problems.append(f"{place} says that the amounts are scaled; give them in {currency_name()}, in full")
        elif one_currency and (other := _stated_currency(cell)):
            problems.append(
                f"{place} says that the figures are in another currency, {other}; give them in {own_name()}"
            )
    return problems
