"""A time zone, with the offsets that a fund has recorded for it. Every moment worked out here is in UTC."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache
from importlib.resources import files
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator

from rulebook.model import Frozen

CHICAGO = "America/Chicago"
Offsets = tuple[tuple[Annotated[datetime, AfterValidator(lambda since: since.astimezone(UTC))], int], ...]
"""A year's offsets from UTC in seconds, each with the moment from which it holds. The first is New Year in UTC."""
_DAY, _SECOND = timedelta(days=1), timedelta(seconds=1)


class Zone(Frozen):
    """A year that is not `recorded` is looked up in the installed `tzdata`."""

    name: str = CHICAGO
    recorded: dict[int, Offsets] = {}

    def offsets(self, year: int) -> Offsets:
        return self.recorded.get(year) or published_offsets(self.name, year)

    def offset(self, moment: datetime) -> timedelta:
        moment = moment.astimezone(UTC)
        for since, seconds in reversed(self.offsets(moment.year)):
            if since <= moment:
                return _SECOND * seconds
        raise ValueError(f"no offset is known for {moment}")

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(timezone(self.offset(moment)))

    def day_of(self, moment: datetime) -> date:
        return (moment.astimezone(UTC) + self.offset(moment)).date()

    def at(self, day: date, clock: time) -> datetime:
        """A time that comes twice means the first. One that is skipped is read as if the clocks had not yet changed.

        So 02:30 in a skipped hour is 03:30, and a skipped midnight is the first moment of its day.
        """
        wall = datetime.combine(day, clock, UTC)
        return next(iter(self._readings(wall)), wall - self.offset(wall - _DAY))

    def midnight_after(self, day: date) -> datetime:
        return self.at(day + _DAY, time())

    def _readings(self, wall: datetime) -> list[datetime]:
        """The moments at which the clocks show this time, earliest first. No zone changes twice in two days."""
        nearby = {self.offset(wall - _DAY), self.offset(wall + _DAY)}
        return sorted(wall - offset for offset in nearby if self.offset(wall - offset) == offset)


@cache
def zone_info(name: str) -> ZoneInfo:
    """From the pinned `tzdata` and not the system's files, so that every machine of a fund has the same clock."""
    with files("tzdata.zoneinfo").joinpath(name).open("rb") as file:
        return ZoneInfo.from_file(file, key=name)


def zone_names() -> list[str]:
    return files("tzdata").joinpath("zones").read_text().split()


@cache
def published_offsets(name: str, year: int) -> Offsets:
    zone = zone_info(name)

    def seconds(moment: datetime) -> int:
        return (moment.astimezone(zone).utcoffset() or timedelta()) // _SECOND

    moment = datetime(year, 1, 1, tzinfo=UTC)
    found = [(moment, seconds(moment))]
    while moment.year == year:
        early, moment = moment, moment + _DAY
        if seconds(late := moment) != found[-1][1]:
            while late - early > _SECOND:
                middle = early + (late - early) // _SECOND // 2 * _SECOND
                early, late = (middle, late) if seconds(middle) == found[-1][1] else (early, middle)
            found.append((late, seconds(late)))
    return tuple(found)
