"""Finding and undoing edits to the records, by working out from a fund's steps what its rows should be.

The records hold every step, in an archived history or as a copy. The steps' digests form a chain, and Temporal vouches
for its end. All else follows from the steps: each workflow's state and keys, the memos, and the documents.
"""

import sqlite3
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.protobuf.message import DecodeError
from pydantic_core import from_json, to_json
from sqlalchemy import Connection
from temporalio.api.common.v1 import Payload
from temporalio.api.history.v1 import History

from activities import results
from activities.protocol import Head
from desk.hosting.archiving import archived_end, stored_events
from desk.hosting.keys import WrongKeys, opener
from records import derived
from records.batch import Batch
from records.derived import Derived, Document, Standing, Unheard
from records.proof import checksum, digest_of, link_after
from records.sealing import is_sealed
from records.step import Step
from records.steps import microseconds, shown_of
from records.store import Records
from rulebook.model import Frozen
from rulebook.patches import patched
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import Memo
from rulebook.procedure.stepping import PROCEDURES

_TRIES = 20
_SCRATCH = """
    CREATE TABLE keys (workflow, key, fingerprint, PRIMARY KEY (workflow, key)) WITHOUT ROWID;
    CREATE TABLE documents (kind, id, workflow, case_id, body, PRIMARY KEY (kind, id));
    CREATE TABLE sent (sender, step, item, body);
    CREATE TABLE heard (sender, step, item, PRIMARY KEY (sender, step, item)) WITHOUT ROWID;
"""
"""What grows with a fund's age is worked out in a temporary database, so that it takes no memory."""
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, zlib.error, DecodeError)
"""What reading an edited step can raise."""


@dataclass(frozen=True)
class Edit:
    """A row that is not what the steps made it. It has no `undo` if the steps themselves are damaged."""

    workflow: str
    what: str
    undo: Callable[[Connection], None] | None = None


def find(records: Records, fund: str) -> list[Edit]:
    return _to_the_end(search(records, fund, derived.read(records.engine, fund)))


def undo(records: Records, fund: str) -> list[Edit]:
    """Write again each row that was edited. Returns the edits that were found. Workers may be up."""
    for _ in range(_TRIES):
        stored = derived.read(records.engine, fund)
        edits = _to_the_end(search(records, fund, stored))
        with records.engine.begin() as connection:
            if derived.hold_still(connection, {edit.workflow: stored.workflows[edit.workflow] for edit in edits}):
                for edit in edits:
                    if edit.undo:
                        edit.undo(connection)
                return edits
    return [Edit(edit.workflow, edit.what) for edit in edits]


def search(records: Records, fund: str, stored: Derived) -> Generator[None, None, list[Edit]]:
    """It yields after each step, so that the watchdog can spread an old fund's over many looks."""
    with closing(sqlite3.connect("", check_same_thread=False)) as scratch:
        scratch.executescript(_SCRATCH)
        return (yield from _search(_Truth(records, fund, scratch), stored))


def _search(truth: "_Truth", stored: Derived) -> Generator[None, None, list[Edit]]:
    edits = list[Edit]()
    for workflow, standing in stored.workflows.items():
        try:
            true = yield from truth.follow(workflow, standing, stored.last_kept.get(workflow, 0))
        except DAMAGE:
            edits.append(Edit(workflow, "the copies of its steps"))
            continue
        if not _is_same(true, standing) or (true.step and not true.closed and workflow in stored.finished):
            edits.append(Edit(workflow, "its state", partial(derived.write_standing, workflow=workflow, true=true)))
        if derived.sum_of_keys(truth.keys(workflow)) != stored.keys.get(workflow, 0):
            write = partial(derived.write_keys, workflow=workflow, true=list(truth.keys(workflow)))
            edits.append(Edit(workflow, "the keys of its instructions", write))
    if not stored.workflows or any(edit.undo is None for edit in edits):
        return edits
    return [*edits, *truth.edited_documents(stored), *truth.edited_memos(stored)]


def steps_held(records: Records, fund: str, workflow: str) -> Iterator[tuple[Head, bytes]]:
    """Each step's head and JSON, from the first until one is lacking. A copy goes before an archived history."""
    archived, ahead, number = _archived_steps(records, fund, workflow), dict[int, results.Found](), 1
    while True:
        if copy := records.steps.stored(workflow, number):
            yield Head.model_validate_json(copy.head), results.unpacked(copy.body)
        else:
            for is_last_try in (False, True):
                while number not in ahead and (found := next(archived, None)):
                    if found.head.number >= number:
                        ahead.setdefault(found.head.number, found)
                if number in ahead:
                    break
                if is_last_try:
                    return
                archived = _archived_steps(records, fund, workflow)  # its run may have been archived just now
            yield ahead[number].head, ahead.pop(number).text
        number += 1


class _Truth:
    """What a fund's steps have made, as far as they have been followed."""

    def __init__(self, records: Records, fund: str, scratch: sqlite3.Connection) -> None:
        self._records, self._fund, self._scratch = records, fund, scratch
        self._models: dict[str, type[Frozen]] = {}

    def keys(self, workflow: str) -> Iterator[tuple[str, str]]:
        query = "SELECT key, fingerprint FROM keys WHERE workflow = ? AND fingerprint IS NOT NULL"
        return self._scratch.execute(query, [workflow])

    def follow(self, workflow: str, stored: Standing, last_kept: int) -> Generator[None, None, Standing]:
        """The workflow's row. Raises if its steps do not form one chain."""
        steps, link = steps_held(self._records, self._fund, workflow), ""
        state: Any = None
        shown, last = None, None
        for _, (head, told) in zip(range(max(stored.step, last_kept)), steps, strict=False):
            step = Step.model_validate_json(told)
            state, link = patched(state, step.change), link_after(link, told) if head.digest else ""
            shown = shown if state.get("due") and not step.output.receipts else state
            self._note(workflow, step)
            last = step, head
            yield
        true = Standing()
        if last:
            (step, head), text = last, to_json(state).decode()
            due, position = head.progress.due if head.progress else None, step.position
            if head.digest and head.digest != digest_of(link, step.number, position, due, text):
                raise ValueError("the steps do not lead to their digest")
            read = position.model_dump_json() if position else None
            true = Standing(step.number, text, read, due, step.closed, link or None, head.digest or None)
            if shown:
                self._add(workflow, shown_of(self._fund, PROCEDURES[step.kind].state_model.model_validate(shown)))
        if true.step < stored.step and not (true.digest and true.digest == stored.digest):
            raise LookupError("a step is lacking")
        return true

    def edited_documents(self, stored: Derived) -> Iterator[Edit]:
        unexplained = set(stored.documents)
        for kind, id_, workflow, case, body in self._scratch.execute("SELECT * FROM documents"):
            held = stored.documents.get((kind, id_))
            unexplained.discard((kind, id_))
            if not (held and held.is_intact and held.case == case and self._agrees(kind, id_, held.checksum, body)):
                yield self._edit(workflow, kind, id_, Document(case, body))
        if stored.began_with_batches:  # the first release wrote these, so only their checksums vouch for them
            unexplained = {name for name in unexplained if not stored.documents[name].is_intact}
        first = self._first_release_documents() if unexplained and stored.began_with_batches else {}
        for kind, id_ in sorted(unexplained):
            edit = self._edit(fund_workflow(self._fund), kind, id_, first.get((kind, id_)))
            yield Edit(edit.workflow, edit.what) if stored.began_with_batches and (kind, id_) not in first else edit

    def edited_memos(self, stored: Derived) -> Iterator[Edit]:
        rows = self._scratch.execute("SELECT sent.* FROM sent NATURAL LEFT JOIN heard WHERE heard.item IS NULL")
        sent = (((sender, step, item), Memo.model_validate_json(text)) for sender, step, item, text in rows)
        unheard = {(memo.to, id_): memo for id_, memo in sent}
        for receiver, id_ in sorted(unheard.keys() | stored.memos.keys()):
            true, held = unheard.get((receiver, id_)), stored.memos.get((receiver, id_), Unheard(None, None))
            is_sound = true and held.is_intact and held.at == microseconds(true.at)
            if not (true and is_sound and _says(held.body or "", Memo, true.model_dump_json())):
                owner = next(each for each in (receiver, id_[0]) if each in stored.workflows)
                write = partial(derived.write_memo, receiver=receiver, id_=id_, true=true)
                yield Edit(owner, f"a memo from {id_[0]}", write)

    def _note(self, workflow: str, step: Step) -> None:
        self._add(workflow, Batch(fund=self._fund).but(output=step.output, periods=step.periods, rounds=step.rounds))
        sent = ((workflow, step.number, item, memo.model_dump_json()) for item, memo in enumerate(step.memos))
        self._scratch.executemany("INSERT INTO sent VALUES (?, ?, ?, ?)", sent)
        self._scratch.executemany("REPLACE INTO heard VALUES (?, ?, ?)", step.heard)
        self._scratch.executemany("REPLACE INTO keys VALUES (?, ?, ?)", ((workflow, *key) for key in step.keys.items()))

    def _agrees(self, kind: str, id_: str, seen: str, true: str) -> bool:
        """One that a step has replaced since it was seen is left to the next search."""
        if seen == checksum(true):
            return True
        body = derived.body_of(self._records.engine, self._fund, kind, id_)
        return checksum(body) != seen or _says(body, self._models[kind], true)

    def _add(self, workflow: str, batch: Batch) -> None:
        for kind, id_, case, body in batch.documents():
            self._models[kind], row = type(body), (kind, id_, workflow, case, body.model_dump_json())
            self._scratch.execute("REPLACE INTO documents VALUES (?, ?, ?, ?, ?)", row)

    def _edit(self, workflow: str, kind: str, id_: str, true: Document | None) -> Edit:
        write = partial(derived.write_document, fund=self._fund, kind=kind, id_=id_, true=true)
        return Edit(workflow, f"the document of {kind} {id_}", write)

    def _first_release_documents(self) -> dict[tuple[str, str], Document]:
        plain, batches = _plain(self._records), list[Batch]()
        for _, history in self._records.archive.histories(self._fund):
            calls = (
                each.activity_task_scheduled_event_attributes for each in History.FromString(history or b"").events
            )
            writes = (call for call in calls if call.activity_type.name == "record")
            batches += [Batch.model_validate_json(plain(call.input.payloads)) for call in writes]
        written = (each for batch in sorted(batches, key=lambda batch: batch.number) for each in batch.documents())
        return {(kind, id_): Document(case, body.model_dump_json()) for kind, id_, case, body in written}


def _archived_steps(records: Records, fund: str, workflow: str) -> Iterator[results.Found]:
    """One run at a time, the oldest first."""

    runs = [each.run for each in records.archive.runs(fund, workflow) if each.events]
    if len(runs) > 1:
        runs.sort(key=lambda run: archived_end(records, run)[1] or 0)
    for run in runs:
        yield from results.found_in(results.calls_in(stored_events(records, run), _plain(records)))


def _plain(records: Records) -> Callable[[Sequence[Payload]], bytes]:
    opened = opener(records)

    def plain(payloads: Sequence[Payload]) -> bytes:
        if is_sealed(data := opened(payloads[0]).data):
            raise WrongKeys(f"The records lack a key that sealed bids. Copy sealing-{records.id}.key into this home.")
        return data

    return plain


def _is_same(true: Standing, stored: Standing) -> bool:
    return true == stored._replace(link=stored.link or None, digest=stored.digest or None)


def _says(text: str, model: type[Frozen], true: str) -> bool:
    """An earlier release may have written the same thing in another form."""
    with suppress(ValueError):
        return text == true or from_json(model.model_validate_json(text).model_dump_json()) == from_json(true)
    return False


def _to_the_end(work: Generator[None, None, list[Edit]]) -> list[Edit]:
    try:
        while True:
            next(work)
    except StopIteration as end:
        return list(end.value)
