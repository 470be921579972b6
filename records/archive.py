"""Workflow histories, kept for longer than Temporal keeps them."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, select

from records.database import upsert
from records.schema import batches, runs


@dataclass(frozen=True)
class Run:
    """`events` is how many of its events are stored. Once `closed`, they all are."""

    fund: str
    workflow: str
    run: str
    closing: bool = False
    events: int = 0


def note_run(connection: Connection, fund: str, workflow: str, run: str, *, closing: bool = False) -> None:
    insert = upsert(connection, runs)
    row = {"run": run, "fund": fund, "workflow": workflow, "closing": closing, "closed": False, "events": 0}
    again = insert.on_conflict_do_update(index_elements=["run"], set_={"closing": True})
    connection.execute(again if closing else insert.on_conflict_do_nothing(), row)


class Archive:
    """A history is stored as the bytes of Temporal's protobuf message, compressed."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def batches_written(self) -> int:
        """It grows whenever a workflow has done anything."""
        with self._engine.connect() as connection:
            return connection.scalar(select(func.count()).select_from(batches)) or 0

    def unfinished(self, fund: str | None = None) -> list[Run]:
        query = select(runs.c.fund, runs.c.workflow, runs.c.run, runs.c.closing, runs.c.events).where(~runs.c.closed)
        with self._engine.connect() as connection:
            return [Run(*row) for row in connection.execute(query.where(runs.c.fund == fund) if fund else query)]

    def store(self, run: Run, history: bytes, events: int, closed: bool, leads_to: list[Run]) -> None:
        """A shorter history never replaces a longer one. `leads_to` are its children and its next run."""
        longer = runs.update().where(runs.c.run == run.run, runs.c.events < events)
        with self._engine.begin() as connection:
            connection.execute(longer.values(history=zlib.compress(history, 1), events=events, closed=closed))
            for other in leads_to:
                note_run(connection, other.fund, other.workflow, other.run)

    def histories(self, fund: str) -> Iterator[tuple[Run, bytes | None]]:
        """Every known run of a fund, with None where its history was never stored."""
        query = select(runs).where(runs.c.fund == fund).order_by(runs.c.workflow, runs.c.run)
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        for row in rows:
            yield (
                Run(fund, row.workflow, row.run, row.closing, row.events),
                row.history and zlib.decompress(row.history),
            )
