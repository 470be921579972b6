"""Amounts, shares, times and lists, as people read them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from rulebook.calendar import central
from rulebook.money import Exact, rounded


def dollars(amount: Decimal) -> str:
    """−$1,234.50"""
    return f"{'−' if amount < 0 else ''}${abs(amount):,.2f}"


def percent(share: Exact, places: int = 6) -> str:
    """A share of one: 27.6%"""
    return f"{rounded(Fraction(share) * 100, places).normalize():f}%"


def spoken(moment: datetime) -> str:
    """Tue 2026-03-03 16:00 CST"""
    local = central(moment)
    return f"{local:%a %Y-%m-%d %H:%M}{f':{local:%S}' if local.second else ''} {local:%Z}"


def listed(items: Sequence[object], most: int = 8) -> str:
    """A list that is short enough for a sentence: A, B and 98 more"""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
