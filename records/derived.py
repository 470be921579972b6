"""The rows that follow from a fund's steps, and so can be checked against them and written again."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import Connection, Engine, func, select

from records import schema
from records.database import put
from records.proof import checksum
from records.step import MemoId, Stored
from records.steps import post
from records.writing import put_document
from rulebook.procedure.arrivals import Memo

_workflows, _keys, _memos, _documents = schema.workflows, schema.business_keys, schema.memos, schema.documents


class Standing(NamedTuple):
    """What the last step wrote to its workflow's row."""

    step: int = 0
    state: str | None = None
    position: str | None = None
    due: str | None = None
    closed: bool = False
    link: str | None = None
    digest: str | None = None


class Document(NamedTuple):
    case: str | None
    body: str


class Glimpse(NamedTuple):
    """A stored document without its body. `checksum` is of the body as it is now."""

    case: str | None
    checksum: str
    is_intact: bool


class Unheard(NamedTuple):
    at: int | None
    body: str | None
    is_intact: bool = True


@dataclass
class Derived:
    """A fund's rows at one moment. Documents go by kind and id, and memos by receiver and id.

    Each workflow's `keys` are many, so only their `sum_of_keys` is held.
    `last_kept` is the number of each workflow's last step of which the records keep a copy.
    """

    workflows: dict[str, Standing] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)
    documents: dict[tuple[str, str], Glimpse] = field(default_factory=dict)
    memos: dict[tuple[str, MemoId], Unheard] = field(default_factory=dict)
    last_kept: dict[str, int] = field(default_factory=dict)
    finished: set[str] = field(default_factory=set)
    began_with_batches: bool = False

    @property
    def mark(self) -> int:
        """It changes when any of these rows does. It means nothing to another process."""
        rows = self.workflows.items(), self.documents.items(), self.memos.items(), self.keys.items(), self.finished
        return hash(tuple(map(frozenset, rows)))


def sum_of_keys(keys: Iterable[tuple[str, str]]) -> int:
    """The same for the same keys and fingerprints in any order. It means nothing to another process."""
    return sum(map(hash, keys))


def body_of(engine: Engine, fund: str, kind: str, id_: str) -> str:
    with engine.connect() as connection:
        return connection.scalar(select(_documents.c.body).filter_by(fund=fund, kind=kind, id=id_)) or ""


def read(engine: Engine, fund: str) -> Derived:
    found, ours = Derived(), select(_workflows.c.id).where(_workflows.c.fund == fund)
    with engine.connect() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        for row in connection.execute(select(_workflows).where(_workflows.c.fund == fund)):
            found.workflows[row.id] = Standing(*(getattr(row, name) for name in Standing._fields))
            found.finished |= {row.id} if row.finished else set()
        keys = select(_keys).where(_keys.c.workflow.in_(ours))
        for workflow, key, fingerprint in connection.execute(keys.execution_options(yield_per=1000)):
            found.keys[workflow] = found.keys.get(workflow, 0) + sum_of_keys([(key, fingerprint)])
        documents = select(_documents).where(_documents.c.fund == fund)
        for row in connection.execute(documents.execution_options(yield_per=20)):
            found.documents[row.kind, row.id] = Glimpse(row.case_id, now := checksum(row.body), now == row.checksum)
        # A memo of step 0 is from the first release, and follows from no step.
        unheard = _memos.c.at.is_not(None), _memos.c.step > 0, _memos.c.receiver.in_(ours) | _memos.c.sender.in_(ours)
        for row in connection.execute(select(_memos).where(*unheard)):
            memo = Unheard(row.at, row.body, checksum(row.body or "") == row.checksum)
            found.memos[row.receiver, (row.sender, row.step, row.item)] = memo
        kept = select(schema.steps.c.workflow, func.max(schema.steps.c.number)).where(schema.steps.c.fund == fund)
        found.last_kept = {row[0]: row[1] for row in connection.execute(kept.group_by(schema.steps.c.workflow))}
        batch = select(schema.batches.c.number).where(schema.batches.c.workflow.in_(ours)).limit(1)
        found.began_with_batches = connection.scalar(batch) is not None
    return found


def hold_still(connection: Connection, seen: dict[str, Standing]) -> bool:
    """Lock these workflows' rows against steps. Returns whether none has taken one since it was seen."""
    for workflow, standing in sorted(seen.items()):
        same = _workflows.c.id == workflow, _workflows.c.step == standing.step
        if not connection.execute(_workflows.update().where(*same).values(step=standing.step)).rowcount:
            return False
    return True


def write_standing(connection: Connection, workflow: str, true: Standing) -> None:
    values = true._asdict() | ({} if true.closed else {"finished": False})
    connection.execute(_workflows.update().where(_workflows.c.id == workflow).values(values))


def write_keys(connection: Connection, workflow: str, true: Iterable[tuple[str, str]]) -> None:
    connection.execute(_keys.delete().where(_keys.c.workflow == workflow))
    if rows := [{"workflow": workflow, "key": key, "fingerprint": used} for key, used in true]:
        connection.execute(_keys.insert(), rows)


def write_document(connection: Connection, fund: str, kind: str, id_: str, true: Document | None) -> None:
    if true:
        put_document(connection, fund, kind, id_, true.case, true.body)
    else:
        connection.execute(_documents.delete().filter_by(fund=fund, kind=kind, id=id_))


def write_memo(connection: Connection, receiver: str, id_: MemoId, true: Memo | None) -> None:
    connection.execute(_memos.delete().filter_by(receiver=receiver, sender=id_[0], step=id_[1], item=id_[2]))
    post(connection, [(id_, true)] if true else [])


def keep_step(engine: Engine, fund: str, workflow: str, number: int, run: str, true: Stored) -> None:
    row = {"workflow": workflow, "number": number, "fund": fund, "run": run, "head": true.head, "body": true.body}
    with engine.begin() as connection:
        put(connection, schema.steps, row, ("workflow", "number"), "head", "body")
