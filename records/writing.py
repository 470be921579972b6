"""Writing a workflow's batch, once."""

import hashlib
from typing import Any

from sqlalchemy import Connection, Table, select

from records import schema
from records.archive import note_run
from records.batch import Batch
from records.conflict import Conflict
from records.database import put, upsert
from records.proof import checksum


def write_batch(connection: Connection, batch: Batch, run: str) -> None:
    """How the first release's workflows write. The batch's own row goes first:
    a second attempt waits on it, finds it, and writes nothing."""
    if _is_written(connection, batch):
        return
    write_parts(connection, batch)
    note_run(connection, batch.fund, batch.workflow, run, closing=batch.last)


def write_parts(connection: Connection, batch: Batch, fund_text: str | None = None) -> None:
    """Append its output, and replace its documents. `fund_text` spares writing an old fund out as JSON again."""
    fund, output = batch.fund, batch.output
    entries = [
        {"fund": fund, "number": e.number, "kind": e.kind, "case_id": e.case, "body": e.model_dump_json()}
        for e in output.entries
    ]
    notices = [
        {"fund": fund, "member": n.member, "case_id": n.case, "body": n.model_dump_json()}
        for notice_set in output.notice_sets
        for n in notice_set.notices()
    ]
    receipts = [
        {"fund": fund, "message": r.id, "key": r.key, "status": r.status, "member": r.member, "case_id": r.case}
        | {"body": r.model_dump_json()}
        for r in output.receipts
    ]
    for table, rows in ((schema.journal, entries), (schema.notices, notices), (schema.receipts, receipts)):
        _append(connection, table, rows)
    for kind, id_, case, body in batch.documents():
        text = fund_text if fund_text and body is batch.state else body.model_dump_json()
        put_document(connection, fund, kind, id_, case, text)


def _is_written(connection: Connection, batch: Batch) -> bool:
    table = schema.batches
    marks = [[entry.hash for entry in batch.output.entries], [(r.id, r.status) for r in batch.output.receipts]]
    digest = hashlib.sha256(repr(marks).encode()).hexdigest()
    claim = upsert(connection, table).on_conflict_do_nothing().returning(table.c.number)
    if connection.execute(claim, {"workflow": batch.workflow, "number": batch.number, "digest": digest}).first():
        return False
    same = table.c.workflow == batch.workflow, table.c.number == batch.number
    if connection.scalar(select(table.c.digest).where(*same)) != digest:
        raise Conflict(f"the records hold another batch {batch.number} of {batch.workflow}")
    return True


def _append(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def put_document(connection: Connection, fund: str, kind: str, id_: str, case: str | None, body: str) -> None:
    row = {"fund": fund, "kind": kind, "id": id_, "case_id": case, "body": body, "checksum": checksum(body)}
    put(connection, schema.documents, row, ("fund", "kind", "id"), "case_id", "body", "checksum")
