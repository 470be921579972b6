"""When these records were last backed up."""

from datetime import datetime

from sqlalchemy import Engine, select

from records.database import put
from records.schema import settings

_NAME = "last-backup"


def note_backup(engine: Engine, taken: datetime) -> None:
    with engine.begin() as connection:
        put(connection, settings, {"name": _NAME, "value": taken.isoformat()}, ("name",), "value")


def last_backup(engine: Engine) -> datetime | None:
    with engine.connect() as connection:
        taken = connection.scalar(select(settings.c.value).where(settings.c.name == _NAME))
    return datetime.fromisoformat(taken) if taken else None
