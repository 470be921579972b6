"""Working a defaulter's open book out from its stored files, wherever those are kept."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from desk.errors import InputError
from desk.files.marks import marks_from_bytes
from desk.files.positions import no_cycle_collection, positions_from_bytes
from rulebook.facts import RuleError
from rulebook.occ.book_sources import Sources
from rulebook.occ.open_book import OpenBook, work_out
from rulebook.occ.positions import Positions


class BookFiles:
    """It reads each file once. `fetch` gives a file's bytes by their SHA-256."""

    def __init__(self, fetch: Callable[[str], bytes | None]) -> None:
        self._fetch, self._positions = fetch, dict[str, Positions]()

    def positions(self, sha256: str) -> Positions:
        if sha256 not in self._positions:
            self._positions[sha256] = positions_from_bytes(self._bytes(sha256))
        return self._positions[sha256]

    def marks(self, sha256: str | None) -> dict[str, Decimal]:
        return marks_from_bytes(self._bytes(sha256)) if sha256 else {}

    def know(self, sha256: str, positions: Positions) -> None:
        """A file that is not stored yet."""
        self._positions[sha256] = positions

    @no_cycle_collection()
    def book(self, sources: Sources, marks: Mapping[str, Decimal] | None = None) -> OpenBook:
        try:
            return work_out(sources, self.positions, self.marks(sources.marks) if marks is None else marks)
        except RuleError as error:
            raise InputError(str(error)) from None

    def _bytes(self, sha256: str) -> bytes:
        if (data := self._fetch(sha256)) is None:
            raise InputError(f"The records hold no positions file {sha256}.")
        return data
