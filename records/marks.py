"""Counts that grow when something changes, cheap enough for every open page to ask for."""

from sqlalchemy import Engine, func, select

from records.schema import batches, notices


def batches_written(engine: Engine, fund: str) -> int:
    query = select(func.count()).where(batches.c.workflow.startswith(f"{fund}/", autoescape=True))
    with engine.connect() as connection:
        return connection.scalar(query) or 0


def notices_sent(engine: Engine, fund: str, member: str) -> int:
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).where(notices.c.fund == fund, notices.c.member == member)) or 0
