"""Amounts, shares, times and lists, as people read them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal

from rulebook.calendar import from_local
from rulebook.money import Exact, rounded
from rulebook.words.style import currency_sign, current_house, zone_name
from rulebook.zones import zone_info


def dollars(amount: Decimal) -> str:
    """An amount in the house's currency, whichever that is: −$1,234.50, €7.00 or SEK 7.00"""
    return f"{'−' if amount < 0 else ''}{amount_prefix()}{abs(amount):,.2f}"


def amount_prefix() -> str:
    sign = currency_sign()
    return f"{sign} " if sign[-1].isalpha() else sign


def negative_amount() -> str:
    """A pattern for one in a sentence, which a page must not break between its minus and its digits."""
    return rf"−{re.escape(amount_prefix())}[\d,.]*\d"


def house_time(moment: datetime) -> datetime:
    return moment.astimezone(zone_info(current_house().time_zone))


def from_house_time(moment: datetime) -> datetime:
    """Read a time that a person gave. With no offset it is on the house's clock."""
    return from_local(moment, zone_info(current_house().time_zone), zone_name())


def percent(share: Exact, places: int = 6) -> str:
    """A share of one: 27.6%"""
    return f"{rounded(share, places + 2).scaleb(2).normalize():f}%"


def spoken(moment: datetime) -> str:
    """Tue 2026-03-03 16:00 CST"""
    local = house_time(moment)
    return f"{local:%a %Y-%m-%d %H:%M}{f':{local:%S}' if local.second else ''} {local:%Z}"


def end_of(day: date) -> str:
    """the end of 2026-03-17 (midnight CDT)"""
    return f"the end of {day} (midnight {datetime.combine(day, time.max, zone_info(current_house().time_zone)):%Z})"


def listed(items: Sequence[object], most: int = 8) -> str:
    """A list that is short enough for a sentence: A, B and 98 more"""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
