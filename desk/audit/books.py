"""Rebuilding the journal, the notices and the receipts from the histories, and checking the approvals."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from desk.audit.chains import Chain
from desk.audit.findings import Finding
from desk.audit.first_release.inherited import Write
from desk.audit.histories import compare, read_json
from rulebook.approval import ProposalRecord, same_person
from rulebook.instructions import Direct
from rulebook.journal import NO_ENTRY, Entry
from rulebook.messages import INSTRUCTIONS
from rulebook.model import Frozen
from rulebook.output import Output

_MADE_ALONE = {"opening", "auction"} | {kind.books for kind in INSTRUCTIONS if issubclass(kind, Direct)}
"""The kinds of journal entry that may lack an approver. Any other kind, a new one included, needs one."""


@dataclass(frozen=True)
class Written:
    """Something that a workflow wrote to the records. Unless `certain`, the write may not have happened yet."""

    workflow: str
    event: int | None
    certain: bool
    item: Frozen


@dataclass
class Rebuilt:
    entries: list[Written]
    notices: list[Written]
    receipts: list[Written]
    proposals: list[Written]

    @property
    def journal(self) -> dict[int, Entry]:
        return {w.item.number: w.item for w in self.entries if isinstance(w.item, Entry)}


def rebuild(writes: Sequence[Write], chains: Mapping[str, Chain]) -> Rebuilt:
    books = Rebuilt([], [], [], [])
    outputs: list[tuple[str, int | None, bool, Output]]
    outputs = [(write.workflow, write.event, write.certain, write.batch.output) for write in writes]
    for chain in chains.values():
        outputs += [(chain.workflow, each.event, bool(each.event), each.step.output) for each in chain.steps.values()]
    for workflow, event, certain, output in outputs:
        notices = [notice for notice_set in output.notice_sets for notice in notice_set.notices()]
        for found, items in (
            (books.entries, output.entries),
            (books.notices, notices),
            (books.receipts, output.receipts),
            (books.proposals, output.proposals),
        ):
            found += [Written(workflow, event, certain, item) for item in items]
    books.entries.sort(key=lambda written: getattr(written.item, "number", 0))
    return books


def check_file(name: str, data: bytes, model: type[Frozen], written: Sequence[Written]) -> Iterator[Finding]:
    """The file must hold all that the workflows wrote, once each, and nothing else."""
    reader = TypeAdapter(model)
    expected = [(source, source.item.model_dump_json().encode()) for source in written]
    unclaimed, strays = Counter(text for _, text in expected), []
    for number, line in enumerate(data.splitlines(), 1):
        text = line if line in unclaimed else _as_written_today(line, model)
        unclaimed[text] -= 1
        if unclaimed[text] < 0:
            strays.append((number, line))
    missing = []
    for source, text in reversed(expected):
        if unclaimed[text] > 0:
            unclaimed[text] -= 1
            missing += [(source, text)] if source.certain else []
    missing.reverse()
    for (number, line), (source, text) in zip(strays, missing, strict=False):
        what = f"line {number} of {name}"
        found = list(compare(source.workflow, source.event, what, line, text, reader))
        yield from found or [Finding(source.workflow, f"{what} is not as it was written", source.event)]
    for number, line in strays[len(missing) :]:
        yield Finding(name, f"no workflow wrote line {number}", None, line[:300].decode(errors="replace"), "(nothing)")
    for source, text in missing[len(strays) :]:
        yield Finding(
            source.workflow, f"{name} lacks a line", source.event, "(nothing)", text[:300].decode(errors="replace")
        )


def check_chain(name: str, data: bytes) -> Iterator[Finding]:
    """Entries are numbered from 1, each balances, and each holds the hash of the one before."""
    previous = NO_ENTRY
    for number, line in enumerate(data.splitlines(), 1):
        try:
            entry = Entry.model_validate_json(line)
        except ValidationError as error:
            yield Finding(name, f"line {number} is no balanced entry: {error.errors()[0]['msg']}")
            return
        if (due := entry.but(number=number, previous=previous).hashed().hash) != entry.hash:
            yield Finding(name, f"the hash chain breaks at line {number}", None, entry.hash, due)
            return
        previous = entry.hash


def approvals(books: Rebuilt) -> list[tuple[Written, ProposalRecord]]:
    records = ((w, w.item) for w in books.proposals if isinstance(w.item, ProposalRecord))
    return [(source, record) for source, record in records if record.status == "approved"]


def check_approvals(books: Rebuilt) -> Iterator[Finding]:
    """The workflows enforce this too. It is checked apart from their code, in case that code was wrong."""
    acts = [(source, record.proposal.id, record.proposal.by, record.decided_by) for source, record in approvals(books)]
    for source in books.entries:
        if isinstance(entry := source.item, Entry) and entry.kind not in _MADE_ALONE:
            acts.append((source, f"entry {entry.number}", entry.by, entry.approved_by))
    for source, what, proposer, approver in acts:
        if approver is None or same_person(proposer, approver):
            fault = f"{what} was not approved by a second person"
            yield Finding(source.workflow, fault, source.event, str(approver), f"anyone but {proposer}")


def _as_written_today(line: bytes, model: type[Frozen]) -> bytes:
    try:
        read_json(line)
        return model.model_validate_json(line).model_dump_json().encode()
    except (ValueError, RecursionError):
        return line
