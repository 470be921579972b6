"""Rebuilding the journal, the notices and the receipts from the histories, and checking the approvals."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from desk.audit.bundle import JOURNAL, NOTICES, RECEIPTS, Files
from desk.audit.findings import Finding
from desk.audit.histories import compare, read_json
from desk.audit.scratch import Scratch, Shelf
from rulebook.approval import same_person
from rulebook.instructions import Direct
from rulebook.journal import NO_ENTRY, Entry
from rulebook.messages import INSTRUCTIONS, Receipt
from rulebook.model import Frozen
from rulebook.notices import Notice
from rulebook.output import Output

_MADE_ALONE = {"opening", "auction"} | {kind.books for kind in INSTRUCTIONS if issubclass(kind, Direct)}
"""The kinds of journal entry that may lack an approver. Any other kind, a new one included, needs one."""
_MODELS: dict[str, type[Frozen]] = {JOURNAL: Entry, NOTICES: Notice, RECEIPTS: Receipt}
_MOST_STRAYS = 1000
_TABLES = """
    CREATE TABLE written (serial INTEGER PRIMARY KEY, workflow, event, certain, text);
    CREATE TABLE unclaimed (file, digest, serial, PRIMARY KEY (file, digest, serial)) WITHOUT ROWID;
    CREATE TABLE journal (number TEXT PRIMARY KEY, kind, serial) WITHOUT ROWID;
"""
_CLAIM = """
    DELETE FROM unclaimed WHERE file = ?1 AND digest = ?2
    AND serial = (SELECT min(serial) FROM unclaimed WHERE file = ?1 AND digest = ?2)
"""
_MISSING = """
    SELECT workflow, event, text FROM written
    WHERE certain AND serial IN (SELECT serial FROM unclaimed WHERE file = ?) ORDER BY serial
"""


class _Link(BaseModel):
    """An entry's place in the chain."""

    number: int
    previous: str
    hash: str


class Books:
    """All that the workflows wrote to the records. `counts` says how much of each kind."""

    def __init__(self, scratch: Scratch) -> None:
        scratch.executescript(_TABLES)
        self._run, self._run_many = scratch.execute, scratch.executemany
        self._written, self.counts = 0, Counter[str]()
        self._strays = Shelf[int, bytes](scratch, "strays")

    def add(self, workflow: str, event: int | None, certain: bool, output: Output) -> None:
        """Unless `certain`, the write may not have happened yet."""
        notices = (notice for notice_set in output.notice_sets for notice in notice_set.notices())
        serials = self._write(JOURNAL, "entries", output.entries, workflow, event, certain)
        numbered = [(str(entry.number), entry.kind, n) for entry, n in zip(output.entries, serials, strict=True)]
        self._run_many("INSERT OR REPLACE INTO journal VALUES (?, ?, ?)", numbered)
        self._write(NOTICES, "notices", notices, workflow, event, certain)
        self._write(RECEIPTS, "receipts", output.receipts, workflow, event, certain)
        self.counts["approvals"] += sum(record.status == "approved" for record in output.proposals)

    def _write(self, file: str, kind: str, items: Iterable[Frozen], *source: object) -> range:
        """Returns the serial numbers that they are filed under."""
        first = self._written + 1
        texts = list(enumerate((item.__pydantic_serializer__.to_json(item) for item in items), first))
        self._run_many("INSERT INTO written VALUES (?, ?, ?, ?, ?)", [(n, *source, text) for n, text in texts])
        self._run_many("INSERT INTO unclaimed VALUES (?, ?, ?)", [(file, _digest(text), n) for n, text in texts])
        self._written += len(texts)
        self.counts[kind] += len(texts)
        return range(first, self._written + 1)

    def entry(self, number: int) -> Entry | None:
        return next(self._entries("number = ?", str(number)), None)

    def entries(self, kinds: Collection[str]) -> Iterator[Entry]:
        return self._entries(f"kind IN ({', '.join('?' * len(kinds))})", *kinds)

    def check_file(self, files: Files, name: str) -> Iterator[Finding]:
        """The file must hold all that the workflows wrote, once each, and nothing else."""
        model, strays = _MODELS[name], list[int]()
        for number, line in enumerate(files.lines(name), 1):
            if not (self._claim(name, line) or self._claim(name, _as_written_today(line, model))):
                strays.append(number)
                self._strays[number] = line
            if len(strays) > _MOST_STRAYS:
                fault = f"no workflow wrote line {strays[0]} or {_MOST_STRAYS:,} later ones, so the rest were not read"
                yield Finding(name, fault, None, _shown(self._strays[strays[0]]), "(nothing)")
                return
        missing, reader = self._run(_MISSING, (name,)), TypeAdapter(model)
        for number in strays:
            line, what = self._strays[number], f"line {number} of {name}"
            if row := missing.fetchone():
                workflow, event, text = row
                found = list(compare(workflow, event, what, line, text, reader))
                yield from found or [Finding(workflow, f"{what} is not as it was written", event)]
            else:
                yield Finding(name, f"no workflow wrote line {number}", None, _shown(line), "(nothing)")
        for workflow, event, text in missing:
            yield Finding(workflow, f"{name} lacks a line", event, "(nothing)", _shown(text))

    def _claim(self, file: str, text: bytes) -> bool:
        return self._run(_CLAIM, (file, _digest(text))).rowcount > 0

    def _entries(self, condition: str, *values: Any) -> Iterator[Entry]:
        query = f"SELECT text FROM written WHERE serial IN (SELECT serial FROM journal WHERE {condition})"
        return (Entry.model_validate_json(text) for (text,) in self._run(f"{query} ORDER BY serial", values))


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


def _digest(text: bytes) -> bytes:
    return hashlib.sha256(text).digest()


def _shown(line: bytes) -> str:
    return line[:300].decode(errors="replace")


def _as_written_today(line: bytes, model: type[Frozen]) -> bytes:
    try:
        read_json(line)
        return model.model_validate_json(line).model_dump_json().encode()
    except (ValueError, RecursionError):
        return line
