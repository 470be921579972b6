"""Activities that write to and read from the records. Each can be repeated with no further effect."""

from typing import TYPE_CHECKING

from temporalio import activity

from records.batch import Batch
from rulebook.journal import Entry
from rulebook.model import Frozen

if TYPE_CHECKING:  # an audit replays workflows with no database, and need not load SQLAlchemy
    from records.store import Records


class EntriesRequest(Frozen):
    fund: str
    numbers: tuple[int, ...]


def check_has_no_signers(records: "Records", fund: str) -> None:
    """That release checks no signature, and whoever reaches Temporal can still start one of its runs."""
    from records.conflict import Conflict

    if (state := records.fund(fund)) and state.signers:
        raise Conflict(f"fund {fund} has signers, and so takes nothing from a run of the first release")


class Recording:
    def __init__(self, records: "Records") -> None:
        self._records = records

    @activity.defn
    def record(self, batch: Batch) -> None:
        check_has_no_signers(self._records, batch.fund)
        self._records.write(batch, activity.info().workflow_run_id or "")

    @activity.defn
    def read_entries(self, request: EntriesRequest) -> tuple[Entry, ...]:
        return tuple(self._records.entries(request.fund, request.numbers))
