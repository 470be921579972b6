"""Trying instructions on a copy of a workflow's state, to see what they would do. Nothing is sent or written."""

import uuid
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from records.store import Records
from rulebook.approval import Figures
from rulebook.journal import Entry
from rulebook.messages import Instruction, Message, Receipt, case_of
from rulebook.past import Past
from rulebook.procedure.addresses import Kind, address, fund_workflow
from rulebook.procedure.arrivals import Arrival
from rulebook.procedure.auction import auction_addressed
from rulebook.procedure.base import State, Work
from rulebook.procedure.stepping import PROCEDURES, take_steps

_PAGE = 200


@dataclass(frozen=True)
class Tried:
    """The step that an instruction would make, between two states of their workflow."""

    before: State
    after: State
    work: Work

    @property
    def receipt(self) -> Receipt:
        return self.work.receipts[-1]


class Trial(Past):
    """It runs the procedure that a worker would run, so it differs only by what arrives in the meantime.

    Never try a bid here for anyone but its bidder: the answer can tell whether it is the one that stands.
    """

    def __init__(self, records: Records, fund: str, kind: Kind, workflow: str, state: State) -> None:
        self._records, self._fund, self._kind, self._workflow = records, fund, kind, workflow
        self.state, self._now = state, datetime.now(UTC)
        self._keys: dict[str, str | None] = {}
        self._entries: dict[int, Entry] = {}
        self.keep(self._step(None))  # so that what has fallen due is not laid to an instruction

    @classmethod
    def of(cls, records: Records, fund: str, instruction: Instruction | None = None) -> "Trial | None":
        """A trial on the instruction's workflow, or on the fund's. None if that has taken no step, or has closed."""
        kind: Kind = "Fund"
        workflow = fund_workflow(fund)
        if instruction and (own := address(fund, instruction)) != workflow:
            kind = "Auction" if auction_addressed(instruction) else "Default"
            default = records.default(fund, case_of(instruction) or "")
            workflow = address(fund, instruction, default.attempt) if default else own
            if all(each.closed for each in records.steps.expected(None, workflow)):
                return None
        if (stored := records.steps.saved(workflow).state) is None:
            return None
        return cls(records, fund, kind, workflow, PROCEDURES[kind].state_model.model_validate_json(stored))

    def attempt(self, by: str, key: str, instruction: Instruction) -> Tried:
        return self._step(Message(id=uuid.uuid4().hex, key=key, by=by, instruction=instruction))

    def keep(self, tried: Tried) -> None:
        """Later attempts go on from this one."""
        self.state = tried.after
        self._keys.update(tried.work.keys)
        self._entries |= {entry.number: entry for entry in tried.work.entries}

    def has_made(self, entry: int) -> bool:
        return entry in self._entries

    def latest_entries(self, last: int) -> Iterator[Entry]:
        """The stored entries from this number backwards, read a page at a time."""
        for end in range(last, 0, -_PAGE):
            page = self._records.entries(self._fund, range(max(end - _PAGE, 0) + 1, end + 1))
            yield from sorted(page, key=lambda entry: -entry.number)

    def _step(self, message: Message | None) -> Tried:
        arrivals = [Arrival(self._now, message)]
        outcome = take_steps(self._kind, self._fund, self.state, arrivals, self, on_bug=lambda *_: None, is_trial=True)
        return Tried(self.state, outcome.state, outcome.work)

    def keys(self, wanted: Collection[str]) -> dict[str, str]:
        known = self._records.steps.keys(self._workflow, wanted) | self._keys
        return {key: found for key in wanted if (found := known.get(key))}

    def entry(self, number: int) -> Entry | None:
        return self._entries.get(number) or next(iter(self._records.entries(self._fund, [number])), None)

    def entries(self, kinds: Collection[str], last: int) -> Iterable[Entry]:
        found = (entry for kind in kinds for entry in self._records.journal(self._fund, kind=kind))
        return sorted((entry for entry in found if entry.number <= last), key=lambda entry: entry.number)

    def file(self, sha256: str) -> bytes | None:
        return self._records.intact_file(sha256)

    def figures(self, proposal: str) -> Figures | None:
        record = self._records.proposal(self._fund, proposal)
        return record.figures if record else None
