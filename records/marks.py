"""Counts that grow when something changes, cheap enough for every open page to ask for."""

from sqlalchemy import Engine, func, select

from records.schema import (
    exercises,
    illnesses,
    invitations,
    notices,
    receipts,
    scripted_events,
    security_log,
    workflows,
)


def batches_written(engine: Engine, fund: str) -> int:
    """The steps of its workflows, and their illnesses and cures."""
    steps = select(func.sum(workflows.c.step)).where(workflows.c.fund == fund)
    ill = select(func.count()).where(illnesses.c.fund == fund)
    with engine.connect() as connection:
        return sum(int(connection.scalar(query) or 0) for query in (steps, ill, ill.where(illnesses.c.cured)))


def notices_sent(engine: Engine, fund: str, member: str) -> int:
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).where(notices.c.fund == fund, notices.c.member == member)) or 0


def receipts_by_member(engine: Engine, fund: str) -> dict[str, int]:
    counts = select(receipts.c.member, func.count()).where(receipts.c.fund == fund).group_by(receipts.c.member)
    with engine.connect() as connection:
        return {member: count for member, count in connection.execute(counts) if member}


def beside_steps(engine: Engine, fund: str) -> list[str]:
    """What the staff's pages show that no workflow writes: the security log's last line, and an exercise's rows."""
    queries = [select(table).where(table.c.fund == fund) for table in (exercises, scripted_events, invitations)]
    with engine.connect() as connection:
        rows = [str(tuple(row)) for query in queries for row in connection.execute(query)]
        return [str(connection.scalar(select(func.max(security_log.c.serial)))), *sorted(rows)]
