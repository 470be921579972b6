"""How people write currencies: the fund's own, which is read, and the others, which are refused by name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from rulebook.house import DOLLAR
from rulebook.words import currency, currency_name, currency_sign

_COMMON = {
    "USD": ("us$", "$", "us dollars", "u.s. dollars", "dollars"),
    "EUR": ("€", "euros", "euro"),
    "GBP": ("£", "sterling", "pounds"),
    "JPY": ("¥", "yen"),
    "CHF": ("francs",),
    "CAD": ("ca$", "c$", "canadian dollars"),
    "AUD": ("a$", "australian dollars"),
    "HKD": ("hk$",),
    "BRL": ("r$",),
    "INR": ("₹", "rupees"),
    **dict.fromkeys(("NZD", "SGD", "CNY", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "MXN", "ZAR", "KRW"), ()),
}
"""Those that are looked for in running text, where a code such as ALL or TRY would be only a word."""


def own_name() -> str:
    return name_of(currency())


def name_of(code: str) -> str:
    return "US dollars" if code == DOLLAR else currency_name(code)


def own_pattern() -> str:
    """The fund's currency in any of its spellings, in lower case."""
    return _patterns(currency())[0]


def other_pattern() -> str:
    return _patterns(currency())[1]


def other_currency(text: str) -> str | None:
    """The name of a currency that the text spells, unless that is the fund's."""
    codes = _codes(own := currency())
    # The longest spelling wins, so that US$ is not taken for the $ of a fund in Canadian dollars.
    spelt = (codes[found] for found in re.findall(_patterns(own)[2], text.lower()))
    return next((name_of(code) for code in spelt if code != own), None)


def other_code(text: str) -> str | None:
    """As `other_currency`, for text that can be nothing but a unit, and so may be any ISO 4217 code."""
    if named := other_currency(text):
        return named
    if not (found := re.search(r"(?<![A-Z])[A-Z]{3}(?![A-Z])", text.upper())) or found[0] == currency():
        return None
    from babel.numbers import is_currency

    return name_of(found[0]) if is_currency(found[0]) else None


@cache
def _codes(own: str) -> dict[str, str]:
    codes = {spelling: code for code, more in _COMMON.items() for spelling in (code.lower(), *more)}
    return codes | dict.fromkeys(_at_home(own), own)


def _at_home(code: str) -> set[str]:
    """Where a currency is at home it may take a sign that others share, such as $ or kr."""
    if code == DOLLAR:
        return set()
    from babel import Locale, UnknownLocaleError
    from babel.numbers import get_currency_symbol

    found = {code, currency_sign(code), currency_name(code)}
    with suppress(UnknownLocaleError):  # a currency that several countries share
        found.add(get_currency_symbol(code, Locale.parse(f"und_{code[:2]}")))
    if any(sign.endswith("$") for sign in found):
        found |= {"$", "dollars"}
    return {spelling.lower() for spelling in found}


@cache
def _patterns(own: str) -> tuple[str, str, str]:
    codes = _codes(own)
    return _any_of(s for s in codes if codes[s] == own), _any_of(s for s in codes if codes[s] != own), _any_of(codes)


def _any_of(spellings: Iterable[str]) -> str:
    def whole(spelling: str) -> str:
        before, after = (spelling[end].isalpha() for end in (0, -1))
        return f"{'(?<![a-z])' * before}{re.escape(spelling)}{'(?![a-z])' * after}"

    return f"(?:{'|'.join(map(whole, sorted(spellings, key=lambda each: (-len(each), each))))})"
