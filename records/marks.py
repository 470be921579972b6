"""Counts that grow when something changes, cheap enough for every open page to ask for."""

from sqlalchemy import Engine, func, select

from records.schema import illnesses, notices, workflows


def batches_written(engine: Engine, fund: str) -> int:
    """The steps of its workflows, and their illnesses and cures."""
    steps = select(func.sum(workflows.c.step)).where(workflows.c.fund == fund)
    ill = select(func.count()).where(illnesses.c.fund == fund)
    with engine.connect() as connection:
        return sum(int(connection.scalar(query) or 0) for query in (steps, ill, ill.where(illnesses.c.cured)))


def notices_sent(engine: Engine, fund: str, member: str) -> int:
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).where(notices.c.fund == fund, notices.c.member == member)) or 0
