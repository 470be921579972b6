"""The ids of the encryption keys that these records' workers have held. No key is ever stored."""

from collections.abc import Iterable

from sqlalchemy import Engine, select

from records.database import put
from records.schema import settings

_PREFIX = "encryption-key:"


def key_ids(engine: Engine) -> set[str]:
    with engine.connect() as connection:
        return set(connection.scalars(select(settings.c.value).where(settings.c.name.startswith(_PREFIX))))


def note_keys(engine: Engine, ids: Iterable[str]) -> None:
    for id_ in sorted(ids):
        with engine.begin() as connection:
            row = {"name": _PREFIX + id_, "value": id_}
            put(connection, settings, row)


def forget_key(engine: Engine, id_: str) -> None:
    with engine.begin() as connection:
        connection.execute(settings.delete().where(settings.c.name == _PREFIX + id_))
