"""Titles and notes which say that a table's figures are not plain US dollars."""

import re
from collections.abc import Collection, Sequence

from desk.files.columns import Column
from desk.files.grid import Line
from desk.files.source import quoted

_WORDS = r"(?:thousands|millions|billions)"
_SHORT = r"(?:thousand|million|billion|k|mm?|mn|mln|mio|bn|bln)"
_CODES = r"(?:eur|euros?|gbp|chf|jpy|cad|aud|nzd|hkd|sgd|cny|sek|nok|dkk|yen|sterling|pounds|francs|canadian dollars)"
_MONEY = rf"(?:[$€£¥]|\busd|\bdollars|\b{_CODES})"
_SCALED = re.compile(
    rf"(?:\bin|{_MONEY}) ?{_WORDS}\b|(?:\$|\busd ?|\bin |\()['’]?000['’]?s?\b"
    rf"|(?<![\d.])(?<!\d ){_MONEY}[ ,]*(?:in )?(?:{_SHORT}|b)\b(?![-&/])|\$mm?\b"
    rf"|[(\[] ?(?:in )?(?:{_WORDS}|thousand|million|billion|mn|mln|bn) ?[)\]]|(?:^|[,:;–-] ){_WORDS}\W*$"
    rf"|(?:\b{_WORDS}|(?:\bin |\(){_SHORT}) (?:of )?(?:u\.?s\.? ?)?{_MONEY}|\bin {_SHORT}\W*$|\b[km]usd\b",
    re.IGNORECASE,
)
_OTHER = rf"(?:[€£¥]|{_CODES}\b)"
_FOREIGN = re.compile(
    rf"(?:\bin |\b(?:currency|ccy)\W+){_OTHER}(?![/-])|[(\[]{_OTHER}[)\]]|(?:^|[,:;–-] ){_OTHER}\W*$", re.IGNORECASE
)
_IN_DOLLARS = re.compile(r"\b(?:in|to|into) (?:usd|us\$|\$|(?:u\.?s\.? )?dollars)", re.IGNORECASE)


def unit_problems(name: str, lines: Sequence[Line], columns: Collection[Column]) -> list[str]:
    amounts = any(column.kind == "money" or column.may_be_money for column in columns)
    priced = amounts or any(column.price_like for column in columns)
    dollars_only = priced and all(column.name != "currency" for column in columns)
    problems = []
    for number, cell in ((number, cell) for number, cells in lines for cell in cells if isinstance(cell, str)):
        place = f"{name}, row {number}: {quoted(cell)}"
        if amounts and _SCALED.search(cell):
            problems.append(f"{place} says that the amounts are scaled; give them in dollars, in full")
        elif dollars_only and _FOREIGN.search(cell) and not _IN_DOLLARS.search(cell):
            problems.append(f"{place} says that the figures are in another currency; give them in US dollars")
    return problems
