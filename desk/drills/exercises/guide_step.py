"""One step of the guide."""

from dataclasses import dataclass
from datetime import datetime

from rulebook.messages import Instruction
from rulebook.model import digest

Place = tuple[str, dict[str, object]]
"""A page, as its path under the fund's and its query."""


@dataclass(frozen=True)
class Step:
    """`page` is where to be meanwhile. Its button opens a `form`, waits `until` a time, or sends something."""

    what: str
    why: str
    button: str = ""
    page: Place = ("", {})
    form: Place | None = None
    until: datetime | None = None
    send: tuple[Instruction, ...] = ()
    files: tuple[bytes, ...] = ()
    seat: str | None = None

    @property
    def id(self) -> str:
        """A button that was drawn for another step does nothing, so a double click cannot take two."""
        return digest([self.what, self.until, self.send])[:16]
