"""What the first release wrote to the records, rebuilt from its histories."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

from pydantic import ValidationError

from desk.audit.books import Books
from desk.audit.histories import RunHistory
from desk.audit.scratch import Scratch, Shelf
from records.batch import Batch
from rulebook.approval import ProposalRecord
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default
from rulebook.procedure.rounds import Round

T = TypeVar("T")


@dataclass(frozen=True)
class Write:
    """Unless it is `certain`, the batch was still on its way to the records."""

    workflow: str
    event: int
    certain: bool
    batch: Batch


def writes_in(run: RunHistory) -> Iterator[Write]:
    for activity in (activity for activity in run.activities() if activity.name == "record"):
        try:
            batch = Batch.model_validate_json(activity.argument)
        except ValidationError:
            continue  # replay reports it
        yield Write(run.workflow, activity.scheduled, bool(activity.ended), batch)


class Inherited:
    """It answers as the records did when a workflow was taken over. A bundle holds one fund, so none is chosen."""

    def __init__(self, scratch: Scratch, books: Books) -> None:
        self._books, self._documents = books, dict[tuple[str, str], object]()
        self._receipts = Shelf[tuple[str, int], tuple[Receipt, ...]](scratch, "inherited_receipts")
        self._answered = Shelf[str, bool](scratch, "inherited_answers")

    def add(self, write: Write) -> None:
        """Each workflow's writes must come in order."""
        batch = write.batch
        self._documents |= {(kind, id_): body for kind, id_, _, body in batch.documents()}
        self._receipts[write.workflow, batch.number] = batch.output.receipts
        for answer in batch.output.receipts:
            self._answered[answer.id] = True

    def fund(self, fund: str) -> Fund | None:
        return next(iter(self._all(Fund)), None)

    def periods(self, fund: str) -> list[PeriodRecord]:
        return self._all(PeriodRecord)

    def proposals(self, fund: str) -> list[ProposalRecord]:
        return self._all(ProposalRecord)

    def defaults(self, fund: str) -> list[Default]:
        return self._all(Default)

    def auctions(self, fund: str, default: str | None = None) -> list[AuctionView]:
        return [view for view in self._all(AuctionView) if default in (None, view.default)]

    def rounds(self, fund: str, default: str | None = None, portfolio: str | None = None) -> list[Round]:
        return [r for r in self._all(Round) if default in (None, r.default) and portfolio in (None, r.portfolio.id)]

    def entries(self, fund: str, numbers: Collection[int]) -> list[Entry]:
        return [entry for number in numbers if (entry := self._books.entry(number))]

    def receipts(self, fund: str, *, case: str | None = None) -> list[Receipt]:
        return [answer for some in self._receipts.values() for answer in some if case in (None, answer.case)]

    def answered(self, messages: Collection[str]) -> set[str]:
        return {id_ for id_ in messages if self._answered.get(id_)}

    def _all(self, model: type[T]) -> list[T]:
        return [body for body in self._documents.values() if isinstance(body, model)]
