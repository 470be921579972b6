"""An option's terms from its symbol, in the industry's 21-character form or as brokers shorten it."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from desk.files.dates import date_readings
from desk.files.source import quoted

_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,5}?)"
_STRIKE = r"\$?(?P<strike>\d{1,8}(?:\.\d+)?)"
_KIND = r"(?P<kind>C|P|CALL|PUT)"
_DAY = r"(?P<day>\d\d/\d\d/\d{4}|\d{4}-\d\d-\d\d|\d\d?[A-Z]{3}\d\d(?:\d\d)?|[A-Z]{3} \d\d?,? \d{4})"
_FORMS = (
    re.compile(rf"(?:O:|[-+.])?{_ROOT} *(?P<day>\d{{6}}){_KIND}{_STRIKE}", re.ASCII),  # ACME  261218P00110000
    re.compile(rf"{_ROOT} +{_DAY} +{_STRIKE} *{_KIND}", re.ASCII),  # ACME 12/18/2026 110.00 P
    re.compile(rf"{_ROOT} +{_DAY} +{_KIND} *{_STRIKE}", re.ASCII),  # ACME 18DEC26 Put 110
)


class Terms(NamedTuple):
    underlying: str
    kind: str
    expiry: date
    strike: Decimal


def option_terms(symbol: str) -> Terms | None:
    """None if this is no option's symbol."""
    text = symbol.upper()
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None) if len(text) > 8 else None
    if not found:
        return None
    day, strike = found["day"], found["strike"]
    try:
        expiry = date_readings(f"20{day}" if day.isdigit() else day)["mdy"]  # The brokers that write so are American.
    except (ValueError, KeyError):
        raise ValueError(f"{quoted(symbol)} looks like an option's symbol, but {day} is no date") from None
    in_thousandths = len(strike) == 8 and strike.isdigit()
    kind = "call" if found["kind"].startswith("C") else "put"
    return Terms(found["root"], kind, expiry, Decimal(strike) / 1000 if in_thousandths else Decimal(strike))
