"""A fund's time, as a function of real time."""

from datetime import datetime, timedelta

from rulebook.model import Frozen, Instant


class Clock(Frozen):
    """A live clock is real time. A drill's `shows` a chosen time, and runs on from it only if `since` is set."""

    shows: Instant | None = None
    since: Instant | None = None

    @property
    def is_drill(self) -> bool:
        return self.shows is not None

    @property
    def stands_still(self) -> bool:
        return self.is_drill and self.since is None

    def read(self, real: datetime) -> datetime:
        if self.shows is None:
            return real
        return self.shows if self.since is None else self.shows + max(timedelta(), real - self.since)

    def moved(self, to: datetime, real: datetime) -> "Clock":
        return Clock(shows=to, since=None if self.stands_still else real)
