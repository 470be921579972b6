from decimal import Decimal

from desk.errors import InputError
from rulebook.money import exact, money


def parse_amount(text: str) -> Decimal:
    try:
        return money(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def parse_percent(text: str) -> Decimal:
    try:
        return exact(text.removesuffix("%"))
    except ValueError as error:
        raise InputError(str(error)) from None
