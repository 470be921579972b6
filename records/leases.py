"""Letting one process at a time do a chore, with no transaction held open. A dead holder's lease runs out."""

import secrets
from datetime import UTC, datetime, timedelta

from sqlalchemy import Engine

from records.database import put
from records.schema import settings


class Lease:
    """Its row holds when it runs out, in a form that sorts as text, and then who holds it."""

    def __init__(self, engine: Engine, chore: str, lasts: timedelta) -> None:
        self._engine, self._name, self._lasts, self._holder = engine, f"lease:{chore}", lasts, secrets.token_hex(8)
        self._is_ours = settings.c.value.endswith(self._holder)

    def take(self) -> bool:
        """Take it or renew it. Returns False if another process holds it."""
        now = datetime.now(UTC)
        is_free = settings.c.value < now.isoformat()
        update = settings.update().where(settings.c.name == self._name, is_free | self._is_ours)
        with self._engine.begin() as connection:
            put(connection, settings, {"name": self._name, "value": ""})
            ours = f"{(now + self._lasts).isoformat()} {self._holder}"
            return bool(connection.execute(update.values(value=ours)).rowcount)

    def release(self) -> None:
        with self._engine.begin() as connection:
            connection.execute(settings.delete().where(settings.c.name == self._name, self._is_ours))
