"""Dates as people write them."""

import re
from datetime import date, timedelta

from desk.files.grid import Stored
from desk.files.source import quoted

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {"sept": 9} | {key: month for month, name in enumerate(_NAMES.split(), 1) for key in (name, name[:3])}
_TIME = re.compile(
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[ecmp][sd]?t|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d{4}|\d\d)", re.ASCII)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_THREE = re.compile(r"[-/., ]{1,2}".join([_PART] * 3), re.ASCII)


def date_readings(text: str) -> dict[str, date]:
    """The date under each order that it can be read in, "dmy" and "mdy". Most spellings give one date for both."""
    bare = _WEEKDAY.sub("", _TIME.sub("", " ".join(text[:80].lower().split())))
    found = _COMPACT.fullmatch(bare) or _THREE.fullmatch(bare)
    readings: dict[str, date | None] = {}
    if found:
        first, second, third = filter(None, found.groups())
        if first.isdigit() and len(first) == 4:
            readings = dict.fromkeys(("dmy", "mdy"), _date(first, second, third))
        elif first.isalpha():
            readings = dict.fromkeys(("dmy", "mdy"), _date(third, first, second))
        elif second.isalpha():
            readings = dict.fromkeys(("dmy", "mdy"), _date(third, second, first))
        else:
            readings = {"dmy": _date(third, second, first), "mdy": _date(third, first, second)}
    if not any(readings.values()):
        raise ValueError(f"{quoted(text)} is not a date such as 2026-03-31")
    return {order: day for order, day in readings.items() if day}


def _date(year: str, month: str, day: str) -> date | None:
    try:
        century = 0 if len(year) != 2 else 1900 if int(year) >= 70 else 2000
        found = date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return found if 1900 <= found.year <= 2199 else None


def stored_date(cell: Stored) -> date:
    """A workbook's date: a count of days, or digits such as 20260331."""
    days = cell.value()
    if cell.shows != "date":
        if _COMPACT.fullmatch(digits := f"{days:f}"):
            return date_readings(digits)["dmy"]
        raise ValueError(f"{days:f} is a number, not a date; format the cell as a date")
    if not 61 <= days < 108_000:  # Spreadsheets count a 29 February 1900, so earlier days are off by one.
        raise ValueError(f"day number {days:f} is not a date from March 1900 to 2195")
    seconds = round(days * 86_400)  # Arithmetic on days can leave midnight a hair short.
    return (date(1904, 1, 1) if cell.epoch_1904 else date(1899, 12, 30)) + timedelta(days=seconds // 86_400)
