"""Workflow histories, kept for longer than Temporal keeps them."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, bindparam, func, select

from records.database import put
from records.schema import batches, journal, notices, receipts, runs, steps, workflows

_ABOUT = runs.c.fund, runs.c.workflow, runs.c.run, runs.c.closing, runs.c.events
_END = select(runs.c.events, runs.c.last_at).where(runs.c.run == bindparam("which"))


@dataclass(frozen=True)
class ArchivedRun:
    """`events` is how many of its events are stored. Once `closed`, they all are."""

    fund: str
    workflow: str
    run: str
    closing: bool = False
    events: int = 0


def note_run(connection: Connection, fund: str, workflow: str, run: str, *, closing: bool = False) -> None:
    row = {"run": run, "fund": fund, "workflow": workflow, "closing": closing, "closed": False, "events": 0}
    put(connection, runs, row, ("run",), *(["closing"] if closing else []))


class Archive:
    """A history is stored as the bytes of Temporal's protobuf message, compressed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def batches_written(self) -> int:
        """The steps of all workflows, and the first release's batches. It grows whenever one has done anything."""
        with self._engine.connect() as connection:
            counts = select(func.count()).select_from(batches), select(func.sum(workflows.c.step))
            return sum(int(connection.scalar(query) or 0) for query in counts)

    def unfinished(self, fund: str | None = None) -> list[ArchivedRun]:
        query = select(*_ABOUT).where(~runs.c.closed)
        with self._engine.connect() as connection:
            return [
                ArchivedRun(*row) for row in connection.execute(query.where(runs.c.fund == fund) if fund else query)
            ]

    def store(
        self,
        run: ArchivedRun,
        history: bytes,
        events: int,
        closed: bool,
        leads_to: list[ArchivedRun],
        whole: bool = False,
        last_at: int | None = None,
    ) -> None:
        """The caller has checked that the history extends what is stored. `leads_to` are its children and its next run.

        Nothing replaces a closed history, and a shorter one replaces only an earlier release's, which may have ended
        with events that were not durable. `last_at` is the time of its last event, in microseconds.

        A run that ended by itself is `whole`: its history holds all its steps, so their copies are no longer needed.
        """
        is_longer = (runs.c.events < events) | (runs.c.last_at.is_(None) & (last_at is not None))
        longer = runs.update().where(runs.c.run == run.run, ~runs.c.closed, is_longer)
        stored = {"history": zlib.compress(history, 1), "events": events, "closed": closed, "last_at": last_at}
        with self._engine.begin() as connection:
            if connection.execute(longer.values(stored)).rowcount and whole:
                connection.execute(steps.delete().where(steps.c.workflow == run.workflow, steps.c.run == run.run))
            for other in leads_to:
                note_run(connection, other.fund, other.workflow, other.run)

    def note(self, run: ArchivedRun) -> None:
        with self._engine.begin() as connection:
            note_run(connection, run.fund, run.workflow, run.run, closing=run.closing)

    def give_up(self, workflow: str, run: str | None = None) -> None:
        """Temporal has lost this workflow, or one run of it, so whatever is stored is all that there will be."""
        lost = runs.c.run == run if run else runs.c.workflow == workflow
        with self._engine.begin() as connection:
            connection.execute(runs.delete().where(lost, runs.c.history.is_(None)))
            connection.execute(runs.update().where(lost).values(closed=True))

    def end(self, run: str) -> tuple[int, int | None]:
        """The id of its last stored event, and its time in microseconds, which earlier releases did not note."""
        with self._engine.connect() as connection:
            row = connection.execute(_END, {"which": run}).first()
        return (row.events, row.last_at) if row else (0, None)

    def history(self, run: str) -> bytes | None:
        with self._engine.connect() as connection:
            stored = connection.scalar(select(runs.c.history).where(runs.c.run == run))
        return zlib.decompress(stored) if stored else None

    def runs(self, fund: str, workflow: str | None = None) -> list[ArchivedRun]:
        query = select(*_ABOUT).where(runs.c.fund == fund).order_by(runs.c.workflow, runs.c.run)
        with self._engine.connect() as connection:
            rows = connection.execute(query.where(runs.c.workflow == workflow) if workflow else query)
            return [ArchivedRun(*row) for row in rows]

    def histories(self, fund: str, workflow: str | None = None) -> Iterator[tuple[ArchivedRun, bytes | None]]:
        """Every known run of a fund, one at a time, with None where its history was never stored."""
        for run in self.runs(fund, workflow):
            yield run, self.history(run.run)

    def rows(self, fund: str) -> tuple[int, int, int]:
        """How many journal entries, notices and receipts a fund has, at one moment."""
        counts = (select(func.count()).where(table.c.fund == fund) for table in (journal, notices, receipts))
        with self._engine.connect() as connection:
            entries, told, answers = connection.execute(select(*(count.scalar_subquery() for count in counts))).one()
        return entries, told, answers
