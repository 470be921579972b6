"""Reading a fund's append-only records a page at a time, oldest first. No transaction stays open between pages."""

from collections.abc import Collection, Iterator

from sqlalchemy import Column, ColumnElement, Engine, Table, select

from records import schema
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.notices import Notice

_PAGE_ROWS = 200


def journal(engine: Engine, fund: str, kinds: Collection[str] | None = None) -> Iterator[Entry]:
    columns = schema.journal.c
    of_kind = [] if kinds is None else [columns.kind.in_(kinds)]
    return map(Entry.model_validate_json, _bodies(engine, columns.number, columns.fund == fund, *of_kind))


def notices(engine: Engine, fund: str) -> Iterator[Notice]:
    return map(Notice.model_validate_json, _by_serial(engine, schema.notices, fund))


def receipts(engine: Engine, fund: str) -> Iterator[Receipt]:
    return map(Receipt.model_validate_json, _by_serial(engine, schema.receipts, fund))


def _by_serial(engine: Engine, table: Table, fund: str) -> Iterator[str]:
    """The fund is matched as an expression. By its index, SQLite would sort all of the fund's rows for each page."""
    return _bodies(engine, table.c.serial, table.c.fund.concat("") == fund)


def _bodies(engine: Engine, order: Column[int], *conditions: ColumnElement[bool]) -> Iterator[str]:
    query, last = select(order, order.table.c.body).where(*conditions).order_by(order).limit(_PAGE_ROWS), 0
    while True:
        with engine.connect() as connection:
            rows = connection.execute(query.where(order > last)).all()
        yield from (body for _, body in rows)
        if len(rows) < _PAGE_ROWS:
            return
        last = rows[-1][0]
