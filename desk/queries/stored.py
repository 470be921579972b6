"""The entries and files that a calculation looks up, when the desk runs it outside a step."""

from records.store import Records
from rulebook.journal import Entry
from rulebook.past import Past


class Stored(Past):
    def __init__(self, records: Records, fund: str) -> None:
        self._records, self._fund = records, fund

    def entry(self, number: int) -> Entry | None:
        return next(iter(self._records.entries(self._fund, [number])), None)

    def file(self, sha256: str) -> bytes | None:
        return self._records.intact_file(sha256)
