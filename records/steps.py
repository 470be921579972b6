"""The workflows' states, business keys and memos, which move on together, one step in one transaction."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from sqlalchemy import ColumnElement, Connection, Engine, bindparam, select

from records import schema
from records.archive import note_run
from records.batch import Batch
from records.conflict import Conflict
from records.database import put
from records.proof import checksum, digest_of
from records.step import MemoId, Position, Proof, Step, Stored
from records.writing import write_parts
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Memo
from rulebook.procedure.auction import view
from rulebook.procedure.base import State
from rulebook.procedure.of_auction import AuctionState
from rulebook.procedure.of_default import DefaultState
from rulebook.procedure.of_fund import FundState
from rulebook.procedure.stepping import PROCEDURES, next_stage

_workflows, _steps, _keys, _memos = schema.workflows, schema.steps, schema.business_keys, schema.memos
_MEMO_ID = "receiver", "sender", "step", "item"

# Every step runs these, and building a statement takes longer than running it.
_WHOSE = bindparam("whose", type_=_workflows.c.id.type)
_SAVED = select(*_workflows.c["step", "state", "position", "due", "link", "digest"]).where(_workflows.c.id == _WHOSE)
_KEYS = select(_keys.c.key, _keys.c.fingerprint).where(_keys.c.workflow == _WHOSE, _keys.c.key.in_(bindparam("among")))
_UNHEARD = (
    select(_memos)
    .where(_memos.c.receiver == _WHOSE, _memos.c.at <= bindparam("until"))
    .order_by(_memos.c.at, _memos.c.sender, _memos.c.step, _memos.c.item)
    .limit(bindparam("most"))
)
_MOVE_ON = _workflows.update().where(_workflows.c.id == _WHOSE, _workflows.c.step == bindparam("last"))
_CLOSE_EARLIER_RUNS = (
    schema.runs.update()
    .where(schema.runs.c.workflow == _WHOSE, ~schema.runs.c.closing, schema.runs.c.run != bindparam("latest"))
    .values(closing=True)
)


@dataclass(frozen=True)
class Saved:
    """A workflow after its `step`, with its state as JSON. Before its first, it has none."""

    step: int = 0
    state: str | None = None
    position: Position | None = None
    due: str | None = None
    proof: Proof = field(default=Proof())

    @property
    def is_intact(self) -> bool:
        """Whether it fits its own digest. Only Temporal can say whether that is the right digest."""
        link, digest = self.proof
        return not digest or digest == digest_of(link, self.step, self.position, self.due, self.state or "")


@dataclass(frozen=True)
class Expected:
    """A workflow that Temporal should be running. Once it is `closed`, it has only to finish."""

    id: str
    fund: str
    kind: Kind
    member: str | None
    parent: str | None
    step: int
    closed: bool


class Steps:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def saved(self, workflow: str) -> Saved:
        with self._engine.connect() as connection:
            row = connection.execute(_SAVED, {"whose": workflow}).first()
        if row is None:
            return Saved()
        position = Position.model_validate_json(row.position) if row.position else None
        return Saved(row.step, row.state, position, row.due, Proof(row.link or "", row.digest or ""))

    def intact_states(self, fund: str, kind: Kind) -> Iterator[State]:
        query = select(_workflows.c.id).where(_workflows.c.fund == fund, _workflows.c.kind == kind)
        with self._engine.connect() as connection:
            workflows = connection.scalars(query).all()
        for saved in map(self.saved, workflows):
            if saved.state and saved.is_intact:
                yield PROCEDURES[kind].state_model.model_validate_json(saved.state)

    def stored(self, workflow: str, number: int) -> Stored | None:
        query = select(_steps.c.head, _steps.c.body).where(_steps.c.workflow == workflow, _steps.c.number == number)
        with self._engine.connect() as connection:
            row = connection.execute(query).first()
        return Stored(*row) if row else None

    def kept(self, fund: str) -> list[tuple[str, int, str]]:
        """The workflow, number and run of each step that is still stored."""
        query = select(_steps.c.workflow, _steps.c.number, _steps.c.run).where(_steps.c.fund == fund)
        with self._engine.connect() as connection:
            return [(row.workflow, row.number, row.run) for row in connection.execute(query.order_by(_steps.c.number))]

    def keys(self, workflow: str, wanted: Collection[str]) -> dict[str, str]:
        with self._engine.connect() as connection:
            rows = connection.execute(_KEYS, {"whose": workflow, "among": list(wanted)})
            return {row.key: row.fingerprint for row in rows}

    def unheard(self, workflow: str, until: datetime, most: int) -> list[tuple[MemoId, Memo]]:
        """Its oldest memos, up to a real time."""
        with self._engine.connect() as connection:
            rows = connection.execute(_UNHEARD, {"whose": workflow, "until": microseconds(until), "most": most}).all()
        if changed := next((row for row in rows if checksum(row.body or "") != row.checksum), None):
            raise Conflict(f"a memo from {changed.sender} to {workflow} was edited in the records")
        return [((row.sender, row.step, row.item), Memo.model_validate_json(row.body)) for row in rows]

    def with_work(self) -> set[str]:
        """The running workflows that have a memo to hear, or a stage to do."""
        with self._engine.connect() as connection:
            return set(connection.scalars(select(_workflows.c.id).where(~_workflows.c.finished, _has_work())))

    def is_busy(self, workflow: str, until: datetime) -> bool:
        """Whether it has a stage to do, or a memo from before a real time to hear."""
        query = select(_workflows.c.id).where(
            _workflows.c.id == workflow, _has_work(_memos.c.at <= microseconds(until))
        )
        with self._engine.connect() as connection:
            return connection.scalar(query) is not None

    def post(self, memo: Iterable[tuple[MemoId, Memo]]) -> None:
        with self._engine.begin() as connection:
            post(connection, memo)

    def expected(self, fund: str | None = None, workflow: str | None = None) -> list[Expected]:
        """Parents come before their children."""
        query = select(*(_workflows.c[name] for name in Expected.__annotations__)).where(~_workflows.c.finished)
        query = query.where(*(_workflows.c[name] == is_ for name, is_ in (("fund", fund), ("id", workflow)) if is_))
        with self._engine.connect() as connection:
            found = [Expected(*row) for row in connection.execute(query)]
        return sorted(found, key=lambda each: (each.kind != "Fund", each.kind == "Auction", each.id))

    def funds(self) -> set[str]:
        """Those whose workflows are listed here."""
        with self._engine.connect() as connection:
            return set(connection.scalars(select(_workflows.c.fund).where(_workflows.c.kind == "Fund")))

    def expect(self, fund: str, workflows: Iterable[tuple[Kind, str, str | None]]) -> None:
        with self._engine.begin() as connection:
            _expect(connection, fund, workflows, None)

    def finish(self, workflow: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(_workflows.update().where(_workflows.c.id == workflow).values(finished=True))

    def expect_again(self, workflow: str) -> None:
        """It had finished, but a Temporal that was restored from an older copy is running it."""
        with self._engine.begin() as connection:
            connection.execute(_workflows.update().where(_workflows.c.id == workflow).values(finished=False))


def write_step(connection: Connection, step: Step, state: State, text: str, stored: Stored, run: str) -> bool:
    """The workflow's own row goes first. A rival attempt waits on it, finds the step taken, and writes nothing."""
    if step.number == 1:
        _expect(connection, step.fund, [(step.kind, step.workflow, None)], None)
    position = step.position and step.position.model_dump_json()
    moved = {"step": step.number, "state": text, "position": position, "closed": step.closed, "due": next_stage(state)}
    moved |= stored.proof._asdict()
    if not connection.execute(_MOVE_ON, moved | {"whose": step.workflow, "last": step.number - 1}).rowcount:
        if (connection.scalar(select(_workflows.c.step).where(_workflows.c.id == step.workflow)) or 0) < step.number:
            raise Conflict(f"the records lack step {step.number - 1} of {step.workflow}")
        return False
    where = {"workflow": step.workflow, "number": step.number, "fund": step.fund, "run": run}
    connection.execute(_steps.insert(), where | {"head": stored.head, "body": stored.body})
    write_parts(connection, _batch(step, state), _fund_in(text, state))
    _write_keys(connection, step)
    _strike_heard(connection, step)
    post(connection, (((step.workflow, step.number, item), memo) for item, memo in enumerate(step.memos)))
    children = [(memo.starts.kind, memo.to, memo.starts.member) for memo in step.memos if memo.starts]
    _expect(connection, step.fund, children, step.workflow)
    note_run(connection, step.fund, step.workflow, run, closing=step.closed)
    connection.execute(_CLOSE_EARLIER_RUNS, {"whose": step.workflow, "latest": run})  # so that they are archived soon
    return True


def _has_work(*of_memo: ColumnElement[bool]) -> ColumnElement[bool]:
    unheard = select(_memos).where(_memos.c.receiver == _workflows.c.id, _memos.c.at > 0, *of_memo)
    return _workflows.c.due.is_not(None) | unheard.exists()


def _batch(step: Step, state: State) -> Batch:
    """A state with a stage due is half-way through something, so readers go on seeing the one before.

    But whoever holds a receipt must be able to see what it promises.
    """
    shown = None if state.due and not step.output.receipts else state
    return shown_of(step.fund, shown).but(output=step.output, periods=step.periods, rounds=step.rounds)


def _fund_in(text: str, state: State) -> str | None:
    """Except during a charge, the fund comes last in its workflow's state, so its JSON can be cut from that text."""
    if not isinstance(state, FundState):
        return None
    before = state.model_dump_json(exclude={"fund"}).removesuffix("}") + ',"fund":'
    return text[len(before) : -1] if text.startswith(before) else None


def shown_of(fund: str, shown: State | None) -> Batch:
    """The document from which readers see a state."""
    return Batch.model_construct(
        fund=fund,
        state=shown.fund if isinstance(shown, FundState) else None,
        default=shown.default if isinstance(shown, DefaultState) else None,
        auction=view(shown.auction) if isinstance(shown, AuctionState) else None,
    )


def _write_keys(connection: Connection, step: Step) -> None:
    if freed := [key for key, fingerprint in step.keys.items() if fingerprint is None]:
        connection.execute(_keys.delete().where(_keys.c.workflow == step.workflow, _keys.c.key.in_(freed)))
    rows = ({"workflow": step.workflow, "key": key, "fingerprint": used} for key, used in step.keys.items() if used)
    while some := list(islice(rows, 10_000)):
        put(connection, _keys, some, ("workflow", "key"), "fingerprint")


def _strike_heard(connection: Connection, step: Step) -> None:
    """A memo that was heard leaves an empty row, so that catching up may write a sender's step after its receiver's."""
    if step.heard:
        rows = [dict(zip(_MEMO_ID, (step.workflow, *id_), strict=True), at=None, body=None) for id_ in step.heard]
        put(connection, _memos, rows, _MEMO_ID, "at", "body", "checksum")


def post(connection: Connection, memo: Iterable[tuple[MemoId, Memo]]) -> None:
    rows = [
        dict(zip(_MEMO_ID, (each.to, *id_), strict=True))
        | {"at": microseconds(each.at), "body": (body := each.model_dump_json()), "checksum": checksum(body)}
        for id_, each in memo
    ]
    if rows:
        put(connection, _memos, rows)


def _expect(
    connection: Connection, fund: str, workflows: Iterable[tuple[Kind, str, str | None]], parent: str | None
) -> None:
    blank = {"fund": fund, "parent": parent, "step": 0, "closed": False, "finished": False}
    if rows := [blank | {"kind": kind, "id": id_, "member": member} for kind, id_, member in workflows]:
        put(connection, _workflows, rows)


def microseconds(moment: datetime) -> int:
    return int(moment.replace(microsecond=0).timestamp()) * 10**6 + moment.microsecond
