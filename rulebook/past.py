"""What a calculation may look up beyond its state. These things grow with a fund's age, so no state holds them."""

from collections.abc import Collection, Iterable

from rulebook import almanac
from rulebook.approval import Figures
from rulebook.calendar import Calendar
from rulebook.journal import Entry


class Past:
    """As it stands, a past with nothing in it. The records and the audit each answer from what they hold."""

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        """Those of these business keys that are used up, each with its instruction's fingerprint.

        The marks of `rulebook.fund.wires` are kept among them.
        """
        return {}

    def entry(self, number: int) -> Entry | None:
        return None

    def entries(self, kinds: Collection[str], last: int) -> Iterable[Entry]:
        """The entries of these kinds, in order, up to a number."""
        return (entry for n in range(1, last + 1) if (entry := self.entry(n)) and entry.kind in kinds)

    def file(self, sha256: str) -> bytes | None:
        """A table that is too large for a message, by the hash of its bytes."""
        return None

    def figures(self, proposal: str) -> Figures | None:
        """What the approver of a waiting proposal was last shown."""
        return None

    def given_code(self, proposal: str) -> str | None:
        """The first release made figures codes from its sentences, so its steps are recomputed with theirs as given."""
        return None

    def year(self, calendar: Calendar, year: int) -> almanac.Year:
        """What the installed libraries say of a year. The audit answers with what the step recorded."""
        return almanac.published(calendar, year)

    def failed(self, message: str) -> bool:
        """Whether a bug stopped this message. A step is recomputed without it, so that the bug can be mended."""
        return False
