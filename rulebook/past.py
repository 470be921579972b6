"""What a calculation may look up beyond its state. These things grow with a fund's age, so no state holds them."""

from collections.abc import Collection

from rulebook.approval import Figures
from rulebook.journal import Entry


class Past:
    """As it stands, a past with nothing in it. The records and the audit each answer from what they hold."""

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        """Those of these business keys that are used up, each with its instruction's fingerprint."""
        return {}

    def entry(self, number: int) -> Entry | None:
        return None

    def figures(self, proposal: str) -> Figures | None:
        """What the approver of a waiting proposal was last shown."""
        return None

    def given_code(self, proposal: str) -> str | None:
        """The first release made figures codes from its sentences, so its steps are recomputed with theirs as given."""
        return None

    def failed(self, message: str) -> bool:
        """Whether a bug stopped this message. A step is recomputed without it, so that the bug can be mended."""
        return False
