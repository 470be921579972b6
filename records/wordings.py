"""Each fund's wording. It is kept apart from the fund's state and history, so that nothing there can depend on it."""

import json
import time

from sqlalchemy import Engine, select

from records.database import put
from records.schema import settings
from rulebook.wording import Wording

REMEMBERED_SECONDS = 1.0
"""How long a process may go on with a wording that another process has replaced."""


class Wordings:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._known: dict[str, tuple[float, str | None, Wording | None]] = {}

    def of(self, fund: str, *, afresh: bool = False) -> Wording | None:
        until, stored, wording = self._known.get(fund, (0.0, None, None))
        if afresh or time.monotonic() >= until:
            with self._engine.connect() as connection:
                found = connection.scalar(select(settings.c.value).where(settings.c.name == _name(fund)))
            if found != stored:
                wording = Wording(**json.loads(found)) if found else None
            self._known[fund] = time.monotonic() + REMEMBERED_SECONDS, found, wording
        return wording

    def keep(self, fund: str, wording: Wording | None) -> None:
        """In place of whatever the fund had. None gives it Backstop's own words."""
        with self._engine.begin() as connection:
            connection.execute(settings.delete().where(settings.c.name == _name(fund)))
            if wording:
                value = json.dumps({"citations": wording.citations, "notices": wording.notices})
                put(connection, settings, {"name": _name(fund), "value": value})
        self._known.pop(fund, None)


def _name(fund: str) -> str:
    return f"wording:{fund}"
