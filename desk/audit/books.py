"""Rebuilding the journal, the notices and the receipts from the histories, and checking the approvals."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from desk.audit.bundle import JOURNAL, NOTICES, RECEIPTS, Files
from desk.audit.findings import Finding
from desk.audit.scratch import Scratch
from desk.audit.written import Source, Written
from rulebook.approval import same_person
from rulebook.instructions import Direct
from rulebook.journal import NO_ENTRY, Entry
from rulebook.messages import INSTRUCTIONS, Receipt
from rulebook.model import Frozen
from rulebook.notices import Notice
from rulebook.output import Output

_MADE_ALONE = {"opening", "auction"} | {kind.books for kind in INSTRUCTIONS if issubclass(kind, Direct)}
"""The kinds of journal entry that may lack an approver. Any other kind, a new one included, needs one."""


class _Link(BaseModel):
    """An entry's place in the chain."""

    number: int
    previous: str
    hash: str


class Books:
    """All that the workflows wrote to the records."""

    def __init__(self, scratch: Scratch) -> None:
        self._run, self._run_many, self._approvals = scratch.execute, scratch.executemany, 0
        self._run("CREATE TABLE journal (number TEXT UNIQUE, kind, text)")
        self._written = {
            "entries": Written(scratch, JOURNAL, Entry),
            "notices": Written(scratch, NOTICES, Notice),
            "receipts": Written(scratch, RECEIPTS, Receipt),
        }

    @property
    def counts(self) -> Counter[str]:
        return Counter({kind: each.count for kind, each in self._written.items()} | {"approvals": self._approvals})

    def add(self, source: Source, output: Output) -> None:
        entries = _lines(output.entries)
        numbered = [(str(entry.number), entry.kind, line) for entry, line in zip(output.entries, entries, strict=True)]
        self._run_many("INSERT OR REPLACE INTO journal VALUES (?, ?, ?)", numbered)
        self._written["entries"].add(entries, source)
        self._written["notices"].add(_lines(one for each in output.notice_sets for one in each.notices()), source)
        self._written["receipts"].add(_lines(output.receipts), source)
        self._approvals += sum(record.status == "approved" for record in output.proposals)

    def entry(self, number: int) -> Entry | None:
        return next(self._entries("number = ?", str(number)), None)

    def entries(self, kinds: Collection[str]) -> Iterator[Entry]:
        return self._entries(f"kind IN ({', '.join('?' * len(kinds))})", *kinds)

    def check_files(self, files: Files) -> Iterator[Finding]:
        for written in self._written.values():
            yield from written.check(files.lines(written.name))

    def _entries(self, condition: str, *values: Any) -> Iterator[Entry]:
        rows = self._run(f"SELECT text FROM journal WHERE {condition} ORDER BY rowid", values)
        return (Entry.model_validate_json(text) for (text,) in rows)


def check_chain(name: str, lines: Iterable[bytes], are_recomputed: bool) -> Iterator[Finding]:
    """Entries are numbered from 1, each balances, and each holds the hash of the one before.

    Where the lines `are_recomputed` and found the same, so are their hashes, and only their order is left to check.
    """
    previous = NO_ENTRY
    for number, line in enumerate(lines, 1):
        try:
            link = _Link.model_validate_json(line) if are_recomputed else None
            if link and (link.number, link.previous) == (number, previous):
                previous = link.hash
                continue
            entry = Entry.model_validate_json(line)
        except ValidationError as error:
            yield Finding(name, f"line {number} is no balanced entry: {error.errors()[0]['msg']}")
            return
        if (due := entry.but(number=number, previous=previous).hashed().hash) != entry.hash:
            yield Finding(name, f"the hash chain breaks at line {number}", None, entry.hash, due)
            return
        previous = entry.hash


def check_approvals(workflow: str, event: int | None, output: Output) -> Iterator[Finding]:
    """The workflows enforce this too. It is checked apart from their code, in case that code was wrong."""
    acts = [(r.proposal.id, r.proposal.by, r.decided_by) for r in output.proposals if r.status == "approved"]
    acts += [(f"entry {e.number}", e.by, e.approved_by) for e in output.entries if e.kind not in _MADE_ALONE]
    for what, proposer, approver in acts:
        if approver is None or same_person(proposer, approver):
            fault = f"{what} was not approved by a second person"
            yield Finding(workflow, fault, event, str(approver), f"anyone but {proposer}")


def _lines(records: Iterable[Frozen]) -> list[bytes]:
    return [record.__pydantic_serializer__.to_json(record) for record in records]
